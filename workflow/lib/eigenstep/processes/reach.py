"""The states that a process can reach, and its checked rates on them."""

import functools
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.process import FAR_STATES, Process

UNBOUNDED = 2**53
_NEAR = (0, 2**11, 2**16)  # this far from the start, every state is looked at
_LARGEST_RATE = 1e300


@dataclass(frozen=True)
class Reach:
    """The reachable states: runs that climb from a start by births, or descend by deaths."""

    process: Process
    climbs: tuple[tuple[int, int], ...]  # (start, the state where birth vanishes)
    descents: tuple[tuple[int, int], ...]  # (the state where death vanishes, start)

    @property
    def low(self) -> int:
        return self.descents[-1][0]

    @property
    def high(self) -> int:
        """The highest reachable state, or UNBOUNDED."""
        return self.climbs[-1][1]

    def rates(self, low: int, high: int) -> tuple[Floats, Floats]:
        """Birth and death on low..high, ends included; zero at states that cannot be reached."""
        n = np.arange(low, high + 1.0)
        birth, death = self.process.birth(n), self.process.death(n)
        reached = np.zeros(n.size, dtype=bool)
        for first, last in self.climbs + self.descents:
            reached[max(first - low, 0) : max(last + 1 - low, 0)] = True
        birth[~reached] = death[~reached] = 0
        birth[[last - low for _, last in self.climbs if low <= last <= high]] = 0
        death[[first - low for first, _ in self.descents if low <= first <= high]] = 0
        _check("birth", birth, n)
        _check("death", death, n)
        return birth, death


def reach(process: Process, starts: Iterable[int]) -> Reach:
    """Where the process can go from `starts`. Refuses bad rates there, and explosive processes."""
    starts = sorted(starts)
    check_start(process, starts[-1])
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
            climbs.append((start, _end_of_run(process.birth, start, +1)))
    for start in reversed(starts):
        if not descents or start < descents[-1][0]:
            descents.append((_end_of_run(process.death, start, -1), start))
    found = Reach(process, tuple(climbs), tuple(descents))
    for first, last in climbs:
        found.rates(first, min(last, first + _NEAR[-1]))
        far = FAR_STATES[(first < FAR_STATES) & (last > FAR_STATES)]
        death = process.death(far)
        if (death < 0).any():
            index = int(np.argmax(death < 0))
            before = int(far[index - 1]) if index else first
            state = np.array([_bisect(lambda n: process.death(n) < 0, before, int(far[index]))])
            _check("death", process.death(state), state)
    for first, last in descents:
        found.rates(max(first, last - _NEAR[-1]), last)
    if found.high == UNBOUNDED:
        _refuse_explosion(process)
    return found


def check_start(process: Process, start: int) -> None:
    if process.max_state is not None and start > process.max_state:
        raise InputError(
            f"initial: {start} is above max_state = {process.max_state}. Start at or below it."
        )


def first_fertile_state(process: Process) -> int:
    """The lowest state that gives birth: where a question starts if it names no initial state."""
    if linear := process.linear:
        return int(linear.immigration == 0 and process.max_state != 0)
    for n in (np.arange(_NEAR[1]), surveyed_states()):
        if (fertile := process.birth(n) > 0).any():
            index = int(np.argmax(fertile))
            if index == 0:
                return 0
            return _bisect(lambda k: process.birth(k) > 0, int(n[index - 1]), int(n[index]))
    return int(process.max_state != 0)


@functools.cache
def surveyed_states() -> Floats:
    """Every low state, and a sample of the high ones."""
    return np.union1d(np.arange(_NEAR[-1]), FAR_STATES)


def communicating_classes(birth: Floats, death: Floats) -> list[tuple[int, int]]:
    """(first, last) index of each longest run of states that are linked both ways."""
    breaks = np.flatnonzero((birth[:-1] == 0) | (death[1:] == 0)).tolist()
    return list(zip([0, *(index + 1 for index in breaks)], [*breaks, birth.size - 1], strict=True))


def _end_of_run(rate: Callable[[ArrayLike], Floats], start: int, step: int) -> int:
    """The first state from `start`, in the direction `step`, at which `rate` is not positive."""
    for near, far in itertools.pairwise(_NEAR):
        stopped = ~(rate(start + step * np.arange(near, far)) > 0)
        if stopped.any():
            return _settle(rate, start, start + step * (near + int(np.argmax(stopped))), step)
    offsets = FAR_STATES[_NEAR[-1] <= FAR_STATES]
    stopped = rate(start + step * offsets) <= 0
    if not stopped.any():
        return UNBOUNDED
    index = int(np.argmax(stopped))
    passed = int(offsets[index - 1]) if index else _NEAR[-1] - 1
    offset = _bisect(lambda k: rate(start + step * k) <= 0, passed, int(offsets[index]))
    return _settle(rate, start, start + step * offset, step)


def _bisect(holds: Callable[[int], ArrayLike], false_at: int, true_at: int) -> int:
    while true_at - false_at > 1:
        middle = (false_at + true_at) // 2
        false_at, true_at = (false_at, middle) if holds(middle) else (middle, true_at)
    return true_at


def _settle(rate: Callable[[ArrayLike], Floats], start: int, stop: int, step: int) -> int:
    """The end of a run, allowing for a root that rounding misses, as 1 - n*(1/49) does at 49."""
    earlier, before, value = rate([stop - 2 * step, stop - step, stop])
    rounding = max(1e-9, 2e-15 * stop)
    if value == 0 or abs(value) <= rounding * before < np.inf:
        return stop
    if stop != start and before <= rounding * earlier:
        return stop - step
    raise _bad_rate("birth" if step > 0 else "death", value, stop)


def _check(name: str, values: Floats, n: Floats) -> None:
    if not (values.min() >= 0 and values.max() < _LARGEST_RATE):
        index = np.argmin((values >= 0) & (values < _LARGEST_RATE))
        raise _bad_rate(name, values[index], int(n[index]))


def _bad_rate(name: str, value: float, state: int) -> InputError:
    if value < 0:
        return InputError(
            f"{name}: the rate is negative ({value:.6g}) at state n = {state}, which the process"
            " can reach. Correct it, wrap it in max(0, ...), or set max_state below that state."
        )
    return InputError(
        f"{name}: the rate is not finite or too large ({value:.6g}) at state n = {state}, which the"
        " process can reach. Correct it, or set max_state below that state."
    )


def _refuse_explosion(process: Process) -> None:
    """A process explodes if the times to double, n / (birth - death), have a finite sum."""
    n = 2.0 ** np.arange(30, 51, 4)
    birth = process.birth(n)
    with np.errstate(all="ignore"):
        drift = birth - process.death(n)
        doubling = n / drift
    if (drift > 1e-9 * birth).all() and (doubling[1:] < 0.8 * doubling[:-1]).all():
        raise InputError(
            f"the process ({process}) is explosive: birth outgrows death faster than linearly, so"
            " it can reach infinity in finite time. Set max_state, or make birth saturate."
        )
