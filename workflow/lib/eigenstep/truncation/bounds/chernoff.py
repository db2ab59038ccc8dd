"""A Chernoff bound on the chance that a process climbs far within a given time.

Let θ(n) solve Σ rate (e^(θ step) - 1) = λ. Then exp(∫θ dn - λt) does not grow in the mean, so

    P(n is reached by t) ≲ min over λ of exp(λt - ∫ θ dn), from the start to n.

That is exact for constant θ. A margin allows for its changes from state to state.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.process import Process
from eigenstep.processes.reach import Reach
from eigenstep.truncation.bounds.survey import survey_states

_OFFSETS = np.unique(np.append(0, np.round(2 ** np.linspace(0, 52, 52 * 32 + 1))))
_EXPONENTS = 2.0 ** np.arange(64)  # the values of λt that are tried
_LOG_THETAS = math.log(1e-18), math.log(700)  # from no effect on any state, to the largest float
_BISECTIONS = 16  # which leave θ short by 0.1% at most
_LOG_MARGIN = 10.0  # besides the number of attempts, rate times time
_LARGEST_RATE = 1e290
_SAMPLES = 33  # times at which a Python function of time is looked at


@dataclass(frozen=True)
class ClimbBound:
    edges: Floats  # sorted states, from the highest start
    logs: Floats  # bounds on the log of the probability of reaching each
    whole: bool  # the last of them is the highest state that can be reached

    def last_state(self, log_sizes: Floats, log_allowed: float) -> int | None:
        """A state above which f adds less than that to its expectation; None if none is known.

        `log_sizes` bounds |f| from each of the `edges` to the next.
        """
        terms = self.logs + log_sizes + np.log(np.append(np.diff(self.edges), 1))
        if (moot := np.logaddexp.accumulate(terms[::-1])[::-1] < log_allowed).any():
            return int(self.edges[np.argmax(moot)])
        return int(self.edges[-1]) if self.whole else None


def climb_bound(found: Reach, t: float) -> ClimbBound:
    process, start, top = found.process, found.climbs[-1][0], min(found.high, COUNTABLE)
    edges = np.unique(np.minimum(start + _OFFSETS, top))
    longest = process.longest_steps[1]
    n = survey_states(found, start, top, np.append(edges, start + np.arange(NEAR)))
    steps, rates, size = _grouped(process, _least_settling(process, n, t))
    total, first = rates.sum(axis=0), n.searchsorted(edges)

    def worst(values: Floats, extreme: np.ufunc) -> Floats:
        return extreme(extreme.reduceat(values, first), values[np.append(first[1:], -1)])

    # Shares, unlike rates, hardly change across a cell, so a balance stays a balance.
    shares = [
        worst(np.nan_to_num(rate / total), np.maximum if step >= 0 else np.minimum)
        for step, rate in zip(steps, rates, strict=True)
    ]
    fastest = worst(total, np.maximum)
    thetas = _thetas(steps, shares, size, _EXPONENTS[:, None] / (t * fastest))
    # A jump passes the cells above its start, and those from below the start may land above it.
    padded = np.pad(thetas, ((0, 0), (longest - 1, 0)))
    thetas = sliding_window_view(padded, longest, axis=1).min(axis=-1)
    actions = np.cumsum(thetas[:, :-1] * np.diff(edges), axis=1)
    logs = np.append(0, (_EXPONENTS[:, None] - actions).min(axis=0))
    attempts = np.logaddexp(0, math.log(t) + np.log(np.maximum.accumulate(fastest)))
    return ClimbBound(edges, np.minimum(logs + attempts + _LOG_MARGIN, 0), edges[-1] == found.high)


def _least_settling(process: Process, n: Floats, t: float) -> Floats:
    """The table of rates: those up at their highest until `t`, and those down at their lowest."""
    rates = process.least_settling(n, process.table(n))
    span = np.float64(0), np.float64(t)
    for row, (step, rate) in enumerate(process.channels):
        if rate.depends_on_time:
            if rate.is_opaque:
                samples = [rate(n, time) for time in np.linspace(0, t, _SAMPLES).tolist()]
                ends = np.min(samples, axis=0), np.max(samples, axis=0)
            else:
                ends = enclosure(rate.tree, ranges_of(n, *span), rounded=True)
            known = np.fmin(ends[1], np.inf) if step >= 0 else ends[0]
            rates[row] = np.where(process.allows(step, n), known, 0)
    return np.nan_to_num(rates).clip(0, _LARGEST_RATE)


def _grouped(process: Process, table: Floats) -> tuple[list[int], Floats, float]:
    """Steps, their rates, and the size of bursts, which stand as the step 0.

    Jumps within a factor of two become the longest of them, at the same drift. By convexity that
    only spreads the process more.
    """
    groups: dict[tuple[bool, int], list[tuple[int, Floats]]] = {}
    for step, rate in zip(process.jumps, table, strict=False):
        groups.setdefault((step > 0, (abs(step) - 1).bit_length()), []).append((step, rate))
    steps = [max((step for step, _ in group), key=abs) for group in groups.values()]
    rates = [
        np.sum([rate * (step / longest) for step, rate in group], axis=0)
        for longest, group in zip(steps, groups.values(), strict=True)
    ]
    if process.bursts:
        return [*steps, 0], np.array([*rates, table[-2]]), float(table[-1].max())
    return steps, np.array(rates), 0.0


def _thetas(steps: list[int], shares: list[Floats], size: float, targets: Floats) -> Floats:
    """Just below the root of Σ share (e^(θ step) - 1) = target."""
    low, width = np.full(targets.shape, _LOG_THETAS[0]), _LOG_THETAS[1] - _LOG_THETAS[0]
    for _ in range(_BISECTIONS):
        width /= 2
        theta, total = np.exp(low + width), np.zeros(targets.shape)
        for step, share in zip(steps, shares, strict=True):
            gain = np.expm1(theta * (step or 1))
            if not step:
                gain = size * gain / np.maximum(1 - size * gain, 0)
            total += np.where(share > 0, share * gain, 0)
        low += width * (total <= targets)
    return np.exp(low)
