"""Mixtures of 0 → A, A → 2A, A → 0, 2A → A and 2A → 0, however they were written."""

import functools
from dataclasses import dataclass, replace
from fractions import Fraction

from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate

_PARAMETER_ERROR = 2e-15  # of a parameter that was typed, or computed in a few steps


@dataclass(frozen=True)
class Quadratic:
    """Birth mu1 n + immigration, death mu2 n + c n (n - 1), and pairs lost at lam n (n - 1).

    The constants are exact, since the expansion magnifies any disagreement between them. The
    letters are those of docs/theory.md, and all but D need mu1 > 0.
    """

    mu1: Fraction
    mu2: Fraction
    immigration: Fraction
    c: Fraction
    lam: Fraction

    @property
    def D(self) -> Fraction:
        return self.c + self.lam

    @property
    def L(self) -> Fraction:
        return self.mu1 / self.D

    @property
    def a(self) -> Fraction:
        return self.immigration / self.mu1

    @property
    def b(self) -> Fraction:
        return (self.mu2 + self.lam * self.L) / self.D - self.a

    @property
    def sigma(self) -> Fraction:
        return (self.c + 2 * self.lam) * self.L / self.D


@functools.lru_cache(maxsize=4)  # the checks and the solver of one question share it
def quadratic(process: Process) -> Quadratic | None:
    """The constants, if the process is such a mixture with c + lam > 0."""
    if process.bursts or process.max_state is not None or not process.jumps.keys() <= {1, -1, -2}:
        return None
    up, down, pairs = (process.jumps.get(step, Rate(0.0)) for step in (+1, -1, -2))
    birth = up.line(0, process._probes)
    death = birth and down.parabola(1, process._probes)
    loss = death and pairs.parabola(2, process._probes)
    if not birth or not death or not loss or loss[0] or min(*birth, *death, *loss) < 0:
        return None
    found = Quadratic(*map(Fraction, (birth[1], death[0], birth[0], death[1], loss[1])))
    if not found.D:
        return None
    if found.mu1 and abs(found.b) < Fraction(_PARAMETER_ERROR) * found.a:  # b = 0 was meant
        return replace(found, immigration=found.mu1 * (found.a + found.b))
    return found
