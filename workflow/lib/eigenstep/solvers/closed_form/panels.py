"""The coefficients of a process of first order, as polynomials on short panels of time.

Time is cut at every switch, and wherever a formula could hide a pulse. A panel is then halved
until the last Legendre coefficients of its samples at the Gauss points are down to their rounding.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.errors import LimitError
from eigenstep.inputs import Floats
from eigenstep.processes.faults import is_faulty
from eigenstep.processes.first_order import FirstOrder
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.networks.first_order import FirstOrderNetwork
from eigenstep.processes.process import Process
from eigenstep.tolerances import EPSILON
from eigenstep.truncation.time.intervals import TimeInterval, Timeline
from eigenstep.truncation.time.smooth_rates import SmoothRates

POINTS = 20
_GAUSS = legendre.leggauss(POINTS)
NODES, WEIGHTS = (_GAUSS[0] + 1) / 2, _GAUSS[1] / 2  # on [0, 1]
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_GAUSS[0], POINTS - 1)).T

_ANY_STATE = np.zeros(1)
# Shares of the largest sample: a tail that is resolved, and one that may be mere noise.
_RESOLVED, _NOISY = 4e-15, 1e-9
_TAIL_SHARE = 1 / 8  # of the tail, as the error of an integral: Gauss's rule averages the noise
_FINEST = 1e-12  # of t: in a shorter panel the nodes cannot be told apart
_FINEST_START = 1e-60  # near t = 0
# The mean of t^-a from 0, over its middle value, is below this for a < 0.999. Past that the
# product with the length is not small, so the error shows either way.
_POLE = 1000
_FAINT = 1e-300  # a coefficient below this may have underflowed
_DIP = 0.25  # a smooth rate can pass through 0 between samples only if one is below this share
_ZOOM = np.linspace(0, 1, 65)


class NoClosedForm(LimitError):
    """The closed form does not hold for these rates, or is out of reach. Another method may do."""


def interpolation(points: Floats) -> Floats:
    """The matrix from the samples, along the last axis, to the values at these points of [0, 1]."""
    return _TO_LEGENDRE @ legendre.legvander(2 * points - 1, POINTS - 1).T


# From the samples to their integral from each node up to 1.
TO_THE_END = -legendre.legval(_GAUSS[0], legendre.legint(_TO_LEGENDRE.T, lbnd=1, scl=0.5))
_HALVES = interpolation(NODES / 2), interpolation((NODES + 1) / 2)


@dataclass(frozen=True)
class Panels:
    """In the order of time."""

    ends: Floats
    lengths: Floats
    values: Floats  # by panel, coefficient and node
    errors: Floats  # by panel and coefficient: of its mean

    @property
    def constant(self) -> NDArray[np.bool_]:
        return np.logical_and.reduce(self.values == self.values[..., :1], axis=(1, 2))

    def __getitem__(self, index: Any) -> "Panels":
        return Panels(*(getattr(self, field.name)[index] for field in fields(self)))

    def halved(self, which: NDArray[np.bool_]) -> "Panels":
        """Both halves keep the end of the whole, which serves only to find the times asked."""
        require_few(self.ends.size + int(which.sum()))
        halves, second = self[np.repeat(np.arange(which.size), 1 + which)], np.cumsum(1 + which) - 1
        # A constant comes through to the last bit, since only the differences from it are mapped.
        level = self.values[which][..., :1]
        for rows, half in zip((second[which] - 1, second[which]), _HALVES, strict=True):
            halves.values[rows] = np.maximum(level + (self.values[which] - level) @ half, 0)
            halves.lengths[rows] /= 2
        return halves


def require_few(count: int) -> None:
    if count > limits.PANELS:
        raise NoClosedForm(
            f"exact: the rates and the times need more than {limits.PANELS:,} panels of time, which"
            " is the limit. Ask for earlier or fewer times, or use method master."
        )


@np.errstate(all="ignore")
def panels(found: FirstOrder | FirstOrderNetwork, times: Floats) -> Panels:
    """From the first of the sorted `times` to the last. Each of them is the end of a panel."""
    require_few(times.size)
    process, first, last = found.coefficients, float(times[0]), float(times[-1])
    timeline = Timeline(process, last)
    intervals = timeline.between(first, last, _ANY_STATE, _FINEST_START * min(last, 1), _FINEST)
    channels, count = len(process.channels), 0
    none = np.empty((0, channels, POINTS))
    parts = [Panels(np.empty(0), np.empty(0), none, none[..., 0])]
    for rates, group in itertools.groupby(intervals, lambda interval: interval.rates):
        own = list(itertools.islice(group, limits.SPANS - count + 1))
        if (count := count + len(own)) > limits.SPANS:
            raise NoClosedForm(
                f"exact: the rates switch or swing more than {limits.SPANS:,} times by t ="
                f" {last:g}, which is the limit. Ask for earlier times, or use method master."
            )
        if timeline.breakpoints.crowd(own[0].start.t, _ANY_STATE) is not None:
            raise NoClosedForm(
                f"exact: near t = {own[0].start.t:.9g} a rate changes faster than the digits of t"
                " can follow. Make the pulse wider or earlier, or use method master."
            )
        parts += _sampled(rates, *_cut_at(own, times))
    whole = Panels(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Panels)))
    whole = whole[np.argsort(whole.ends, kind="stable")]
    _require_rates(whole)
    _allow_for_underflow(process, whole)
    return whole


def _cut_at(own: Sequence[TimeInterval], times: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Their starts, lags, ends and lengths, once they are cut at the times."""
    start, end = own[0].start, own[-1].end
    inner = times[times.searchsorted(start.t, "right") : times.searchsorted(end.t)]
    edges = np.array(
        [start.t, *np.union1d(inner, [interval.end.t for interval in own[:-1]]), end.t]
    )
    lags = np.array([start.lag, *np.zeros(edges.size - 2), end.lag])
    return edges[:-1], lags[:-1], edges[1:], np.maximum(np.diff(edges) + np.diff(lags), 0)


