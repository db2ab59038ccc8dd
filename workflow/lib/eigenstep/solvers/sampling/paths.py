"""Exact sample paths, many at a time. Each round moves every path on to its next event."""

from typing import Protocol

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.faults import fault_at, faulty_states
from eigenstep.processes.reach import Reach
from eigenstep.truncation.restriction import RateCache

ROUND_COST = 1500  # Python's overhead per round of jumps, in jumps


class Events(Protocol):
    cost: float  # of an event, next to one of a process with steps of ±1 and no time

    def next(
        self, n: Integers, clock: Floats, random: np.random.Generator
    ) -> tuple[Floats, Integers]:
        """For each path, the time of its next event and the step then, which may be 0."""

    def keep(self, paths: np.typing.NDArray[np.bool_]) -> None:
        """Forget the other paths."""


class Direct:
    """Gillespie's direct method, for rates that do not depend on time."""

    def __init__(self, states: Reach) -> None:
        self.cache, self.process = RateCache(states), states.process
        self.steps = np.array(self.cache.steps[: self.process.kinds_of_event])
        self.cost = 1.0 if self.steps.size <= 2 else 3.0

    def next(
        self, n: Integers, clock: Floats, random: np.random.Generator
    ) -> tuple[Floats, Integers]:
        index = self.index(n)
        later = clock + self.wait[index] * (random.standard_exponential(n.size) + 1e-300)
        chance = random.random(n.size)
        if self.steps.size == 2:
            steps = np.where(chance < self.shares[0, index], *self.steps)
        else:
            # Each state's cumulative shares are moved up by its index, so one search serves all.
            found = self.ladder.searchsorted(index + chance, side="right")
            steps = self.steps[(found - index * self.steps.size).clip(0, self.steps.size - 1)]
        if self.process.bursts:
            steps = with_bursts(steps, self.cache.rates[-1, index], random)
        return later, steps

    def index(self, n: Integers, margin: int = 0) -> Integers:
        """Of these states in the tables, which are made to hold them. Refuses faulty rates."""
        low, high = int(n.min()), int(n.max())
        if high - low >= limits.TRUNCATION:
            raise InputError(
                f"gillespie: the paths spread over more than the limit of {limits.TRUNCATION:,}"
                " states. Ask for earlier times, or set max_state."
            )
        states = self.cache.states
        low, high = max(low - margin, states.low), max(min(high + margin, states.usable), high)
        if self.cache.cover(low, high):
            self.faulty = faulty_states(self.cache.rates)
            rates = np.cumsum(np.where(self.faulty, 0, self.cache.rates[: self.steps.size]), axis=0)
            total = np.abs(rates[-1])  # a rate of -0 must not turn the clock back
            self.wait, self.shares = 1 / total, np.nan_to_num(rates / total, nan=1)
            self.ladder = (self.shares + np.arange(self.wait.size)).T.ravel()
        index = n - self.cache.low
        if not self.process.is_birth_death and (faulty := self.faulty[index]).any():
            raise fault_at(self.process, int(n[faulty][0]))
        return index

    def keep(self, paths: np.typing.NDArray[np.bool_]) -> None:
        pass


def with_bursts(steps: Integers, sizes: Floats, random: np.random.Generator) -> Integers:
    """Draws the size of each burst, which stands as a step of 0."""
    bursts = steps == 0
    steps[bursts] = random.geometric(1 / (1 + sizes[bursts])) - 1
    return steps
