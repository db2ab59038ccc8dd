"""Where a process settles and how fast, each to a relative accuracy however small or large it is.

Every function looks at the states reachable from `start`. If they have no end, they are cut where
the detailed-balance weights have fallen too low to count.
"""

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.balance import log_balance
from eigenstep.processes.process import FAR_STATES, Process
from eigenstep.processes.reach import (
    UNBOUNDED,
    Reach,
    communicating_classes,
    reach,
    surveyed_states,
)
from eigenstep.solvers.resolvent import decay_rates, resolvent

_UNDERFLOW = 750  # e-folds
_NEGLIGIBLE = 60
_MOST_DOUBLINGS = 5
_SMALLEST_RATE = 1e-250  # as a share of the largest: below this, a shift of zero would overflow


@dataclass(frozen=True)
class _States:
    """The rates on low..high, with no birth at the top."""

    low: int
    birth: Floats
    death: Floats
    cut: bool

    @property
    def closed(self) -> list[tuple[int, int]]:
        """(first, last) index of each set of states that, once entered, is never left."""
        classes = communicating_classes(self.birth, self.death)
        return [(a, b) for a, b in classes if self.death[a] == 0 and self.birth[b] == 0]

    def by_state(self, values: Floats, first: int) -> Floats:
        """`values`, which start at index `first`, as an array indexed by n."""
        result = np.zeros(self.low + self.birth.size)
        result[self.low + first : self.low + first + values.size] = values
        return result[: np.flatnonzero(result)[-1] + 1] if self.cut else result


def stationary(process: Process, start: int) -> Floats:
    linear = process.linear
    if linear and not linear.immigration:
        dies_out = linear.mu2 > 0 and linear.mu2 >= linear.mu1
        if start == 0 or dies_out:
            return np.ones(1)
    states = next(_truncations(process, [start], "stationary distribution"))
    (first, last), *others = states.closed
    if others:
        raise InputError(
            "there is no single stationary distribution: the process ends at state"
            f" {states.low + last} or at state {states.low + others[0][0]}. See quasi_stationary."
        )
    weights = np.exp(log_balance(states.birth[first : last + 1], states.death[first : last + 1]))
    return states.by_state(weights / weights.sum(), first)


def decay_rate(process: Process, start: int) -> float:
    if (linear := process.linear) and linear.mu1 < linear.mu2:
        return linear.mu2 - linear.mu1
    rate = _settled(process, start, "decay rate")[1]
    if rate < 1e-300:
        raise AccuracyError(
            "the decay rate is below 1e-300, outside the range of a float. Use a smaller system."
        )
    return rate


def quasi_stationary(process: Process, start: int) -> Floats:
    """Inverse iteration, with solves that keep every component to relative accuracy."""
    states = next(_truncations(process, [start], "quasi-stationary distribution"))
    if (linear := process.linear) and linear.mu1 and start and not linear.immigration:
        ratio = linear.mu1 / linear.mu2
        return states.by_state((1 - ratio) * ratio ** np.arange(states.birth.size - 1.0), 1)
    if any(first != last for first, last in states.closed):
        raise InputError(
            "there is no quasi-stationary distribution: no state is absorbing. See stationary."
        )
    states, rate = _settled(process, start, "quasi-stationary distribution")
    moving = np.flatnonzero(states.birth + states.death)
    birth, death = states.birth[moving], states.death[moving]
    if moving.size == 1:
        return states.by_state(np.ones(1), int(moving[0]))
    scale, floor = float((birth + death).max()), _SMALLEST_RATE
    birth, death, rate = birth / scale, death / scale, rate / scale
    if decay_rates(birth, death, 1, 1)[0] < max(rate * (1 + 1e-5), 1e20 * floor):
        raise AccuracyError(
            "the quasi-stationary distribution is ill-defined: the two slowest decay rates cannot"
            " be told apart."
        )
    # Two idle states pad the system to the size that the solver needs.
    shift = -rate * (1 - 1e-8) if rate > floor else floor
    solve = resolvent(np.pad(birth, (0, 2)), np.pad(death, (0, 2)), shift)
    vector = np.pad(np.ones(moving.size), (0, 2))
    for _ in range(400):
        previous, vector = vector, solve(vector * max(rate, floor))
        vector[-2:] = 0
        vector /= vector.sum()
        if np.allclose(vector, previous, rtol=1e-12, atol=1e-300):
            if states.cut:  # the cut bends the last stretch before it
                vector[np.flatnonzero(vector > 1e11 * vector[-3])[-1] + 1 :] = 0
            vector[vector < 1e-290] = 0
            return states.by_state(vector[:-2], int(moving[0]))
    raise AccuracyError("the quasi-stationary distribution did not converge. Set max_state.")


