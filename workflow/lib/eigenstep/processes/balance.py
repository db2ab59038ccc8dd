"""A process in detailed balance, truncated to its first M states."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.processes.reach import communicating_classes, first_fertile_state, reach


@dataclass(frozen=True)
class Chain:
    """A core of states linked both ways, with perhaps a state that never moves at either end."""

    birth: Floats  # on the core
    death: Floats
    first: int  # the lowest state of the core
    floor: bool  # state first - 1 is absorbing
    ceiling: bool  # the state above the core is absorbing
    truncated: bool  # births out of the top of the core leave the basis

    @property
    def low(self) -> int:
        return self.first - self.floor

    @property
    def size(self) -> int:
        """The number of states, and so of modes."""
        return self.floor + self.birth.size + self.ceiling

    def log_weights(self) -> Floats:
        """log π on the core, where π_n birth_n = π_(n+1) death_(n+1); the largest is 0."""
        return log_balance(self.birth, self.death)

    def check(self, starts: Iterable[int], K: int) -> None:
        top = self.low + self.size - 1
        for start in starts:
            if not self.low <= start <= top:
                fix = "Raise M, or use" if self.truncated and start > top else "Use"
                raise InputError(
                    f"initial: {start} is outside the states {self.low} to {top} that method fock "
                    f"holds. {fix} method master."
                )
        if K >= self.size:
            raise InputError(
                f"K: {K} is too large, since the process has {self.size} modes and K counts from 0."
                f" Use K <= {self.size - 1}."
            )


def log_balance(birth: Floats, death: Floats) -> Floats:
    """log(π/max π), each to the rounding of its own size however long the chain is."""
    steps = log_ratio(birth[:-1], death[1:])
    # Multiples of 2^-20 add without rounding, and what is left of each step is too small to drift.
    coarse = np.round(steps * 2**20) / 2**20
    whole, rest = (np.append(0, np.cumsum(part)) for part in (coarse, steps - coarse))
    peak = np.argmax(whole + rest)
    return (whole - whole[peak]) + (rest - rest[peak])


@np.errstate(all="ignore")
def log_ratio(a: Floats, b: Floats) -> Floats:
    """log(a/b). The difference of two logarithms would lose digits where a and b are alike."""
    ratio = a / b
    return np.where((ratio > 1e-300) & (ratio < 1e300), np.log(ratio), np.log(a) - np.log(b))


def balanced_chain(process: Process, M: int) -> Chain:
    """The chain on the states below M. Refuses a process with one-way steps."""
    if not process.is_birth_death:
        cause = "its rates change in time" if process.depends_on_time else "it has longer jumps"
        raise InputError(
            f"method fock needs detailed balance, with steps of ±1 at constant rates, but this"
            f" process ({process}) lacks it: {cause}. Use method auto or master."
        )
    start = first_fertile_state(process)
    if start >= M:
        raise InputError(f"M: {M} leaves out every state that gives birth. Use M > {start}.")
    found = reach(process, [start])
    # One state more than the basis shows whether its top is truncated, or ends in a one-way step.
    top = min(found.usable, M)
    birth, death = found.rates(found.low, top)
    first, last = next(
        run for run in communicating_classes(birth, death) if run[1] >= start - found.low
    )
    one_way = first > 1 or (last + found.low < top and death[last + 1] + birth[last + 1] > 0)
    if one_way or birth[first] == 0:
        raise InputError(
            "method fock needs detailed balance, where every step can be undone, "
            f"but this process ({process}) has one-way steps. Use method auto or master."
        )
    core = slice(first, min(last + 1, M - found.low))
    ceiling = last + found.low < top < M
    truncated = bool(birth[core][-1] > 0) and not ceiling
    return Chain(birth[core], death[core], found.low + first, first == 1, ceiling, truncated)
