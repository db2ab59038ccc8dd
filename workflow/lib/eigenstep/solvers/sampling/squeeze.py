"""Lower and upper bounds on rates that change in time, for thinning with a squeeze.

A candidate whose height is below the lower bound is a jump, whatever the exact rate. So only those
between the two bounds need the formula, and a short cell of time holds few of them.

Each rate is written as f(n, t) g(n). The table holds g by state, and bounds on f from interval
arithmetic by cell. It holds those by state too only if some f depends on n, which is not so for
a seasonal factor or a scheduled coefficient. NaN stands for a value that may be no rate.
"""

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.faults import fault_at, is_faulty
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.tree import BRANCH_TIME, TIME, Tree, in_floats, variables
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate
from eigenstep.solvers.sampling.paths import ROUND_COST
from eigenstep.solvers.sampling.thinning import FORMULA_HEADROOM

_ENTRIES = 2**17  # of a table: cells x states x channels
_CHEAP = 2**14  # cells x states that cost about as much as the calls that make a table
_ENTRY_COST, _EXACT_COST = 2.5, 2000  # in jumps
_PARTS, _PASSES = 64, 8  # the most that a cell is split into at once, and how often
_MARGINS = 16, 4096  # the fewest and the most states on each side of a path


class Squeeze:
    def __init__(self, process: Process, end: float) -> None:
        self.process, self.end = process, end
        self.timed, self.steady = zip(*(factors(r.tree) for _, r in process.channels), strict=True)
        self.by_state = not is_separable(process)
        self.margin = 4 * _MARGINS[0] if self.by_state else _MARGINS[1] // 8
        self.work = 0.0  # in jumps, until its user takes it
        self.states, self.edges = range(0), np.array([0.0, end])

    def holds(self, n: int, t: float) -> bool:
        return n in self.states and t < self.edges[-1]

    def table(
        self, n: int, t: float, reached: float, others: list[int]
    ) -> tuple[int, Floats, Floats, Floats]:
        """A new one, from the time `t` on and around the state `n`. The last got to `reached`.

        `others` are the states of the other paths. Returns the lowest state; the edges of the
        cells; the bounds on f by cell, state, channel and side; and g by state and channel.
        """
        span = self.end
        if self.states:
            span = max(2 * (reached - self.edges[0]), (self.edges[-1] - self.edges[0]) / 2)
            # More states make a table last longer, which pays while its entries cost little.
            cheap = not self.by_state or self.edges.size * len(self.states) < _CHEAP
            self.margin = int(np.clip(self.margin * (1.5 if cheap else 0.7), *_MARGINS))
        margin = min(self.margin, _ENTRIES // 8 // len(self.timed))
        self.states = range(max(n - margin, 0), n + margin + 1)
        states = np.arange(self.states.start, self.states.stop, dtype=float)
        scale = np.zeros((states.size, len(self.timed)))
        for channel, (step, _) in enumerate(self.process.channels):
            allowed = self.process.allows(step, states)
            scale[allowed, channel] = Rate(self.steady[channel])(states[allowed])
        scale[is_faulty(scale)] = np.nan
        # The last cell holds the last time, as a path is recorded once it has passed a time.
        late = np.nextafter(min(t + span, self.end), np.inf)
        columns = states.size if self.by_state else 1
        paths = 1 + sum(other in self.states for other in others)
        bounds = self._split(n, scale[n - self.states.start], t, late, columns, paths)
        if self.by_state:
            bounds = self._bounds(states)
        self.work += scale.size * _ENTRY_COST
        return self.states.start, self.edges, bounds, np.abs(scale)

    def exact(self, channel: int, n: int, t: float) -> float:
        """The factor f."""
        tree = self.timed[channel]
        self.work += _EXACT_COST
        value = in_floats(tree, {"n": float(n), "t": t, BRANCH_TIME: t}, [])
        if not value >= 0:  # floats alone may fail where a careful evaluation does not
            value = Rate(tree)(np.array([float(n)]), t)[0]
        if not value >= 0:
            raise fault_at(self.process, n, self.edges[0], t)
        return float(value)

    def _split(
        self, n: int, scale: Floats, early: float, late: float, columns: int, paths: int
    ) -> Floats:
        """Sets the edges so that, in the state `n`, cells cost about as much as exact values do.

        A smooth rate in k parts needs 1/k as many exact values. Returns the bounds in that state.
        """
        kinds, entries = self.process.kinds_of_event, columns * scale.size
        worth = entries * _ENTRY_COST / _EXACT_COST / paths  # of a cell, in exact values
        edges = np.linspace(early, late, _PARTS // (4 if self.by_state else 1) + 1)
        for _ in range(_PASSES):
            self.edges = np.unique(edges[: max(_ENTRIES // entries, 2) + 1].clip(early, late))
            if self.edges.size == 1:
                self.edges = np.array([early, np.nextafter(early, np.inf)])
            bounds = self._bounds(np.array([float(n)]))
            low, high = (bounds[:, 0, :, side] * scale for side in (0, 1))
            gaps = high - low
            gaps[:, kinds:] = np.minimum(gaps[:, kinds:], 1) * high[:, kinds - 1 : kinds]
            needed = gaps.sum(axis=1) * np.diff(self.edges)
            # Splitting closes in on an instant without bounds, but does not help throughout.
            unknown = np.isnan(needed)
            needed[unknown] = 4 * (unknown.mean() < 0.5)
            if needed.sum() < 4 / paths + 2 * worth * needed.size:
                break
            parts = np.ceil(np.sqrt(needed / worth)).clip(1, _PARTS)
            marks = np.append(0, np.cumsum(parts))
            edges = np.interp(np.arange(min(marks[-1], _ENTRIES) + 1), marks, self.edges)
        return bounds

    def _bounds(self, states: Floats) -> Floats:
        ranges = ranges_of(states, self.edges[:-1, None], self.edges[1:, None])
        bounds = np.empty((self.edges.size - 1, states.size, len(self.timed), 2))
        for channel, (step, _) in enumerate(self.process.channels):
            low, high = enclosure(self.timed[channel], ranges)
            known = (low >= 0) & ~is_faulty(high)
            bounds[:, :, channel, 0] = low / FORMULA_HEADROOM
            bounds[:, :, channel, 1] = np.where(known, high * FORMULA_HEADROOM, np.nan)
            if self.by_state:
                bounds[:, ~self.process.allows(step, states), channel] = 0
        if self.process.bursts:  # without bounds on their size, the rate of bursts has none
            bounds[:, :, -2, 1] += 0 * bounds[:, :, -1, 1]
        self.work += bounds.size / 2 * _ENTRY_COST + 3 * len(self.timed) * ROUND_COST
        return bounds


def is_separable(process: Process) -> bool:
    """Whether each rate is written as f(t) g(n)."""
    return not any("n" in variables(factors(rate.tree)[0]) for _, rate in process.channels)


def factors(tree: Tree) -> tuple[Tree, Tree]:
    """f and g, whose product it is. A formula without counts is all f."""
    if (names := variables(tree)) <= TIME:
        return tree, 1.0
    if not names & TIME:
        return 1.0, tree
    if not (isinstance(tree, tuple) and tree[0] in ("multiply", "divide")):
        return tree, 1.0
    f, g = (
        a if b == 1.0 else b if (a, tree[0]) == (1.0, "multiply") else (tree[0], a, b)
        for a, b in zip(factors(tree[1]), factors(tree[2]), strict=True)
    )
    return f, g