def mean_extinction_time(process: Process, initial: Mapping[int, float]) -> float:
    """The time to step down from n is τ_n = (1 + birth_n τ_(n+1))/death_n; logarithms keep it
    in range.
    """
    if process.birth(0) > 0:
        raise InputError(
            "there is no mean extinction time: birth at n = 0 is positive, so extinction does not"
            " last."
        )
    if max(initial) == 0:
        return 0.0
    states = next(_truncations(process, list(initial), "finite mean extinction time"))
    if states.low > 0 or (states.death[1:] == 0).any():
        stuck = states.low or 1 + int(np.argmax(states.death[1:] == 0))
        raise InputError(
            f"there is no finite mean extinction time: the process can reach state {stuck}, where"
            " death is zero."
        )
    with np.errstate(divide="ignore"):
        log_odds, log_wait = np.log(states.birth[1:] / states.death[1:]), -np.log(states.death[1:])
    log_tau, log_taus = -math.inf, []
    for odds, wait in zip(log_odds[::-1].tolist(), log_wait[::-1].tolist(), strict=True):
        climb = odds + log_tau
        log_tau = max(climb, wait) + math.log1p(math.exp(-abs(climb - wait)))
        log_taus.append(log_tau)
    logs = np.array(log_taus[::-1][: max(initial)])
    totals = np.append(0, np.cumsum(np.exp(logs - logs.max())))
    log_time = logs.max() + math.log(sum(p * totals[i] for i, p in initial.items()))
    if log_time > math.log(sys.float_info.max):
        raise AccuracyError(
            f"the mean extinction time is about 10^{log_time / math.log(10):.6f}, outside the range"
            " of a float."
        )
    return math.exp(log_time)


def _settled(process: Process, start: int, what: str) -> tuple[_States, float]:
    """The slowest non-zero rate, on enough states that more do not change it."""
    previous = math.nan
    for states in _truncations(process, [start], what):
        zeros = len(states.closed)
        if zeros == states.birth.size:
            raise InputError(f"there is no {what}: the process never leaves state {start}.")
        rate = float(decay_rates(states.birth, states.death, zeros, zeros)[0])
        if not states.cut or abs(rate - previous) <= 1e-11 * rate:
            return states, rate
        previous = rate
    raise AccuracyError(
        f"the {what} keeps changing as states are added, as when the spectrum is continuous "
        f"(the rate is near {previous:.4g}). Set max_state."
    )


def _truncations(process: Process, starts: list[int], what: str) -> Iterator[_States]:
    """All the reachable states if they fit; otherwise ever longer cuts of them."""
    linear = process.linear
    if linear and linear.mu1 >= linear.mu2 and linear.mu1 + linear.immigration > 0:
        raise InputError(f"there is no {what}: death does not outgrow birth (mu2 <= mu1).")
    found = reach(process, starts)
    if 0 < process.birth(found.high - 1) < 1e-290 and process.death(found.high) < 1e-290:
        raise AccuracyError(
            f"the {what} is out of reach: both rates underflow near state {found.high}. Set"
            " max_state below it."
        )
    top = found.high if found.high < limits.WINDOW else _far_enough(found, max(starts), what)
    for _ in range(_MOST_DOUBLINGS):
        birth, death = found.rates(found.low, top)
        birth[-1] = 0
        yield _States(found.low, birth, death, cut=top < found.high)
        top = min(2 * top, found.high)
        if top > 2 * limits.WINDOW:
            return


def _far_enough(found: Reach, start: int, what: str) -> int:
    """A state past every well, where the weights have fallen out of range of a float if that is
    possible.
    """
    # The rates of a linear process cross only once, so a sample is enough.
    n = np.append(
        FAR_STATES if found.process.linear else surveyed_states(), [start, found.high - 1]
    )
    n = np.sort(n[(n >= start) & (n < found.high)])
    rising = n[found.process.birth(n) >= found.process.death(n + 1)]
    if found.high == UNBOUNDED and rising.size and rising[-1] > 2**50:
        raise InputError(
            f"there is no {what}: death does not outgrow birth at large n. Set max_state."
        )
    base, length = int(1.05 * rising[-1]) + 1 if rising.size else start, 256
    while base < limits.WINDOW:
        top = min(base + length, limits.WINDOW)
        birth, death = found.rates(base, top)
        with np.errstate(all="ignore"):
            fall = np.cumsum(np.log(death[1:]) - np.log(birth[:-1]))
        if fall[-1] > _UNDERFLOW:
            return base + 2 + int(np.argmax(fall > _UNDERFLOW))
        if top == limits.WINDOW:
            if fall[-1] > _NEGLIGIBLE:
                return top
            break
        length *= 4
    raise AccuracyError(
        f"the {what}, if there is one, needs more than the limit of {limits.WINDOW:,} states. Set"
        " max_state."
    )
