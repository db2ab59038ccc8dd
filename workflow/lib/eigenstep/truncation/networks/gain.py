"""How large the counts could become on the paths that a truncation has lost.

An expectation can rest on very little probability, as when a rare arrival then multiplies. So the
rate equations are followed from the states just outside each set, to the end of the run. They also
start just after each reaction that was too rare to be seen. That is an estimate, since noise takes
some paths further.
"""

from collections.abc import Iterator

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.networks import fluid
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import UNBOUNDED, extent, nearest_firing
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.survey import survey

_SAMPLED = 256  # states of a set, besides its likeliest and its outermost
_PER_JUMP = 2  # states outside that are kept for each kind of jump
_MOST_PATHS = 400
_PARTS = 3  # into which each step is divided, where rates change in time
_MOST_EDGES = 3000
_MOMENTS = 3  # at which rates that change in time are frozen, to look for wells


class Exits:
    """Collects states just outside the sets of a run."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice, self._found = lattice, list[tuple[float, Floats]]()
        self._unseen = set(range(len(lattice.steps)))  # the kinds of jump that no state has had

    def note(self, states: StateSet, values: Floats, since: float) -> None:
        """The set has been held from the time `since`."""
        lattice = self._lattice
        sampled = np.linspace(0, states.size - 1, _SAMPLED).astype(np.int64)
        order = np.unique(np.append(sampled, values.argmax()))
        outermost = np.hstack(
            [x[:, np.append(x.argmin(axis=1), x.argmax(axis=1))] for _, x in states.chunks()]
        )
        found = [outermost[:, np.append(outermost.argmin(axis=1), outermost.argmax(axis=1))]]
        counts = lattice.counts(points := states.points(order))
        for jump, shift in enumerate(states.shifts(lattice.steps).tolist()):
            is_open = states.find(states.keys[order], shift) < 0
            fires = (values[order] != 0) & (lattice.room(counts, np.full(order.size, jump)) > 0)
            if (fires := fires & lattice.may_jump(jump, counts)).any():
                self._unseen.discard(jump)
            is_open &= fires
            likeliest = np.flatnonzero(is_open)[np.argsort(-values[order][is_open])[:_PER_JUMP]]
            found.append(points[:, likeliest] + lattice.steps[jump][:, None])
        self._found.append((since, np.hstack(found)))

    def highest(self, edges: Floats) -> Floats:
        """By species. `edges` are the ends of the run's steps, or 0 and ∞ for a limit."""
        lattice, end = self._lattice, float(edges[-1])
        since = np.concatenate([np.full(x.shape[1], t) for t, x in self._found])
        points = np.hstack([x for _, x in self._found])
        outermost = points.argmax(axis=1)
        # The earliest have the longest to grow, and the outermost the least far to go.
        spread = np.linspace(0, 1, _MOST_PATHS) ** 2 * (since.size - 1)
        kept = np.union1d(spread.astype(np.int64), outermost)
        stops: Floats | None = edges[-1:] if end < np.inf else None
        if lattice.network.depends_on_time:
            count = min(_PARTS * (edges.size - 1), max(_MOST_EDGES, edges.size - 1))
            stops = np.interp(
                np.linspace(0, edges.size - 1, count + 1), np.arange(edges.size), edges
            )
        points = np.column_stack([points[:, kept], *(seeds := list(self._after_unseen(end)))])
        since = np.append(since[kept], np.zeros(len(seeds)))
        highest = fluid.fates(lattice, points, since, stops).peaks.max(axis=1)
        moments = np.linspace(0, end, _MOMENTS) if lattice.network.depends_on_time else [0.0]
        for t in moments:
            wells = survey(Lattice(lattice.network.frozen(float(t)))).attractors
            highest = np.maximum(highest, wells.max(axis=1, initial=0))
        return highest

    def _after_unseen(self, end: float) -> Iterator[Floats]:
        """For each reaction that can fire but has not, the point to which it first would lead."""
        lattice, network, until = self._lattice, self._lattice.network, min(end, UNBOUNDED)
        unseen = np.flatnonzero(np.isin(lattice.jump_of, list(self._unseen)))
        if unseen.size:
            box, start = extent(lattice, lattice.start, until), lattice.counts(lattice.start)
        for index in unseen.tolist():
            gate = nearest_firing(network, network.reactions[index], box, start, until)
            if gate is not None:
                yield gate[lattice.free] + lattice.steps[lattice.jump_of[index]]
