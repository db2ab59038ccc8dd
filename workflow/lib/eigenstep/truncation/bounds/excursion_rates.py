"""The excursions past an end of a truncation, as the survey of the rates shows them."""

import math

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.reach import UNBOUNDED, Reach
from eigenstep.processes.stopping import Stopping
from eigenstep.truncation.bounds.birth_death import Tail, tail_above
from eigenstep.truncation.bounds.diffusion import active, stand_in, tail_below
from eigenstep.truncation.bounds.excursions import Excursions
from eigenstep.truncation.bounds.survey import DISTANCES, LEAST_VIEW, surveyed

_NONE = np.empty(0)


@np.errstate(all="ignore")
def beside_steps(problem: Stopping, found: Reach, edge: int, step: int) -> Excursions:
    """Past either end, for a birth–death process. Its states end at the first that stops."""
    process, end = found.process, found.high if step > 0 else found.low
    is_target = end < UNBOUNDED and bool(problem.target.holds(np.array([end]))[0])
    tail = (
        tail_above(found, edge, edge + DISTANCES)
        if step > 0
        else tail_below(found, edge, found.low)
    )
    assert tail is not None
    distance, ratio = tail.n - edge if step > 0 else tail.n, tail.log_ratio
    # A state with no way inwards ends the excursion, whatever follows.
    absorbing = np.flatnonzero(np.isneginf(tail.log_death))
    size = int(absorbing.min(initial=distance.size))
    stop = distance[size] if absorbing.size else math.inf
    # The tail goes on past `end` if the birth rate has only underflowed there.
    span = (edge + 1, int(max(end, tail.n[-1]))) if step > 0 else (end, edge - 1)
    if step > 0 and (first := problem.stop.first(*span)) is not None:
        stop = min(stop, first - edge)
    least = ratio[:size]
    if process.is_jagged:
        least = np.full(size, -np.inf) if step < 0 else _least_ratio(found, tail.n[:size])
    other = found.low if step > 0 else found.high
    can_fail = other == UNBOUNDED or not process.table(np.array([float(other)])).any()
    returns = not tail.endless or Tail(tail.n, ratio, np.zeros(ratio.size), True).surely_returns
    return Excursions(
        distance[:size],
        least,
        ratio[:size],
        tail.log_death[:size],
        stop=stop,
        returns=returns,
        escapes=bool(absorbing.size) or not returns,
        has_target=problem.target.first(*span) is not None,
        arrives=is_target and (not can_fail or _drifts_outwards(distance[:size], ratio[:size])),
        is_veiled=is_target and bool(absorbing.size) and distance[size] < abs(end - edge),
        lingers=returns and not absorbing.size and tail.never_settles,
    )


def _drifts_outwards(distance: Floats, ratio: Floats) -> bool:
    """On the whole. This only picks the better of two bounds, each of which holds."""
    return bool(np.diff(distance) @ ratio[:-1] >= 0)


def _least_ratio(found: Reach, n: Floats) -> Floats:
    rates = found.process.least_settling(n, found.process.table(n), reverse=True)
    return np.log(np.divide(*np.maximum(rates, 0)))


@np.errstate(all="ignore")
def above_jumps(problem: Stopping, found: Reach, edge: int) -> Excursions:
    """By a stand-in with steps of ±1 and the same drift and spread, taken with a margin."""
    process, high = found.process, min(found.high, COUNTABLE)
    if (~problem.target).first(edge + 1, high) is None:
        return Excursions(_NONE, _NONE, _NONE, _NONE, 1, False, True, True, arrives=True)
    n, rates = surveyed(found, edge + 1, high, edge + DISTANCES)
    rates, happens = np.maximum(rates, 0), active(process, edge)
    stride = math.gcd(*(k or 1 for (k, _), on in zip(process.channels, happens, strict=True) if on))
    firsts = {edge + 1 + (start - edge - 1) % stride for start in problem.starts}
    has_target = any(problem.target.first(k, high, stride) is not None for k in firsts)
    stops = [problem.stop.first(k, high, stride) for k in firsts]
    opens = bool((rates.any(axis=1) & ~happens).any())
    moving = process.drift_and_spread(rates)[1] > 0
    idle = n[~moving & ~problem.stop.holds(n)]
    stop = min([*filter(None, stops), *idle[:1], math.inf]) - edge
    ends_still = not moving[-1] and (~problem.stop).first(int(n[-1]) - NEAR, high) is None
    if not moving.any():
        return Excursions(_NONE, _NONE, _NONE, _NONE, stop, False, True, has_target)

    # Jumps can pass a state that stops, so the survey goes on behind it. The stopped rates have no
    # bounds where the condition is jagged; those of the process itself are then used.
    source = found.process if not process.is_jagged else problem.process
    n, rates = n[moving], rates[:, moving]
    worst, best = (np.maximum(source.least_settling(n, rates, reverse=r), 0) for r in (False, True))
    (most, log_inward), (least, _) = (stand_in(process, *pair) for pair in ((worst, 1), (best, -1)))
    drift, _, longest = process.drift_and_spread(best)
    transit = (n[-1] - edge + longest) / drift.min() if drift.min() > 0 else math.inf
    size = int(np.flatnonzero((most != 0) | (n <= LEAST_VIEW)).max(initial=0)) + 1
    n, least, most, log_inward = (part[:size] for part in (n, least, most, log_inward))
    endless = found.high == UNBOUNDED and not ends_still and size > 1
    upper, lower = (Tail(n, ratio, np.zeros(size), endless) for ratio in (most, least))
    absorbing = bool(np.isneginf(log_inward).any())
    return Excursions(
        n - edge,
        least,
        most,
        log_inward,
        stop=stop,
        returns=upper.surely_returns and not absorbing,
        escapes=ends_still or not lower.surely_returns,
        has_target=has_target,
        lingers=upper.surely_returns and Tail(n, least, log_inward, endless).never_settles,
        opens=opens,
        transit=transit,
    )
