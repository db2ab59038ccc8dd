"""A process: n goes to n + step at the rate of that jump."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.survey import survey
from eigenstep.processes.rate import Rate


@dataclass(frozen=True)
class Linear:
    """Birth mu1 n + immigration, death mu2 n. In the paper, immigration is mu1 N0."""

    mu1: float
    mu2: float
    immigration: float

    @property
    def N0(self) -> float:
        return self.immigration / self.mu1 if self.mu1 else math.inf


class Source(Protocol):
    """How a process was written."""

    def changed(self, parameters: Mapping[str, float], changes: Mapping[str, float]) -> "Process":
        """The process with some of these parameters changed."""


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """A process of one species. Make one with `linear`, `rates`, `reactions` or `model`."""

    jumps: Mapping[int, Rate]  # by step
    parameters: Mapping[str, float]
    max_state: int | None
    _source: Source
    _probes: tuple[int, ...] = ()  # states around which a Python function is tried for linearity

    def birth(self, n: ArrayLike) -> Floats:
        """The birth rate at the states `n`; zero from `max_state` on."""
        return self.rate(+1, n)

    def death(self, n: ArrayLike) -> Floats:
        """The death rate at the states `n`; zero at 0."""
        return self.rate(-1, n)

    def rate(self, step: int, n: ArrayLike) -> Floats:
        """Of the jump by `step`; zero where it would leave 0..max_state."""
        states = np.asarray(n, dtype=float)
        top = math.inf if self.max_state is None else self.max_state
        if step > 0:
            inside = (states >= 0) & (states < top - step + 1)
        else:
            inside = (states > -step - 1) & (states <= top)
        values = np.zeros(states.shape)
        if inside.any():
            values[inside] = self.jumps[step](states[inside])
        return values

    def with_parameters(self, /, **changes: float) -> "Process":
        """A new process, with these parameters changed and checked as when it was made."""
        return self._source.changed(self.parameters, changes)

    @cached_property
    def linear(self) -> Linear | None:
        """The coefficients if the process is linear, however it was written."""
        up, down = self.jumps[+1], self.jumps[-1]
        if self.max_state is not None and (up.coefficients != (0.0,) or not down.coefficients):
            return None
        birth = up.line(0, self._probes)
        death = birth and down.line(1, self._probes)
        if not birth or not death or death[0] != 0 or min(*birth, *death) < 0:
            return None
        return Linear(mu1=birth[1], mu2=death[1], immigration=birth[0])

    @property
    def polynomials(self) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """The coefficients of birth and of death in powers of n, if both are polynomials."""
        if self.linear:
            return (self.linear.immigration, self.linear.mu1), (0.0, self.linear.mu2)
        birth, death = self.jumps[+1].coefficients, self.jumps[-1].coefficients
        return (birth, death) if birth and death else None

    @property
    def is_opaque(self) -> bool:
        """Whether a rate is a Python function."""
        return any(callable(rate.tree) for rate in self.jumps.values())

    @cached_property
    def landmarks(self) -> Floats:
        """The survey of both rates, and of which is the larger."""
        horizon = min(rate.horizon for rate in self.jumps.values())
        top = horizon if self.max_state is None else max(self.max_state - 1, 1)
        states = survey(("subtract", self.jumps[+1].tree, self.jumps[-1].tree), top)
        return states if self.max_state is None else np.union1d(states, [self.max_state])

    def __str__(self) -> str:
        parts = [f"birth {self.jumps[+1].text}", f"death {self.jumps[-1].text}"]
        parts += [f"{name} = {value:.12g}" for name, value in self.parameters.items()]
        if self.max_state is not None:
            parts.append(f"max_state = {self.max_state}")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"Process({self})"


def examined(process: Process, states: Iterable[int]) -> Process:
    """The process for a question about these states.

    What is known of a Python function comes from trying it, and it may have changed since the last
    question. So it is tried anew, and also around these states.
    """
    if not (isinstance(process, Process) and process.is_opaque):
        return process
    return replace(process, _probes=tuple(map(int, states)))
