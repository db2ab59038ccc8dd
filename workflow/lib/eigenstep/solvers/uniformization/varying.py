"""Rates that change in time, from one breakpoint to the next.

Where they vary continuously, they are held at their midpoint over m equal parts. That is symmetric
in time, so log p has an expansion in 1/m², which is extrapolated.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eigenstep.chains.uniformization import series, transient
from eigenstep.chains.uniformization.extrapolation import Extrapolation
from eigenstep.chains.uniformization.solution import Solution
from eigenstep.chains.uniformization.transient import Effort
from eigenstep.chains.uniformization.work import OutOfWork
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.truncation.faulty import FaultyStates
from eigenstep.truncation.return_paths import Projection
from eigenstep.truncation.time.breakpoints import Breakpoints, Moment
from eigenstep.truncation.time.intervals import TimeInterval, Timeline
from eigenstep.truncation.time.sampled import Breaks
from eigenstep.truncation.time.smooth_rates import SmoothRates

_PARTS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_EASY = 8  # parts; an interval that needed no more is followed by a longer one
_CLOSEST = 2e-14  # that an extrapolation can be asked to come
_SHARE = 1 / 300  # of the aim, for one interval
_FIRST_JUMPS = 8  # Λh of the first interval
_FINEST = 1e-12  # of the time asked: a shorter interval means that the rates are singular
_HEAD_START = 1e-14  # of the first time asked: what is not resolved of a rate that sets out from 0
_STALLED = 0.25  # halving the first interval has stalled if more than this share of its error stays
_ROUGH = (1 / 4, 1 / 8)  # the shares of that interval whose error is then not controlled
_OVERHEAD = 10**5  # the work of one pass through Python


class _TooAbrupt(AccuracyError):
    def __init__(self, t: float) -> None:
        super().__init__(
            f"uniformization: near t = {t:.9g} the rates change too abruptly to follow the"
            " smallest probabilities. Smooth the rate there, or ask for probabilities with method"
            " master, which gives an absolute error."
        )
        self.t = t


def solve(
    projection: Projection, logs: Floats, times: Floats, effort: Effort, faulty: FaultyStates
) -> Solution:
    try:
        return _solved_from(0.0, projection, logs, times, effort, faulty)
    except _TooAbrupt as error:
        if error.t:
            raise
    return _with_head_start(projection, logs, times, effort, faulty)


@np.errstate(all="ignore")
def _with_head_start(
    projection: Projection, logs: Floats, times: Floats, effort: Effort, faulty: FaultyStates
) -> Solution:
    """A rate such as t or √t looks the same on every scale, so no first interval is short enough.

    A tiny one is taken roughly. To leave it out altogether shows how much that can matter.
    """
    start, n = float(times[0]) * _HEAD_START, projection.n
    smooth, ahead = SmoothRates(projection.process, start / 2), logs.copy()
    if Breakpoints(projection.process).first(0, start, n) or not (
        smooth.swing(0, start, n).max() * start <= effort.aim * _SHARE
    ):
        raise _TooAbrupt(0)
    rates = projection.rates(smooth.table(n, start * (np.arange(_EASY) + 0.5) / _EASY))[0]
    series.through(projection.graph, ahead, rates, np.full(_EASY, start / _EASY), effort.work)
    found, without = (
        _solved_from(start, projection, first, times, effort, faulty) for first in (ahead, logs)
    )
    gaps = _gaps(found, without, projection)
    if not gaps.max() <= effort.aim:
        raise _TooAbrupt(0)
    return replace(found, blur=found.blur + gaps)


def _solved_from(
    start: float,
    projection: Projection,
    logs: Floats,
    times: Floats,
    effort: Effort,
    faulty: FaultyStates,
) -> Solution:
    rows, errors, spent = list[Floats](), [], np.zeros(2)
    try:
        for t, reached, error in _intervals(start, projection, logs, times, effort, faulty):
            spent = spent + error
            if t == times[len(rows)]:
                rows.append(reached)
                errors.append(spent)
    except OutOfWork as out:
        out.finished = len(rows)
        raise
    drift, blur = np.array(errors).T
    return Solution(np.array(rows), drift, blur)


def _intervals(
    start: float,
    projection: Projection,
    logs: Floats,
    times: Floats,
    effort: Effort,
    faulty: FaultyStates,
) -> Iterator[tuple[float, Floats, tuple[float, float]]]:
    """The end of each, the logarithms there, and its drift and blur."""
    process, n, graph = projection.process, projection.n, projection.graph
    timeline, now, length = Timeline(process, times[-1]), Moment(start), start or math.inf
    states, blind = np.arange(graph.size)[projection.states], process.is_opaque_in_time
    breaks = Breaks(SmoothRates(process, 0), n, times[-1], effort.work) if blind else None
    blurs: list[float] = []  # of the intervals that missed the accuracy
    for t in times.tolist():
        while now.t < t:
            effort.work.spend(_OVERHEAD, states.size)
            interval = timeline.next(now, t, n, _FINEST * (now.t or t), length)
            if not interval.is_gentle:
                raise _TooAbrupt(now.t)
            smooth = interval.rates
            end = breaks.first(smooth, now, interval.end) if breaks else interval.end
            interval = replace(interval, end=end)
            samples = interval.midpoints(_EASY)
            rates, faults = projection.rates(
                smooth.table(n, samples[: 1 if smooth.is_constant else None])
            )
            if (rates == rates[0]).all() and not (blind and _changes(smooth, n, now, end)):
                found = transient.solve(
                    graph, logs, rates[0], np.array([end - now]), states, effort
                )
                reached, error = found.logs[0], (found.drift[0], found.blur[0])
                length = max(length, 4 * (end - now))
            elif length == math.inf:
                length = min(_FIRST_JUMPS / (graph.fastest(rates.max(axis=0)) or 1), t)
                continue
            else:
                extrapolation, drift, parts = _extrapolated(projection, logs, interval, effort)
                reached, error = extrapolation.logs, (drift, extrapolation.blur)
                if parts:
                    length = max(length, 2 * (end - now)) if parts <= _EASY else length
                else:
                    length = _halved(now, end, t)
                    blurs.append(extrapolation.blur)
                    if now.t or blind or not _first_halving_stalled(blurs):
                        continue
                    if not (first := _first_interval(projection, logs, interval, effort, faulty)):
                        continue
                    reached, error = first
            faulty.note(
                reached, np.logical_or.reduce(faults), now.t, samples[faults.argmax(axis=0)]
            )
            logs, now = reached, end
            yield now.t, logs, error


def _first_halving_stalled(blurs: list[float]) -> bool:
    return len(blurs) == 2 and _STALLED * blurs[0] < blurs[1] < 1


def _first_interval(
    projection: Projection,
    logs: Floats,
    interval: TimeInterval,
    effort: Effort,
    faulty: FaultyStates,
) -> tuple[Floats, tuple[float, float]] | None:
    """The logarithms at its end, with their drift and blur. None if they miss the accuracy.

    At a state far from the start, p grows as a high power of t, so a shorter first interval is no
    easier. But that growth soon makes an early error negligible. So the beginning is solved without
    error control, for two lengths of it, and the difference at the end estimates the error.
    """
    found, end = [], interval.end.t
    for share in _ROUGH:
        rough = replace(interval, end=Moment(share * end))
        ahead, drift, _ = _extrapolated(projection, logs, rough, effort)
        if not ahead.logs.size:
            return None
        found.append(
            _solved_from(share * end, projection, ahead.logs, np.array([end]), effort, faulty)
        )
    coarse, fine = found
    gap = float(_gaps(fine, coarse, projection)[0])
    if not gap <= max(effort.aim * _SHARE, _CLOSEST):
        return None
    return fine.logs[0], (drift + fine.drift[0], gap + fine.blur[0])


@np.errstate(all="ignore")
def _gaps(first: Solution, second: Solution, projection: Projection) -> Floats:
    """At each time, the largest difference in log p, over max(1, |log p|)."""
    a, b = first.logs[:, projection.states], second.logs[:, projection.states]
    return np.asarray(np.where(a == b, 0, np.abs(a - b) / np.maximum(-a, 1)).max(axis=1))


def _changes(smooth: SmoothRates, n: Floats, start: Moment, end: Moment) -> bool:
    """Whether a Python function differs between the very ends of an interval."""
    first, last = smooth.table(n, np.nextafter([start.t, end.t], [end.t, start.t]))
    return not np.array_equal(first, last, equal_nan=True)


def _halved(start: Moment, end: Moment, t: float) -> float:
    if end - start < _FINEST * (start.t or t):
        raise _TooAbrupt(start.t)
    return (end - start) / 2


def _extrapolated(
    projection: Projection, logs: Floats, interval: TimeInterval, effort: Effort
) -> tuple[Extrapolation, float, int]:
    """Also the drift, and the number of parts that it took: 0 if none was enough."""
    extrapolation, duration = Extrapolation(projection.states, effort.in_norm), interval.duration
    drift = 0.0
    for parts in _PARTS:
        rates, member = (
            projection.rates(interval.rates.table(projection.n, interval.midpoints(parts)))[0],
            logs.copy(),
        )
        jumps = projection.graph.fastest(rates.max(axis=0)) * duration
        if jumps * series.term_cost(projection.graph) > effort.work.left:
            break
        effort.work.spend(_OVERHEAD, projection.high - projection.low + 1)
        drift = series.through(
            projection.graph, member, rates, np.full(parts, duration / parts), effort.work
        )
        extrapolation.add(parts**-2.0, member)
        if extrapolation.blur <= max(effort.aim * _SHARE, _CLOSEST, drift / 8):
            return extrapolation, drift, parts
    return extrapolation, drift, 0
