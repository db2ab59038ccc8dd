"""What the drift outside a box says about the paths that leave it. It is sampled, not proved."""

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.solvers.fsp.box import Box
from eigenstep.solvers.fsp.budget import CALL, Budget
from eigenstep.solvers.fsp.model import at, cost_of, span

# A drift counts if it is at least the variance over this. A stationary law then falls by a factor
# of e within about as many states.
TAIL = 1e3
_FARTHEST = 1e6  # times the box
_WALKERS, _STEPS, _STRIDE = 256, 400, 1.1


def outside(box: Box) -> Floats:
    """States beyond the upper faces that can be left, spread evenly on a logarithmic scale."""
    high, is_open = box.corners[1], box.open[1]
    if high.size == 1:
        far = np.rint(np.geomspace(high + 1, (high + 1) * _FARTHEST**2, 5000))
        points = np.vstack([high + 1 + np.arange(5000)[:, None], far])
    else:
        random = np.random.default_rng(0)
        points = box.points[random.integers(box.size, size=4 * _WALKERS)].astype(float)
        far = np.rint((high + 1) * _FARTHEST ** (random.random(points.shape) ** 3))
        points = np.where(is_open & (random.random(points.shape) < 0.6), far, points)
    return np.asarray(points[box.model.counts(points)[1] & (is_open & (points > high)).any(axis=1)])


def _moments(box: Box, points: Floats, end: float, budget: Budget) -> tuple[Floats, Floats]:
    """The greatest drift of each free species up to the time `end`, and its variance."""
    model = box.model
    budget.spend(40 * CALL + 2 * cost_of([*model.trees, box.stop], 3 * len(points)))
    counts, drift, variance = model.counts(points)[0], 0.0 * points, 0.0 * points
    for channel in model.channels:
        change, (low, high) = channel.change[model.free], channel.bounds(counts, end)[:, :, None]
        mean = 1.0 if channel.size is None else span(channel.size, {}, end)[1]
        flow = np.where(change > 0, high, low) * change * mean
        drift += flow
        variance += flow * change * (2 * mean + 1 if channel.size is not None else 1)
    return drift, variance


def _running(box: Box, points: Floats) -> Floats:
    """Those outside the box at which the process is not stopped."""
    points = points[(np.rint(points) > box.corners[1]).any(axis=1)]
    if box.model.is_stationary or not points.size:
        return points
    return np.asarray(points[at(box.stop, box.model.counts(points)[0]) == 0])


def returns(box: Box, end: float, budget: Budget) -> bool:
    """Whether the drift leads back from everywhere outside, so that there is no far well.

    With several species, walkers follow the sign of each one's drift in steps of a fixed ratio, so
    that neither slow reactions nor far starts take long.
    """
    points = _running(box, outside(box))
    if box.model.origin.size == 1:
        drift, variance = _moments(box, points, end, budget)
        return bool((drift < -variance / TAIL).all())
    points, top = points[:_WALKERS], np.where(box.open[1], np.inf, box.points.max(axis=0))
    for _ in range(_STEPS):
        if not points.size:
            return True
        drift, variance = _moments(box, np.rint(points), end, budget)
        way = np.where(np.abs(drift) <= variance / TAIL, 0, np.sign(np.nan_to_num(drift, nan=1)))
        points = _running(box, np.clip((points + 4) * _STRIDE**way - 4, 0, top))
    return False


def growth(box: Box, budget: Budget) -> float:
    """The greatest rate at which the counts that can leave the box multiply outside it."""
    points = outside(box)
    drift = _moments(box, points, box.end, budget)[0]
    return float((drift[:, box.open[1]].sum(1) / points[:, box.open[1]].sum(1)).max(initial=0))
