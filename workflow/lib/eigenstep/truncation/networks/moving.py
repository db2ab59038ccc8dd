"""A set of states that moves with a distribution, for adaptive finite state projection.

The set is made for a horizon of time. A state's weight is the probability that passes through it
by then. Those of least weight are dropped, and the set grows from the edge of the others.
"""

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.truncation.networks.growth import Edge, RatesAt, at_edge, grown, threshold
from eigenstep.truncation.networks.restriction import TooManyStates, most_states
from eigenstep.truncation.networks.state_set import StateSet

_FEW = 20_000  # states that cost less than Python's overhead for making a set
_AIMED_GROWTH = 0.3  # of a set over its core; the horizon adapts to give about this
_MOST_GROWTH = 3.0
_LEAST_HEADROOM, _FIRST_HEADROOM = 1.0, 3.0  # added to the height of each state at the edge
_SPEED = 1.3  # of the probability at the edge, over the speed that was last seen
_EDGE_SHARE = 1.0  # of the loss allowed, for the weights below the threshold


class MovingSet:
    def __init__(self, lattice: Lattice, states: StateSet, values: Floats) -> None:
        self.lattice, self.states, self.values = lattice, states, values
        self.most = most_states(lattice)
        self.horizon_growth = 1.0  # the factor by which the next horizon should differ
        self._headroom = _FIRST_HEADROOM
        # From the last step that was tried: what it ended with, and the growth rate of that.
        self._ahead, self._rising = np.abs(self.values), np.zeros(self.states.size)

    def tried(self, final: Floats, occupation: Floats, leaked: float) -> None:
        """After a step. `leaked` is what left the set, as a share of what was allowed."""
        self._rising = np.subtract(final, self.values)
        self._rising /= np.maximum(np.abs(occupation), 1e-300)
        if leaked <= 1:
            self.values = final.copy()
            self._ahead = self.values
        else:
            self._ahead = np.maximum(np.abs(final), np.abs(self.values))
            self._headroom += 2

    def move(self, total: Floats, rates_at: RatesAt, horizon: float, allowed: float) -> float:
        """Make the set anew, given the total rate out of each state. Returns what is dropped."""
        weights = np.abs(self._ahead)
        weights *= 1 + horizon * total
        least = threshold(weights, _EDGE_SHARE * allowed)
        kept = np.flatnonzero(weights >= least)
        core = self.states.part(kept)
        outer = kept[at_edge(self.lattice, core)]
        heights = np.log(weights[outer] / least)
        rise = _SPEED * np.clip(horizon * self._rising[outer], 0, -np.log(least))
        edge = Edge(
            self.states.keys[outer],
            heights + rise + self._headroom,
            (heights / 2 + rise / _SPEED + 1) / horizon,
        )
        del weights, kept
        room = min(int(_MOST_GROWTH * core.size) + _FEW, self.most - core.size)
        if room < core.size / 50:
            raise TooManyStates(f"more than {core.size:,}", self.most)
        states = grown(self.lattice, core, edge, rates_at, room)
        if states.size > 1.1 * self.most:
            raise TooManyStates(f"more than {states.size:,}", self.most)
        self.values, dropped = states.carried(self.states, self.values)
        growth = (states.size - core.size + 1) / (core.size + _FEW)
        self.horizon_growth = float(np.clip(_AIMED_GROWTH / growth, 0.7, 3))
        self._headroom = max(0.85 * self._headroom, _LEAST_HEADROOM)
        self.states, self._ahead, self._rising = states, self.values, np.zeros(states.size)
        return dropped
