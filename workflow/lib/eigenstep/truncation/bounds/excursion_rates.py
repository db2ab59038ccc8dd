"""What the survey of the rates shows past the edge of a window."""

import math

import numpy as np

from eigenstep.analysis.passage.problem import Problem
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.reach import UNBOUNDED, Reach
from eigenstep.truncation.bounds.birth_death import Tail, tail_above
from eigenstep.truncation.bounds.excursions import Outside

_DISTANCES = np.unique(np.round(2 ** np.linspace(0, 52, 52 * 16 + 1)))  # from the edge
_MARGIN = 1.5  # on the log ratio of a stand-in with steps of ±1
_BALANCED = 1e-14  # a drift this far below the spread is rounding
_LEAST_VIEW = 2.0**40  # the survey is used this far, even if the drift looks like zero
_VAST = 1e280  # a rate that ends the view
_NONE = np.empty(0)


@np.errstate(all="ignore")
def beside_steps(problem: Problem, found: Reach, edge: int, step: int) -> Outside:
    """Above or below a window of a birth–death process. Its states end at the first that stops."""
    process, end = found.process, found.high if step > 0 else found.low
    is_target = end < UNBOUNDED and bool(problem.target.holds(np.array([end]))[0])
    tail = tail_above(found, edge, edge + _DISTANCES) if step > 0 else _below(found, edge)
    assert tail is not None
    distance, ratio = tail.n - edge if step > 0 else tail.n, tail.log_ratio
    # A state with no way inwards ends the excursion, whatever follows.
    trapped = np.flatnonzero(np.isneginf(tail.log_death))
    size = int(trapped.min(initial=distance.size))
    stop = distance[size] if trapped.size else math.inf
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
    return Outside(
        distance[:size],
        least,
        ratio[:size],
        tail.log_death[:size],
        stop=stop,
        returns=returns,
        escapes=bool(trapped.size) or not returns,
        has_target=problem.target.first(*span) is not None,
        arrives=is_target and (not can_fail or _drifts_outwards(distance[:size], ratio[:size])),
        is_veiled=is_target and bool(trapped.size) and distance[size] < abs(end - edge),
        lingers=returns and not trapped.size and tail.never_settles,
    )


def _drifts_outwards(distance: Floats, ratio: Floats) -> bool:
    """On the whole. This only picks the better of two bounds, each of which holds."""
    return bool(np.diff(distance) @ ratio[:-1] >= 0)


def _below(found: Reach, edge: int) -> Tail:
    """Mirrored: its states are the distances from the edge."""
    n = _states(found, edge - _DISTANCES, found.low, edge - 1)
    birth, death = found.unchecked_rates(n)
    if found.process.is_jagged:
        lowest_birth, highest_death = _most_settling(found, n)
        birth, death = np.minimum(birth, lowest_birth), np.maximum(death, highest_death)
    return Tail(edge - n[::-1], np.log(death / birth)[::-1], np.log(birth)[::-1], endless=False)


def _states(found: Reach, extra: Floats, low: int, high: float) -> Floats:
    n = np.unique(np.concatenate([found.process.landmarks, np.arange(NEAR), extra, [low, high]]))
    return n[(n >= low) & (n <= high)]


def _most_settling(found: Reach, n: Floats) -> Floats:
    process = found.process
    return np.maximum(process.least_settling(n, process.table(n), reverse=True), 0)


def _least_ratio(found: Reach, n: Floats) -> Floats:
    return np.log(np.divide(*_most_settling(found, n)))


@np.errstate(all="ignore")
def above_jumps(problem: Problem, found: Reach, edge: int) -> Outside:
    """By a stand-in with steps of ±1 and the same drift and spread, taken with a margin."""
    process, high = found.process, min(found.high, COUNTABLE)
    if (~problem.target).first(edge + 1, high) is None:
        return Outside(_NONE, _NONE, _NONE, _NONE, 1, False, True, True, arrives=True)
    n = _states(found, edge + _DISTANCES, edge + 1, high)
    rates = process.table(n)
    size = max(int(np.flatnonzero(~(np.abs(rates) < _VAST).all(axis=0)).min(initial=n.size)), 1)
    n, rates = n[:size], np.maximum(rates[:, :size], 0)
    active = np.logical_or.reduce(process.table(np.arange(edge + 1.0)) != 0, axis=1)
    stride = math.gcd(*(k or 1 for (k, _), on in zip(process.channels, active, strict=True) if on))
    firsts = {edge + 1 + (start - edge - 1) % stride for start in problem.starts}
    has_target = any(problem.target.first(k, high, stride) is not None for k in firsts)
    stops = [problem.stop.first(k, high, stride) for k in firsts]
    opens = bool((rates.any(axis=1) & ~active).any())
    moving = process.drift_and_spread(rates)[1] > 0
    idle = n[~moving & ~problem.stop.holds(n)]
    stop = min([*filter(None, stops), *idle[:1], math.inf]) - edge
    ends_still = not moving[-1] and (~problem.stop).first(int(n[-1]) - NEAR, high) is None
    if not moving.any():
        return Outside(_NONE, _NONE, _NONE, _NONE, stop, False, True, has_target)

    # Jumps can pass a state that stops, so the view goes on behind it. The stopped rates have no
    # bounds where the condition is jagged; those of the process itself are then used.
    source = found.process if not process.is_jagged else problem.process
    n, rates = n[moving], rates[:, moving]
    worst, best = (np.maximum(source.least_settling(n, rates, reverse=r), 0) for r in (False, True))
    (most, log_inward), (least, _) = (_stand_in(found, *pair) for pair in ((worst, 1), (best, -1)))
    drift, _, longest = process.drift_and_spread(best)
    transit = (n[-1] - edge + longest) / drift.min() if drift.min() > 0 else math.inf
    size = int(np.flatnonzero((most != 0) | (n <= _LEAST_VIEW)).max(initial=0)) + 1
    n, least, most, log_inward = (part[:size] for part in (n, least, most, log_inward))
    endless = found.high == UNBOUNDED and not ends_still and size > 1
    upper, lower = (Tail(n, ratio, np.zeros(size), endless) for ratio in (most, least))
    trapped = bool(np.isneginf(log_inward).any())
    return Outside(
        n - edge,
        least,
        most,
        log_inward,
        stop=stop,
        returns=upper.surely_returns and not trapped,
        escapes=ends_still or not lower.surely_returns,
        has_target=has_target,
        lingers=upper.surely_returns and Tail(n, least, log_inward, endless).never_settles,
        opens=opens,
        transit=transit,
    )


def _stand_in(found: Reach, rates: Floats, side: int) -> tuple[Floats, Floats]:
    """Its log ratio of birth to death, too high if `side` is 1 and too low if -1; and log death."""
    process = found.process
    drift, spread, longest = process.drift_and_spread(rates)
    lead = np.where(np.abs(drift) < _BALANCED * spread, 0, drift / spread)
    ratio = 2 * np.arctanh(lead.clip(-1, 1))
    # One long jump against the drift undoes many steps, which caps the rate of decay.
    span = longest if side > 0 else process.longest_steps[0]
    weaker = np.sign(ratio) * np.minimum(np.abs(ratio) / _MARGIN, 1 / span)
    ratio = np.where(side * ratio < 0, weaker, _MARGIN * ratio)
    falls = rates[: len(process.jumps)][np.array(list(process.jumps)) < 0].any(axis=0)
    speed = np.where(lead < 0, drift / np.expm1(ratio), spread / 2)
    return np.where(falls, ratio, np.inf), np.log(speed * falls)