def _sampled(
    rates: SmoothRates, starts: Floats, lags: Floats, ends: Floats, lengths: Floats
) -> Iterator[Panels]:
    channels = len(rates.process.channels)
    if rates.is_constant:
        values = np.broadcast_to(rates.table(_ANY_STATE, ends[:1]), (ends.size, channels, POINTS))
        yield Panels(ends, lengths, values, np.zeros((ends.size, channels)))
        return
    before, count = np.full((ends.size, channels), np.inf), 0
    while ends.size:
        require_few(count := count + ends.size // 2)
        short = lengths <= np.maximum(_FINEST * starts, _FINEST_START * min(ends[-1], 1))
        if short.any():
            yield _frozen(rates, starts[short], ends[short], lengths[short])
        starts, lags, ends, lengths, before = (
            x[~short] for x in (starts, lags, ends, lengths, before)
        )
        if not ends.size:
            return
        values, tails = _at_nodes(rates, starts, lags, lengths)
        sizes = np.abs(values).max(axis=2)
        # The rounding of t moves a sample by about this much.
        jitter = EPSILON * POINTS * (ends / lengths)[:, None] * np.ptp(values, axis=2)
        noise = (tails > before / 4) & (tails <= _NOISY * sizes + jitter)
        done = ~((tails > _RESOLVED * sizes + _FAINT) & ~noise).any(axis=1)
        yield Panels(ends, lengths, values, _TAIL_SHARE * tails)[done]
        starts, lags, ends, lengths = (x[~done] for x in (starts, lags, ends, lengths))
        middles = starts + lengths / 2
        first = middles - starts - lags
        starts, ends = np.append(starts, middles), np.append(middles, ends)
        lags, lengths = np.append(lags, 0 * lags), np.append(first, lengths - first)
        before = np.tile(tails[~done], (2, 1))


def _at_nodes(
    rates: SmoothRates, starts: Floats, lags: Floats, lengths: Floats
) -> tuple[Floats, Floats]:
    """The values, and the size of their last two Legendre coefficients.

    The nodes are taken as they were rounded, since a narrow pulse changes much over one rounding.
    """
    times = starts[:, None] + (lags[:, None] + lengths[:, None] * NODES)
    shape = (*times.shape, len(rates.process.channels))
    samples = rates.table(_ANY_STATE, times.ravel()).reshape(shape)
    points = (times - starts[:, None] - lags[:, None]) / lengths[:, None]
    level = samples[:, :1]
    basis = legendre.legvander(2 * points - 1, POINTS - 1)
    series = np.linalg.solve(basis, samples - level)
    shifts = legendre.legvander(_GAUSS[0], POINTS - 1) - basis
    values = np.where(samples == 0, 0, samples + shifts @ series)
    return values.swapaxes(1, 2), np.abs(series[:, -2:]).sum(axis=1)


def _frozen(rates: SmoothRates, starts: Floats, ends: Floats, lengths: Floats) -> Panels:
    """With the rates at the middle. What they move by counts as error."""
    values = rates.table(_ANY_STATE, (starts + ends) / 2)
    swings = np.array([rates.swing(*pair, _ANY_STATE) for pair in zip(starts, ends, strict=True)])
    swings = np.where(np.isinf(swings) & (starts == 0)[:, None], _POLE * values[..., 0], swings)
    moving = [rate.depends_on_time for _, rate in rates.process.channels]
    return Panels(ends, lengths, np.repeat(values, POINTS, axis=2), np.where(moving, swings, 0))


def _require_rates(whole: Panels) -> None:
    """A coefficient may be negative for a while, and yet at none of the samples."""
    sizes, lowest = whole.values.max(axis=2), whole.values.min(axis=2)
    rows = whole.values[dips := lowest < _DIP * sizes] @ _TO_LEGENDRE
    early, width = np.full(len(rows), -1.0), 2.0
    for _ in range(4 if rows.size else 0):
        points = np.clip(early + width * _ZOOM[:, None], -1, 1)
        fine = legendre.legval(points, rows.T, tensor=False)
        lowest[dips], width = np.minimum(lowest[dips], fine.min(axis=0)), width * 2 * _ZOOM[1]
        early = points[fine.argmin(axis=0), np.arange(len(rows))] - width / 2
    slack = POINTS * (whole.errors / _TAIL_SHARE + _RESOLVED * np.abs(sizes))
    if (faulty := (is_faulty(lowest + slack) | is_faulty(sizes + slack)).any(axis=1)).any():
        raise NoClosedForm(
            "exact: a rate, or its slope in n, is negative or not finite by t ="
            f" {whole.ends[faulty][0]:.9g}. Correct it or wrap it in max(0, ...), or use method"
            " master."
        )
    np.maximum(whole.values, 0, out=whole.values)


def _allow_for_underflow(process: Process, whole: Panels) -> None:
    middles = whole.ends - whole.lengths / 2
    for column, (_, rate) in enumerate(process.channels):
        if (faint := whole.values[:, column].max(axis=1) < _FAINT).any():
            ranges = ranges_of(_ANY_STATE, middles[faint], middles[faint])
            highest = enclosure(rate.tree, ranges, rounded=True)[1]
            whole.errors[faint, column] += _FAINT * (~(highest <= 0) & (highest < math.inf))
