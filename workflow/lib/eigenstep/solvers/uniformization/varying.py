"""Rates that change in time, from one switch to the next.

Where they vary continuously, they are held at their midpoint over m equal parts. That is symmetric
in time, so log p has an expansion in 1/m², which is extrapolated.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eigenstep.chains.uniformization import series
from eigenstep.chains.uniformization import transient as constant
from eigenstep.chains.uniformization.extrapolation import Extrapolation
from eigenstep.chains.uniformization.solution import Course
from eigenstep.chains.uniformization.transient import Means
from eigenstep.chains.uniformization.work import OutOfWork
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.truncation.faulty import Traps
from eigenstep.truncation.return_paths import Network
from eigenstep.truncation.time.breakpoints import Moment, Switches
from eigenstep.truncation.time.sampled import Breaks
from eigenstep.truncation.time.smooth_rates import Piece

_PARTS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_EASY = 8  # parts; a stretch that needed no more is followed by a longer one
_CLOSEST = 2e-14  # that an extrapolation can be asked to come
_SHARE = 1 / 300  # of the aim, for one stretch
_FIRST_JUMPS = 8  # Λh of the first stretch
_LOOKS = 200  # at least this many stretches sample a Python function over the whole run
_FINEST = 1e-12  # of the time asked: a shorter stretch means that the rates are singular
_HEAD_START = 1e-14  # of the first time asked: what is not resolved of a rate that sets out from 0
_OVERHEAD = 10**5  # the work of one pass through Python


class _TooAbrupt(AccuracyError):
    def __init__(self, t: float) -> None:
        super().__init__(
            f"uniformization: near t = {t:.9g} the rates change too abruptly to follow the"
            " smallest probabilities. Use method master, which gives an absolute error."
        )
        self.t = t


def course(network: Network, logs: Floats, times: Floats, means: Means, traps: Traps) -> Course:
    try:
        return _course_from(0.0, network, logs, times, means, traps)
    except _TooAbrupt as error:
        if error.t:
            raise
    return _with_head_start(network, logs, times, means, traps)


@np.errstate(all="ignore")
def _with_head_start(
    network: Network, logs: Floats, times: Floats, means: Means, traps: Traps
) -> Course:
    """A rate such as t or √t looks the same on every scale, so no first stretch is short enough.

    A tiny one is taken roughly. To leave it out altogether shows how much that can matter.
    """
    start, n = float(times[0]) * _HEAD_START, network.n
    piece, ahead = Piece(network.process, start / 2), logs.copy()
    if Switches(network.process).first(0, start, n) or not (
        piece.swing(0, start, n).max() * start <= means.aim * _SHARE
    ):
        raise _TooAbrupt(0)
    rates = network.rates(piece.table(n, start * (np.arange(_EASY) + 0.5) / _EASY))[0]
    series.through(network, ahead, rates, np.full(_EASY, start / _EASY), means.work)
    found, without = (
        _course_from(start, network, first, times, means, traps) for first in (ahead, logs)
    )
    a, b = found.logs[:, network.states], without.logs[:, network.states]
    gaps = np.where(a == b, 0, np.abs(a - b) / np.maximum(-a, 1)).max(axis=1)
    if not gaps.max() <= means.aim:
        raise _TooAbrupt(0)
    return replace(found, blur=found.blur + gaps)


def _course_from(
    start: float, network: Network, logs: Floats, times: Floats, means: Means, traps: Traps
) -> Course:
    rows, errors, spent = list[Floats](), [], np.zeros(2)
    try:
        for t, reached, error in _stretches(start, network, logs, times, means, traps):
            spent = spent + error
            if t == times[len(rows)]:
                rows.append(reached)
                errors.append(spent)
    except OutOfWork as out:
        out.finished = len(rows)
        raise
    drift, blur = np.array(errors).T
    return Course(np.array(rows), drift, blur)


def _stretches(
    start: float, network: Network, logs: Floats, times: Floats, means: Means, traps: Traps
) -> Iterator[tuple[float, Floats, tuple[float, float]]]:
    """The end of each, the logarithms there, and its drift and blur."""
    process, n, count = network.process, network.n, network.high - network.low + 1
    blind = process.is_opaque_in_time
    longest = times[-1] / _LOOKS if blind else math.inf
    switches, now, length = Switches(process), Moment(start), start or math.inf
    states = np.arange(network.size)[network.states]
    breaks = Breaks(Piece(process, 0), n, times[-1], means.work) if blind else None
    for t in times.tolist():
        while now.t < t:
            piece, switch = switches.piece(now, t, n)
            while now != switch:
                means.work.spend(_OVERHEAD, count)
                end = switch
                if not piece.is_constant and switch - now > 1.1 * min(length, longest):
                    end = Moment(now.t + min(length, longest))
                if not (piece.is_constant or piece.is_gentle(now.t, end.t, n)):
                    length = _halved(now, end, t)
                    continue
                end = breaks.first(piece, now, end) if breaks else end
                samples = now.t + (end - now) * np.linspace(0, 1, 2 * _EASY + 1)[1::2]
                rates, faults = network.rates(
                    piece.table(n, samples[: 1 if piece.is_constant else None])
                )
                if (rates == rates[0]).all() and not (blind and _changes(piece, n, now, end)):
                    found = constant.course(
                        network, logs, rates[0], np.array([end - now]), states, means
                    )
                    reached, error = found.logs[0], (found.drift[0], found.blur[0])
                    length = max(length, 4 * (end - now))
                elif length == math.inf:
                    length = min(_FIRST_JUMPS / (network.fastest(rates.max(axis=0)) or 1), t)
                    continue
                else:
                    extrapolation, drift, parts = _extrapolated(
                        network, logs, piece, now, end, means
                    )
                    if not parts:
                        length = _halved(now, end, t)
                        continue
                    reached, error = extrapolation.logs, (drift, extrapolation.blur)
                    length = max(length, 2 * (end - now)) if parts <= _EASY else length
                traps.note(
                    reached, np.logical_or.reduce(faults), now.t, samples[faults.argmax(axis=0)]
                )
                logs, now = reached, end
                yield (now.t if now == switch else -1.0), logs, error


def _changes(piece: Piece, n: Floats, start: Moment, end: Moment) -> bool:
    """Whether a Python function differs between the very ends of a stretch."""
    first, last = piece.table(n, np.nextafter([start.t, end.t], [end.t, start.t]))
    return not np.array_equal(first, last, equal_nan=True)


def _halved(start: Moment, end: Moment, t: float) -> float:
    if end - start < _FINEST * (start.t or t):
        raise _TooAbrupt(start.t)
    return (end - start) / 2


def _extrapolated(
    network: Network, logs: Floats, piece: Piece, start: Moment, end: Moment, means: Means
) -> tuple[Extrapolation, float, int]:
    """Also the drift, and the number of parts that it took: 0 if none was enough."""
    extrapolation, duration = Extrapolation(network.states), end - start
    for parts in _PARTS:
        middles = start.t + (start.lag + duration * (np.arange(parts) + 0.5) / parts)
        rates, member = network.rates(piece.table(network.n, middles))[0], logs.copy()
        jumps = network.fastest(rates.max(axis=0)) * duration
        if jumps * series.term_cost(network) > means.work.left:
            break
        means.work.spend(_OVERHEAD, network.high - network.low + 1)
        drift = series.through(network, member, rates, np.full(parts, duration / parts), means.work)
        extrapolation.add(parts**-2.0, member)
        if extrapolation.blur <= max(means.aim * _SHARE, _CLOSEST, drift / 8):
            return extrapolation, drift, parts
    return extrapolation, 0.0, 0
