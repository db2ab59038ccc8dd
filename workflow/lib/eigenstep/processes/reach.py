"""The states that a process can reach, and its checked rates on them."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.extent import FAR, highest_state, may_leave_zero, refuse_explosion
from eigenstep.processes.faults import bad_rate, is_faulty
from eigenstep.processes.formulas import wide
from eigenstep.processes.formulas.tree import evaluate_widely
from eigenstep.processes.process import Process
from eigenstep.processes.search import Bounded, first_state
from eigenstep.processes.zeros import is_missed_zero, with_zeros
from eigenstep.tolerances import LARGEST_RATE

UNBOUNDED = 2**53
_SOUND: Bounded = dict.fromkeys((+1, -1), (0, LARGEST_RATE))


@dataclass(frozen=True)
class Reach:
    """The reachable states: runs that climb from a start by births, or descend by deaths.

    With longer jumps or with time, it holds only their bounds. The rates are then those of its
    `process`, in which the zeros that a typed parameter misses are exact.
    """

    process: Process
    climbs: tuple[tuple[int, int], ...]  # (start, the state where birth vanishes)
    descents: tuple[tuple[int, int], ...]  # (the state where death vanishes, start)
    absorbing: tuple[int, ...] = ()  # ends of climbs where death vanishes too, up to rounding
    overflow: int = UNBOUNDED + 1  # the lowest state at which a rate is too large for a float

    @property
    def low(self) -> int:
        return self.descents[-1][0]

    @property
    def high(self) -> int:
        """The highest reachable state, or UNBOUNDED."""
        return self.climbs[-1][1]

    @property
    def usable(self) -> int:
        """The highest state that has rates. A solver must show that those above do not matter."""
        return min(self.high, self.overflow - 1)

    def highest_truncation(self, start: int) -> int:
        """Below an overflow, two states are kept to show how the tail goes on."""
        return self.high if self.usable == self.high else max(self.usable - 2, start)

    def rates(self, low: int, high: int) -> tuple[Floats, Floats]:
        """Birth and death on low..high, ends included; zero at states that cannot be reached."""
        n = np.arange(low, high + 1.0)
        birth, death = self.unchecked_rates(n)
        _check(+1, birth, n)
        _check(-1, death, n)
        return birth, death

    def unchecked_rates(self, n: Floats) -> tuple[Floats, Floats]:
        """At the sorted states `n`."""
        birth, death = self.process.birth(n), self.process.death(n)
        reached = np.zeros(n.size, dtype=bool)
        for first, last in self.climbs + self.descents:
            reached[_between(n, first, last)] = True
        birth[~reached] = death[~reached] = 0
        for _, last in self.climbs:
            birth[_between(n, last, last)] = 0
        for state in (*self.absorbing, *(first for first, _ in self.descents)):
            death[_between(n, state, state)] = 0
        return birth, death

    def refuse_overflow(self) -> None:
        """For a solver that needs the states above `usable`."""
        self.rates(self.overflow, self.overflow)


def _between(n: Floats, first: int, last: int) -> slice:
    return slice(n.searchsorted(first), n.searchsorted(last, side="right"))


def reach(process: Process, starts: Iterable[int]) -> Reach:
    """Where the process can go from `starts`. Refuses bad rates there, and explosive processes."""
    return _reach(process, tuple(sorted(starts)))


@functools.lru_cache(maxsize=4)  # the checks and the solver of one question share it
def _reach(process: Process, starts: tuple[int, ...]) -> Reach:
    check_start(process, starts[-1])
    if not process.is_birth_death:
        process = with_zeros(process, starts)
        high = highest_state(process, starts)
        return Reach(
            process, ((starts[-1], UNBOUNDED if high is None else high),), ((0, starts[-1]),)
        )
    if (
        (linear := process.linear)
        and linear.mu2
        and (linear.immigration or linear.mu1 * starts[-1])
    ):
        return Reach(process, ((0, UNBOUNDED),), ((0, starts[-1]),))
    climbs: list[tuple[int, int]] = []
    descents: list[tuple[int, int]] = []
    for start in starts:
        if not climbs or start > climbs[-1][1]:
            climbs.append((start, _end_of_run(process, start, +1)))
    for start in reversed(starts):
        if not descents or start < descents[-1][0]:
            descents.append((_end_of_run(process, start, -1), start))
    absorbing = [
        last
        for _, last in climbs
        if 0 < last < UNBOUNDED and is_missed_zero(process.jumps[-1], last, +1)
    ]
    found = Reach(process, tuple(climbs), tuple(descents), tuple(absorbing))
    for start, end in [*((start, end) for end, start in descents), *climbs]:
        state = first_state(process, functools.partial(_is_bad, found), start, end, _SOUND)
        if state is not None:
            if state <= starts[-1] or not _only_overflows(found, state):
                found.rates(state, state)
            found = replace(found, overflow=state)
    if found.high == UNBOUNDED:
        _refuse_explosion(found)
    return found


def check_start(process: Process, start: int) -> None:
    if process.max_state is not None and start > process.max_state:
        raise InputError(
            f"initial: {start} is above max_state = {process.max_state}. Start at or below it."
        )


def stays_at_zero(process: Process) -> bool:
    if linear := process.linear:
        return not linear.immigration
    return reach(process, [0]).high == 0 or not may_leave_zero(process)


def first_fertile_state(process: Process) -> int:
    """The lowest state that gives birth: where a question starts if it names no initial state."""
    if linear := process.linear:
        return int(linear.immigration == 0 and process.max_state != 0)
    state = first_state(process, process.rises, 0, UNBOUNDED)
    if state is None and not process.is_one_step:
        raise InputError("initial: it is left out, and no state has a jump upwards. Give one.")
    return int(process.max_state != 0) if state is None else state


def communicating_classes(birth: Floats, death: Floats) -> list[tuple[int, int]]:
    """(first, last) index of each longest run of states that are linked both ways."""
    breaks = np.flatnonzero((birth[:-1] == 0) | (death[1:] == 0)).tolist()
    return list(zip([0, *(index + 1 for index in breaks)], [*breaks, birth.size - 1], strict=True))


def _end_of_run(process: Process, start: int, step: int) -> int:
    """The first state from `start`, in the direction `step`, that has no rate onwards."""
    rate = process.birth if step > 0 else process.death
    end = UNBOUNDED if step > 0 else 0
    stop = first_state(process, lambda n: rate(n) <= 0, start, end, {step: (math.ulp(0), math.inf)})
    if stop is None:
        return UNBOUNDED
    if (value := float(rate(stop))) == 0 or is_missed_zero(rate, stop, step):
        return stop
    if stop != start and is_missed_zero(rate, stop - step, step):
        return stop - step
    raise bad_rate(step, value, stop)


def _is_bad(found: Reach, n: Floats) -> NDArray[np.bool_]:
    birth, death = found.unchecked_rates(n)
    return is_faulty(birth) | is_faulty(death)


def _only_overflows(found: Reach, state: int) -> bool:
    rates = found.process.jumps[+1], found.process.jumps[-1]
    return all(
        0 <= value < LARGEST_RATE or (not value < 0 and rate.overflows(state))
        for rate, (value,) in zip(rates, found.unchecked_rates(np.array([state])), strict=True)
    )


def _check(step: int, values: Floats, n: Floats) -> None:
    if not (values.min() >= 0 and values.max() < LARGEST_RATE):
        index = np.argmax(is_faulty(values))
        raise bad_rate(step, values[index], int(n[index]))


@np.errstate(all="ignore")
def _refuse_explosion(found: Reach) -> None:
    process, n = found.process, FAR
    birth, death = process.birth(n), process.death(n)
    lead, log_birth = 1 - death / birth, np.log(birth)
    if found.overflow <= n[-1]:
        wide_birth = evaluate_widely(process.jumps[+1].tree, n)
        lead = 1 - wide.divide(evaluate_widely(process.jumps[-1].tree, n), wide_birth).floats()
        log_birth = wide_birth.log_size()
    refuse_explosion(process, lead, log_birth)
