"""A set of states that moves with a distribution, for adaptive finite state projection.

The set is made for a horizon of time. A state's weight is the probability that passes through it
by then. Those of least weight are dropped, and the set grows from the edge of the others.
"""

import math

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.truncation.networks.growth import Edge, at_edge, grown, slopes_at, threshold
from eigenstep.truncation.networks.restriction import RatesAt, TooManyStates, most_states
from eigenstep.truncation.networks.state_set import StateSet

_FEW = 20_000  # states that cost less than Python's overhead for making a set
_MOST_GROWTH = 3.0  # of a set over its core
_FULLEST = 0.9  # share of the most states that a core may take
# These were tuned on a range of networks. They change the time that a run takes, and not its error.
_MARGIN = 0.15  # the growth of a set over its core that any horizon needs
_STATE_POWER = 1.45  # of the states, as which the cost grows: the fastest state gets faster too
_FIRST_HEADROOM = 4.0  # added to the height of each state at the edge; it adapts to the leak
_AIMED_LEAK = 0.6  # of what a step is allowed
_SPEED = 1.5  # of the probability at the edge, over the speed that was last seen
_AGAIN = 0.55  # of that speed, when a step that has shown the way is repeated
_EDGE_SHARE = 0.01  # of what passes through the states below the threshold, about what leaks


class MovingSet:
    def __init__(self, lattice: Lattice, states: StateSet, values: Floats) -> None:
        self.lattice, self.states, self.values = lattice, states, values
        self.most = most_states(lattice)
        self.is_cut = False  # the last set could not grow as far as it was meant to
        self._overflows = 0  # steps that leaked from a set of the largest size
        self._growth = 1.0  # of the last set over its core
        self._headroom, self._leaked = _FIRST_HEADROOM, _AIMED_LEAK
        # From the last step that was tried: what it ended with, and the growth rate of that.
        self._ahead, self._rising = np.abs(self.values), np.zeros(self.states.size)

    def longer(self, overhead: float) -> float:
        """The best factor for the horizon, if that is spreading this share of the cost."""
        aim = _MARGIN + overhead / (_STATE_POWER - overhead)
        aim = min(aim, self.most / self.states.size * (1 + self._growth) / 2 - 0.5)
        return min(max(aim / self._growth, 0.7), 3)

    def tried(self, final: Floats, occupation: Floats, leaked: float, is_taken: bool) -> None:
        """After a step. `leaked` is what left the set, as a multiple of what was aimed for."""
        self._rising = np.subtract(final, self.values)
        self._rising /= np.maximum(np.abs(occupation), 1e-300)
        if is_taken:
            self.values = final.copy()
            self._ahead = self.values
        else:
            self._ahead = np.maximum(np.abs(final), np.abs(self.values))
            self._rising *= _AGAIN
            self._overflows += self.states.size >= self.most
        self._leaked = max(self._leaked, leaked)

    def move(self, total: Floats, rates_at: RatesAt, horizon: float, allowed: float) -> float:
        """Make the set anew, given the total rate out of each state. Returns what is dropped."""
        change = math.log(self._leaked / _AIMED_LEAK) / 3
        change = min(max(change, -1 - self._headroom / 6), 0 if self.is_cut else 2)
        self._headroom, self._leaked = max(self._headroom + change, 0), 1e-30
        weights = np.abs(self._ahead)
        weights *= 1 + _EDGE_SHARE * horizon * total
        least = threshold(weights, allowed)
        kept = np.flatnonzero(weights >= least)
        core = self.states.part(kept)
        outer = kept[at_edge(self.lattice, core)]
        heights = np.log(weights[outer] / least)
        rise = _SPEED * np.clip(horizon * self._rising[outer], 0, -np.log(least))
        edge = Edge(
            self.states.keys[outer],
            heights + rise + self._headroom,
            (heights / 2 + rise / _SPEED + 1) / horizon,
            slopes_at(self.lattice, self.states, self._ahead, outer),
        )
        del weights, kept
        if core.size > _FULLEST * self.most or self._overflows > 1:
            raise TooManyStates(f"more than {self.most:,}", self.most)
        room = min(int(_MOST_GROWTH * core.size) + _FEW, self.most - core.size)
        states = grown(self.lattice, core, edge, rates_at, room)
        self.values, dropped = states.carried(self.states, self.values)
        self.is_cut = states.size >= core.size + 0.9 * room
        self._growth = (states.size - core.size + 1) / (core.size + _FEW)
        self.states, self._ahead, self._rising = states, self.values, np.zeros(states.size)
        return dropped
