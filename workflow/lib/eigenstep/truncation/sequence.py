"""The states that a process with longer jumps reaches below a cut, as a graph of rates."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.band import Band, Factors
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import csgraph, sparse
from eigenstep.processes.faults import fault_at, faulty_states
from eigenstep.processes.reach import Reach
from eigenstep.truncation.restriction import Generator

_FIRST_CUT = 256  # states above the start, besides a few of the longest jumps


@dataclass(frozen=True)
class Chain:
    """Its places are the reachable states and, where there are bursts, their carriers."""

    rates: Any  # sparse, from the row to the column
    n: Integers  # the state at or below each place
    timed: NDArray[np.bool_]  # the places that are states
    leaving: Floats  # the rate of the jumps past the cut, which are left out
    top: int
    last: bool  # no higher cut follows

    @property
    def whole(self) -> bool:
        return not self.leaving.any()

    @cached_property
    def outflow(self) -> Floats:
        return np.asarray(self.rates.sum(axis=1)).ravel()

    @cached_property
    def labels(self) -> Integers:
        """Places that lead to each other share a label."""
        return csgraph.connected_components(self.rates, connection="strong")[1]

    @cached_property
    def closed(self) -> list[Integers]:
        """The places of each class that is never left, nor only because of the cut."""
        sources, targets = self.rates.nonzero()
        left = self.labels[sources][self.labels[sources] != self.labels[targets]]
        shut = np.setdiff1d(self.labels, left)
        classes = [np.flatnonzero(self.labels == label) for label in shut]
        return [places for places in classes if places.size > 1 or not self.leaving[places[0]]]

    def start(self, initial: Mapping[int, float]) -> Floats:
        weights = np.zeros(self.n.size)
        weights[self.n.searchsorted(list(initial))] = list(initial.values())
        return weights

    def factors(self, places: Integers, shift: complex = 0) -> Factors:
        """Of shift - A on these places alone. What leads out of them is lost."""
        rows = self.rates[places]
        outside = np.ones(self.n.size)
        outside[places] = 0
        inner = rows[:, places].tocoo()
        lengths = inner.col - inner.row
        down, up = (int((sign * lengths).max(initial=1)) for sign in (-1, 1))
        moves = np.zeros((down + up + 1, places.size))
        moves[down + lengths, inner.row] = inner.data
        return Band(moves, down).factorised_exactly(rows @ outside + shift * self.timed[places])

    def by_state(self, places: Integers, weights: Floats) -> Floats:
        """The distribution with these weights on these places, as an array indexed by n."""
        held = self.timed[places]
        result = np.zeros(self.n[-1] + 1)
        result[self.n[places][held]] = weights[held] / weights[held].sum()
        return result


def chains(found: Reach, starts: Iterable[int], what: str) -> Iterator[Chain]:
    """Ever higher cuts. Raises once the caller has turned down the last."""
    process, starts = found.process, sorted(starts)
    stride = 2 if process.bursts else 1
    down, up = (stride * step for step in process.longest_steps)
    room = (
        min(limits.WINDOW, limits.BAND / 4 / (up + down), limits.ELIMINATION_WORK / (up * down))
        // stride
    )
    highest = min(int(room), found.high)
    top = min(starts[-1] + _FIRST_CUT + 4 * up, highest)
    while starts[-1] <= top:
        chain = _chain(found, starts, top, top == highest)
        yield chain
        if chain.last or chain.whole:
            break
        top = min(2 * top, highest)
    raise AccuracyError(
        f"the {what}, if there is one, depends on states above {min(top, highest):,}, past the"
        " limit of what can be held. Set max_state."
    )


def _chain(found: Reach, starts: list[int], top: int, last: bool) -> Chain:
    process = found.process
    rates = process.table(np.arange(top + 1.0))
    # Rates that overflow end the states early; the bound on the tail answers for them.
    if (vast := np.flatnonzero(rates[:, starts[-1] + 1 :].max(axis=0) > 1e250)).size:
        top, last = starts[-1] + int(vast[0]), True
    generator = Generator.of(tuple(step for step, _ in process.channels), rates[:, : top + 1])
    band, stride = generator.band, generator.stride
    size = band.moves.shape[1]
    offsets = np.arange(-band.down, band.up + 1)
    graph = sparse.dia_array((band.moves, -offsets), shape=(size, size)).T.tocsr()
    graph.eliminate_zeros()
    reached = np.zeros(size, dtype=bool)
    for place in stride * (np.array(starts) + 1):
        if not reached[place]:
            reached[csgraph.breadth_first_order(graph, place, return_predecessors=False)] = True
    if (faulty := reached[stride:-1:stride] & faulty_states(rates[:, : top + 1])).any():
        raise fault_at(process, int(np.argmax(faulty)))
    # The sink goes, and the carrier before it, which would have nowhere to drop a burst.
    places = np.flatnonzero(reached[: size - stride])
    leaving = np.asarray(graph[places][:, size - stride :].sum(axis=1)).ravel()
    return Chain(
        graph[places][:, places], places // stride - 1, places % stride == 0, leaving, top, last
    )
