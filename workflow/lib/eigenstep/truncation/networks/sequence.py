"""Ever better sets of states of a network without time, for the questions that have no horizon."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.chain import SparseChain
from eigenstep.chains.sparse_gth.elimination import SparseFactors
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import state_text
from eigenstep.processes.networks.routes import distances, route
from eigenstep.truncation.networks.growth import Edge, at_edge, grown, threshold
from eigenstep.truncation.networks.restriction import (
    RatesAt,
    TooManyStates,
    most_states,
    restricted,
)
from eigenstep.truncation.networks.state_set import StateSet

# Every state loses probability at this rate, so that the time spent in a closed class is finite.
TRICKLE = 1e-250
_FEW = 4000  # states that cost less than Python's overhead for making a set
_GROWTH = 2.0  # the most states that are added, as a multiple of those kept
_HEADROOM, _SPARED = 4.0, 1e-4  # added to each height; and the share of the threshold that is kept
_STATE_BYTES = 200  # besides the factors
_TELLING = 0.1  # of the limit; from there on the size of the factors foretells that of the next
_MOST_TURNS = 80
_PRUNING_TURNS = 12  # after these no state is dropped, so that the sets cannot go round in circles


class TooDense(TooManyStates):
    """The factors of the chain would not fit, or would take too long."""


class Sequence:
    """The present set, its chain, and how to get the next. What jumps out of it leaks."""

    def __init__(self, lattice: Lattice, states: StateSet, rates_at: RatesAt, what: str) -> None:
        self.lattice, self.rates_at, self.what = lattice, rates_at, what
        self._pinned, self._turn, self._work = states.points(), 0, 0.0
        self._most = int(most_states(lattice) / 2 * limits.EFFORT.get() ** 0.5)
        self._take(states)

    def _take(self, states: StateSet) -> None:
        if states.size > self._most:
            raise TooDense(f"more than {states.size:,}", self._most)
        self.states = states
        shifted, self._faults = restricted(states, self.lattice.steps, self.rates_at)
        self.chain: SparseChain = shifted.as_sparse()
        self.total = shifted.total.copy()
        vars(self).pop("counts", None)

    @cached_property
    def counts(self) -> Floats:
        return self.lattice.counts(self.states.points())

    def factors(self, loss: Floats | float = 0.0) -> SparseFactors:
        plan, size = self.chain.elimination, self.states.size
        self._work += plan.work
        excess = max(
            (plan.memory + _STATE_BYTES * size) / limits.NETWORK_BYTES,
            (self._work / limits.FACTOR_WORK / limits.EFFORT.get()) ** 0.5,
        )
        most = int(float(f"{size / excess:.1e}"))
        if excess > 1:
            raise TooDense(f"more than {size:,}", min(most, size - 1))
        if excess > _TELLING:  # the factors of a larger set take no less for each state
            self._most = min(self._most, max(most, size))
        return plan.factors(self.chain.leak + loss + TRICKLE)

    def require_sound(self, occupation: Floats) -> None:
        """Refuses a faulty rate at a state that is reached."""
        if (reached := self._faults[occupation[self._faults] > 0]).size:
            first = reached[[occupation[reached].argmax()]]
            raise self.lattice.fault(self.states.points(first)[:, 0])

    def on_states(self, points: Floats, weights: Floats | float = 1.0) -> Floats:
        """A vector with these weights at points that are pinned."""
        values = np.zeros(self.states.size)
        np.add.at(values, self.states.index(points), weights)
        return values

    def nearest(self, goal: Floats, among: NDArray[np.bool_]) -> Floats:
        """The point that is nearest to these counts."""
        candidates = np.flatnonzero(among)
        best = candidates[[distances(self.counts[:, candidates], goal).argmin()]]
        return self.states.points(best)[:, 0]

    def route(self, start: Floats, goal: Floats) -> Floats:
        """Towards a well. Refuses one that is too far to hold."""
        if (found := route(self.lattice, self.rates_at, start, goal)) is None:
            raise AccuracyError(
                f"the {self.what}, if there is one, may depend on states near"
                f" {state_text(dict(zip(self.lattice.network.species, goal, strict=True)))}, where"
                " the network would stay long. They are too far away to hold. Set max_state, or use"
                " simulate."
            )
        return found

    def pin(self, points: Floats) -> None:
        """These are in every later set."""
        self._pinned = np.hstack([self._pinned, points])

    def take_pinned(self) -> None:
        self._take(self.states.including(self._pinned))

    def improve(self, visits: Floats, allowed: float, may_drop: bool = True) -> None:
        """On to a set from which about `allowed` would leak, given the visits to each state."""
        if (turn := self._turn + 1) > _MOST_TURNS or not allowed > 1e-290:
            raise AccuracyError(
                f"the {self.what}, if there is one, rests on probabilities too small to resolve on"
                f" {self.states.size:,} states. Set max_state, or use a smaller system."
            )
        visits = np.minimum(np.nan_to_num(np.abs(visits)), 1e290)
        least, self._turn = threshold(visits, allowed), turn
        drops = may_drop and turn <= _PRUNING_TURNS
        kept: Integers = np.flatnonzero(visits > (_SPARED * least if drops else -1))
        core = self.states.part(kept)
        outer = kept[at_edge(self.lattice, core)]
        outer = outer[visits[outer] >= least]
        heights = np.log(visits[outer]) - np.log(least) + _HEADROOM
        edge = Edge(self.states.keys[outer], heights, np.zeros(outer.size))
        states = grown(self.lattice, core, edge, self.rates_at, int(_GROWTH * core.size) + _FEW)
        self._take(states.including(self._pinned))
