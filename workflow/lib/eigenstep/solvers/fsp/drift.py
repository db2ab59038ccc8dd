"""What the drift outside a box says about the paths that leave it. It is sampled, not proved."""

from typing import Any

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.solvers.fsp.box import Box
from eigenstep.solvers.fsp.budget import CALL, Budget
from eigenstep.solvers.fsp.model import at, cost_of, span

# A drift counts if it is at least the variance over this. A stationary law then falls by a factor
# of e within about as many states.
TAIL = 1e3
_FARTHEST = 1e6  # times the box
_WALKERS, _STEPS, _STRIDE = 128, 600, 0.1


def outside(box: Box) -> Floats:
    """States beyond the upper faces that can be left, spread evenly on a logarithmic scale."""
    high, is_open, random = box.corners[1], box.open[1], np.random.default_rng(0)
    if high.size == 1:
        far = np.rint(np.geomspace(high + 1, (high + 1) * _FARTHEST**2, 5000))
        points = np.vstack([high + 1 + np.arange(5000)[:, None], far])
    else:
        points = box.points[random.integers(box.size, size=8 * _WALKERS)].astype(float)
        far = np.rint((high + 1) * _FARTHEST ** (random.random(points.shape) ** 3))
        draws = random.random(points.shape)
        points = np.where(is_open & (draws < 0.6), far, points)
        points = np.where(draws > 0.8, box.points.min(axis=0), points)
    valid = box.model.counts(points)[1]
    points = np.vstack([points[valid], _last_states(box, points[~valid][:_WALKERS])])
    return np.asarray(random.permutation(points[(is_open & (points > high)).any(axis=1)]))


def _last_states(box: Box, beyond: Floats) -> Floats:
    """On the way to points that are no states. One may absorb, as when an allele is fixed."""
    within = np.minimum(beyond, box.points.min(axis=0))
    for _ in range(50 if beyond.size else 0):
        middle = (within + beyond) / 2
        valid = box.model.counts(np.rint(middle))[1][:, None]
        within, beyond = np.where(valid, middle, within), np.where(valid, beyond, middle)
    return np.asarray(np.rint(within))


def _moments(box: Box, points: Floats, end: float, budget: Budget) -> tuple[Floats, Floats]:
    """The greatest drift of each free species up to the time `end`, and its variance."""
    model = box.model
    budget.spend(150 * CALL + 3 * cost_of([*model.trees, box.stop], 2 * len(points)))
    counts, drift, variance = model.counts(points)[0], 0.0 * points, 0.0 * points
    for channel in model.channels:
        change, (low, high) = channel.change[model.free], channel.bounds(counts, end)[:, :, None]
        mean = 1.0 if channel.size is None else span(channel.size, {}, end)[1]
        flow = np.where(change > 0, high, low) * change * mean
        drift += flow
        variance += flow * change * (2 * mean + 1 if channel.size is not None else 1)
    return drift, variance


def _is_running(box: Box, points: Floats) -> Any:
    """Where the points are outside the box, and the process is not stopped."""
    beyond = (points > box.corners[1]).any(axis=1)
    if box.model.is_stationary or not beyond.any():
        return beyond
    return beyond & (at(box.stop, box.model.counts(points)[0]) == 0)


def returns(box: Box, end: float, budget: Budget) -> bool:
    """Whether the drift leads back from everywhere outside, so that there is no far well.

    With several species, walkers follow the sign of each one's drift, so that neither slow
    reactions nor far starts take long. A stride shrinks whenever its sign changes.
    """
    points = outside(box)
    points = points[_is_running(box, points)]
    if box.model.free.size == 1:
        drift, variance = _moments(box, points, end, budget)
        return bool((drift < -variance / TAIL).all())
    points, top = points[:_WALKERS], np.where(box.open[1], np.inf, box.points.max(axis=0))
    strides = 0 * points
    for _ in range(_STEPS):
        if not points.size:
            return True
        way = _way(box, points, end, budget)
        if not way.any(axis=1).all():
            break
        lengths = np.abs(strides) * np.where(way * strides > 0, 1.5, 0.4)
        strides = way * np.clip(lengths, _STRIDE / 100, _STRIDE)
        points = np.clip((points + 4) * np.exp(strides) - 4, 0, top)
        running = _is_running(box, np.rint(points))
        points, strides = points[running], strides[running]
    return False


def _way(box: Box, points: Floats, end: float, budget: Budget) -> Floats:
    """The sign of the drift, interpolated between states, so a server can be partly busy."""
    low, axes = np.floor(points), points.shape[1]
    corners = (low + np.eye(axes + 1, axes, -1)[:, None]).reshape(-1, axes)
    found = np.reshape(_moments(box, corners, end, budget), (2, axes + 1, *points.shape))
    shares = (points - low).T[:, :, None]
    drift, variance = found[:, 0] + (shares * (found[:, 1:] - found[:, :1])).sum(axis=1)
    return np.where(np.abs(drift) <= variance / TAIL, 0, np.sign(np.nan_to_num(drift, nan=1)))


def escapes(box: Box, budget: Budget) -> bool:
    """Whether one count drifts away everywhere above the box, with nothing there to stop it."""
    if list(box.model.tops.values()) != [np.inf]:
        return False
    beyond = {box.model.species[0]: (box.corners[1] + 1.0, np.float64(1e300))}
    drift, variance = _moments(box, outside(box), 0.0, budget)
    return bool((drift > variance / TAIL).all() and not np.any(enclosure(box.stop, beyond)))


def reach(box: Box, times: Floats, budget: Budget) -> Floats:
    """How far the drift can carry the sum of the counts that leave the box, by each time.

    A region where it leads back is taken to be crossed at once, if it leads away again further out.
    """
    points = outside(box)
    sums = points[:, box.open[1]].sum(axis=1)
    drift = _moments(box, points, box.end, budget)[0][:, box.open[1]].sum(axis=1)
    if (drift <= 0).all():
        return 0 * times
    order = np.argsort(sums)
    speeds = np.maximum.accumulate(np.nan_to_num(drift[order], nan=np.inf))
    arrivals = np.cumsum(np.where(speeds > 0, np.diff(sums[order], prepend=sums.min()) / speeds, 0))
    return np.asarray(np.append(sums[order], np.inf)[arrivals.searchsorted(times, "right")])
