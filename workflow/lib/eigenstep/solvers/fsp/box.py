"""The states that a process can reach inside a box, and the jumps between them."""

import math
from collections.abc import Callable

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import csgraph, sparse
from eigenstep.processes.formulas.tree import Tree
from eigenstep.solvers.fsp.budget import CALL, Budget
from eigenstep.solvers.fsp.model import Model, at, between_breakpoints, cost_of

MOST_ENTRIES = 10**7  # of one array, which keeps a check within about 1 GB


class Box:
    """A finite chain. Its `size` states are followed by a sink for each face of the box.

    `corners` has the lowest point and the highest. Jumps are listed if they can occur by the time
    `end`. The process stays at the first state where the formula `stop` is not 0.
    """

    def __init__(
        self, model: Model, corners: Integers, end: float, stop: Tree, budget: Budget
    ) -> None:
        self.model, self.corners, self.end, self.stop = model, corners, end, stop
        # With the longest side as the slowest index, the generator has the narrowest band.
        order = np.argsort(corners[0] - corners[1], kind="stable")
        sides = (corners[1] - corners[0] + 1)[order].tolist()
        cells, longest = math.prod(sides), sides[0]
        jumps = cells * sum(1 if each.size is None else longest for each in model.channels)
        if max(jumps, cells * len(model.species)) > MOST_ENTRIES:
            raise AccuracyError("the check would take too much memory.")
        budget.spend(400 * CALL + 60 * (cells + jumps) + 4 * cost_of([*model.trees, stop], cells))
        strides = np.empty_like(order)
        strides[order] = cells // np.cumprod(sides)
        points = corners[0] + np.arange(cells)[:, None] // strides % (corners[1] - corners[0] + 1)
        counts, valid = model.counts(points)
        stopped = at(stop, counts) != 0
        moving = np.flatnonzero(valid & (model.is_stationary | ~stopped))
        inside = {name: x[moving] for name, x in counts.items()}

        edges = [np.zeros((4, 0), dtype=int)]  # the source, the goal, the channel, its multiple
        for index, channel in enumerate(model.channels):
            source = moving[channel.bounds(inside, end)[1] > 0]
            multiple = np.ones_like(source)
            if channel.size is not None:  # all bursts that leave the box count as one
                rows, columns = np.nonzero(source[:, None] + np.arange(cells) < cells)
                source, multiple = source[rows], columns + 1
            landing = points[source] + multiple[:, None] * channel.change[model.free]
            beyond = np.hstack([landing < corners[0], landing > corners[1]])
            goal = np.where(
                beyond.any(axis=1), cells + beyond.argmax(axis=1), (landing - corners[0]) @ strides
            )
            edges.append(np.array([source, goal, np.full_like(source, index), multiple]))
        table, nodes = np.hstack(edges), cells + corners.size
        graph = sparse.csr_array((np.ones(table.shape[1]), table[:2]), shape=(nodes, nodes))
        starts = (model.starts - corners[0]) @ strides
        kept = csgraph.dijkstra(graph, indices=starts, min_only=True) < np.inf
        kept[cells:] = True
        table, number = table[:, kept[table[0]]], np.cumsum(kept) - 1

        self.points, self.stopped = points[kept[:cells]], stopped[kept[:cells]]
        self.counts = {name: x[kept[:cells]] for name, x in counts.items()}
        self.size, self.nodes = len(self.points), int(kept.sum())
        self.first = np.bincount(number[starts], model.weights, self.nodes).astype(float)
        self.source, self.goal = number[table[:2]]
        self.channel, self._multiple = table[2:]
        self.open = (self.by_face(np.ones(self.goal.size)) > 0).reshape(corners.shape)

    def by_face(self, flows: Floats) -> Floats:
        """The sum, for each face, of a value of the jumps that leave through it."""
        return np.bincount(self.goal, flows, self.nodes)[self.size :].astype(float)

    def rates(self, middle: float = 0.0) -> Callable[[float], Floats]:
        """Of each jump, stopped or not, at the times between the breakpoints around `middle`."""
        parts = [self._along(index, middle) for index in np.unique(self.channel)]
        return lambda t: np.maximum(np.concatenate([[], *(part(t) for part in parts)]), 0)

    def _along(self, index: int, middle: float) -> Callable[[float], Floats]:
        channel, edges = self.model.channels[index], self.channel == index
        sources, each = np.unique(self.source[edges], return_inverse=True)
        counts = {name: x[sources] for name, x in self.counts.items()}
        rate = between_breakpoints(channel.rate, counts, middle)
        if channel.size is None:
            return rate
        size = between_breakpoints(channel.size, {}, middle)
        k, stays = self._multiple[edges], self.goal[edges] < self.size

        def of_bursts(t: float) -> Floats:
            mean = size(t)[0]
            at_least = ((mean / (1 + mean)) ** np.arange(k.max() + 1))[k]
            return np.asarray(rate(t)[each] * at_least / (1 + mean * stays))

        return of_bursts


def first_corners(model: Model, from_zero: bool) -> Integers:
    margin = min(64, max(1, int(256 ** (1 / model.free.size))))
    low = np.maximum(model.starts.min(axis=0) - margin, 0) * (not from_zero)
    return np.array([low, model.starts.max(axis=0) + margin])


def grown(box: Box, leaks: Floats) -> Integers:
    """The corners with those faces moved out through which most is lost."""
    leaks = leaks.reshape(box.corners.shape)
    moved = box.open & ~(leaks < 1e-4 * leaks.max())
    sides = box.corners[1] - box.corners[0] + 1
    step = moved * np.ceil(sides * np.where(leaks > 1e-4, 1.0, 0.4)).astype(int)
    return np.array([np.maximum(box.corners[0] - step[0], 0), box.corners[1] + step[1]])
