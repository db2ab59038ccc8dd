"""What every method receives and returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers, distribution, state_vector, vector
from eigenstep.processes.process import Process, examined
from eigenstep.solvers.settings import Settings


@dataclass(frozen=True)
class Question:
    """p_n(t) for these states and times, each sorted and without repeats."""

    process: Process
    times: Floats
    states: Integers
    initial: Mapping[int, float]

    @property
    def shape(self) -> tuple[int, int]:
        return self.times.size, self.states.size

    def at_start(self) -> Floats:
        """p_n(0) for the states asked."""
        starts = np.array(list(self.initial))
        columns = np.minimum(np.searchsorted(self.states, starts), self.states.size - 1)
        asked = self.states[columns] == starts
        values = np.zeros(self.states.size)
        values[columns[asked]] = np.array(list(self.initial.values()))[asked]
        return values


@dataclass(frozen=True)
class Estimate:
    """Probabilities of shape (times, states), their errors, and how they were found."""

    values: Floats
    errors: Floats  # of the same shape, or a single column that holds for every state
    method: str
    settings: Settings = field(default_factory=dict)

    @property
    def worst(self) -> float:
        return float(self.errors.max())

    @property
    def each_error(self) -> Floats:
        """The errors in the shape of the values; read-only if they come from a single column."""
        shape = self.values.shape
        return self.errors if self.errors.shape == shape else np.broadcast_to(self.errors, shape)

    @property
    @np.errstate(divide="ignore")
    def logs(self) -> Floats:
        return np.log(self.values)

    def widened(self, error: float) -> "Estimate":
        """With a further absolute error in every value."""
        return replace(self, errors=self.errors + error) if error else self


def from_logs(logs: Floats, relative: Floats, method: str) -> Estimate:
    """The error is 0 only where p is exactly 0, and not where it has underflowed."""
    values = np.exp(logs)
    errors = relative * values
    return Estimate(values, np.add(errors, math.ulp(0), out=errors, where=logs > -np.inf), method)


@dataclass(frozen=True)
class Layout:
    """Times and states as the user gave them: in any order, perhaps repeated."""

    times: Floats
    states: Integers
    sorted_times: Floats
    sorted_states: Integers

    def question(self, process: Process, initial: object) -> Question:
        return self.posed(process, distribution(initial))

    def posed(self, process: Process, weights: Mapping[int, float]) -> Question:
        """From a distribution that is already checked."""
        states = self.sorted_states
        process = examined(process, (min(weights), max(weights), states[0], states[-1]))
        return Question(process, self.sorted_times, states, weights)

    def arrange(self, table: Floats) -> Floats:
        """A table over a question's times and states, in the user's order."""
        if self.sorted_times is not self.times:
            table = table[np.searchsorted(self.sorted_times, self.times)]
        if self.sorted_states is not self.states:
            table = table[:, np.searchsorted(self.sorted_states, self.states)]
        return table


def layout(times: ArrayLike, states: ArrayLike) -> Layout:
    t, n = vector(times, "times") + 0.0, state_vector(states, "states")
    if t.size * n.size > limits.VALUES:
        raise InputError(
            f"{t.size:,} times by {n.size:,} states is past the limit of {limits.VALUES:,} values. "
            "Ask for fewer at once."
        )
    return Layout(
        t,
        n,
        t if (t[1:] > t[:-1]).all() else np.unique(t),
        n if (n[1:] > n[:-1]).all() else np.unique(n),
    )
