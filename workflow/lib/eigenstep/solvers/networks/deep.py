"""Probabilities below the range of a float, by uniformization in logarithms on one set of states.

The set grows until what leaks from it is negligible beside every probability that is asked for. The
rates have to be constant between breakpoints.
"""

import math

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.graph import Graph
from eigenstep.chains.uniformization import transient
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.tree import Tree, evaluate_widely
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.solvers.networks.cells import Cells
from eigenstep.tolerances import SMALLEST_RATE
from eigenstep.truncation.networks.growth import Edge, at_edge, grown
from eigenstep.truncation.networks.restriction import restricted
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.timeline import NetworkTimeline
from eigenstep.truncation.time.breakpoints import Moment

_LOOKS = np.array(
    [1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4]
)  # shares of the run, where edges are weighed
_FIRST_DEPTH = 800.0  # -log p of what the first sets aim to hold
_LOST_SHARE, _HEADROOM = 0.05, 10.0
_GROWTH, _FEW = 2, 4000  # the most states that are added: a multiple of those held, and these
_WORK = 5 * limits.UNIFORMIZATION_WORK


def deep_logs(
    lattice: Lattice,
    cells: Cells,
    times: Floats,
    asked: NDArray[np.bool_],
    aim: float,
    least: float,
) -> tuple[Floats, Floats]:
    """As `bounded_logs`, where `asked` is true. The times are positive."""
    states, depth = StateSet.of(lattice.start, lattice.steps), _FIRST_DEPTH
    effort, end = transient.Effort(Work(_WORK), aim, may_extrapolate=False), float(times[-1])
    while True:
        found = _Pass(lattice, states, cells, times, effort)
        slack = math.log(_LOST_SHARE * aim)
        allowed = np.maximum(found.logs + slack, least - 1)
        if not (short := asked & (found.leaks[:, None] > allowed)).any():
            missed = np.nan_to_num(np.exp(found.leaks[:, None] - found.logs), posinf=np.inf)
            is_small = (found.leaks[:, None] > found.logs + slack) | (found.logs < least)
            is_zero = np.isneginf(found.logs) & np.isneginf(found.leaks)[:, None]
            return found.logs, np.where(
                is_zero, 0, np.where(is_small, np.inf, found.errors + missed)
            )
        if np.isneginf(needed := allowed[short].min()):
            depth = max(depth, -1.5 * found.leaks[short.any(axis=1)].max())
            needed = -depth
        outer = at_edge(lattice, states)
        heights = found.peaks[outer] - needed + _HEADROOM
        outer, heights = outer[heights > 0], heights[heights > 0]
        edge = Edge(states.keys[outer], heights, (heights / 4 + 1) / end)
        wider = grown(lattice, states, edge, found.highest, _GROWTH * states.size + _FEW)
        if wider.size == states.size or wider.size * len(lattice.steps) > limits.EDGES:
            row, cell = np.argwhere(short)[0]
            raise AccuracyError(
                f"P({cells.name(cell)}) at t = {times[row]:g} is 0 or too small to resolve on"
                f" {states.size:,} states. Ask for likelier states, or set max_state."
            )
        states = wider


class _Pass:
    """The master equation on a set, with one more state that collects what leaks."""

    def __init__(
        self,
        lattice: Lattice,
        states: StateSet,
        cells: Cells,
        times: Floats,
        effort: transient.Effort,
    ) -> None:
        self._lattice, self._states, self._rates = lattice, states, dict[tuple[Tree, ...], None]()
        self.logs, self.errors = np.empty((2, times.size, cells.size))  # by time and cell
        self.leaks = np.empty(times.size)
        logs, index = np.full(states.size + 1, -np.inf), cells.index(states)
        logs[states.index(lattice.start)] = 0
        self.peaks = logs[:-1].copy()  # of each state's log p over time
        timeline, now, drift, blur = NetworkTimeline(lattice, times[-1]), Moment(0.0), 0.0, 0.0
        stops = np.union1d(times, times[-1] * _LOOKS)
        while now.t < times[-1]:
            end, trees = timeline.next(now, float(times[-1]), states)
            self._rates[tuple(trees)] = None
            graph, rates, faults = self._chain(trees)
            for t in [*stops[(stops > now.t) & (stops < end.t)].tolist(), end.t]:
                span = np.array([t - now.t])
                step = transient.solve(graph, logs, rates, span, np.empty(0, int), effort)
                logs, now = step.logs[0], Moment(t)
                drift, blur = drift + step.drift[0], blur + step.blur[0]
                np.maximum(self.peaks, logs[:-1], out=self.peaks)
                if (reached := faults[logs[faults] > -np.inf]).size:
                    raise lattice.fault(states.points(reached[:1])[:, 0], [t])
                for row in np.flatnonzero(times == t):
                    self.logs[row], self.leaks[row] = _sums(logs[:-1], index, cells.size), logs[-1]
                    self.errors[row] = drift + blur * np.clip(-self.logs[row], 1, 1e300)

    def highest(self, points: Floats) -> Floats:
        """The rates at their highest over time."""
        tables = [self._lattice.highest(points, trees, np.empty(0)) for trees in self._rates]
        return np.fmax.reduce(tables)

    def _chain(self, trees: list[Tree]) -> tuple[Graph, Floats, Integers]:
        lattice, size = self._lattice, self._states.size
        shifted, faults = restricted(
            self._states, lattice.steps, lambda x: lattice.highest(x, trees, np.empty(0))
        )
        chain = shifted.as_sparse()
        leak = chain.leak + SMALLEST_RATE * self._underflows(trees)
        sources = np.append(chain.graph.sources, leaking := np.flatnonzero(leak))
        targets = np.append(chain.graph.targets, np.full(leaking.size, size))
        graph, order = Graph(sources, targets, np.ones(size + 1, dtype=bool)).by_target()
        return graph, np.append(chain.matrix.data, leak[leaking])[order], faults

    def _underflows(self, trees: list[Tree]) -> Floats:
        """By state, how many rates are positive and too small for a float. They count as leaks."""
        lattice, found = self._lattice, np.zeros(self._states.size)
        counts = lattice.named(lattice.counts(self._states.points()))
        for reaction, tree in zip(lattice.network.reactions, trees, strict=True):
            if (
                small := (reaction.gated(tree, counts) < SMALLEST_RATE) & reaction.allows(counts)
            ).any():
                at = {name: x[small] for name, x in counts.items()}
                found[small] += evaluate_widely(tree, at).log_size() > -np.inf
        return found


def _sums(logs: Floats, index: Integers, size: int) -> Floats:
    """log Σ exp, by cell."""
    tops = np.full(size + 1, -np.inf)
    np.maximum.at(tops, index, logs)
    terms = np.nan_to_num(np.exp(logs - tops[index]))
    return np.minimum(tops + np.log(np.bincount(index, terms, size + 1)), 0)[:-1]
