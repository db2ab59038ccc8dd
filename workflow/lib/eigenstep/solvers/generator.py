"""How the solvers see a process: as the generator A of dp/dt = A p, on a window of states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.reach import Reach
from eigenstep.solvers.resolvent import Solver, resolvent

_SPARE = 1000  # states kept beyond those asked for, besides as many again


@dataclass(frozen=True)
class Generator:
    """The jumps on a window, which has a sink at each end for those that leave it."""

    steps: tuple[int, ...]
    rates: Floats  # a row for each step, and a column for each state and sink

    @cached_property
    def outflow(self) -> Floats:
        return self.rates.sum(axis=0)

    def resolvent(self, shift: float, slack: float = 0) -> Solver:
        """The map v -> (shift - A)^-1 v. Rounding may change the shift by the share `slack`."""
        birth, death = self.rates
        return resolvent(birth, death, shift, slack)


class RateCache:
    """The checked rates of a process, on a range of states that moves and grows as needed."""

    def __init__(self, states: Reach) -> None:
        self.states = states
        self.steps = tuple(states.process.jumps)
        self.low = 0
        self.rates = np.empty((len(self.steps), 0))

    def cover(self, low: int, high: int) -> bool:
        """Hold the states low..high. Returns whether `low` and `rates` had to change."""
        if self.low <= low and high < self.low + self.rates.shape[1]:
            return False
        spare = high - low + _SPARE
        self.low = max(low - spare, self.states.low)
        top = max(min(high + spare, self.states.usable), high)
        self.rates = np.array(self.states.rates(self.low, top))
        return True

    def generator(self, low: int, high: int) -> Generator:
        self.cover(low, high)
        rates = np.zeros((len(self.steps), high - low + 3))
        rates[:, 1:-1] = self.rates[:, low - self.low : high + 1 - self.low]
        return Generator(self.steps, rates)
