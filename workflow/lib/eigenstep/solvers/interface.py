"""What every method receives and returns.

A direct method is a module with `solve(question, **settings) -> Estimate`, where `tol` counts as
a setting. An eigenfunction method is a module with

    eigenpairs(process, **settings) -> Modes
    eigenfunctions(modes, points) -> array
    evaluate(modes, question) -> Estimate
    choose(question, tol, **fixed settings) -> (Modes, Estimate), if it can meet a tolerance
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process

EPSILON = float(np.finfo(float).eps)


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
    """Probabilities and their errors, each of shape (times, states), and how they were found."""

    values: Floats
    errors: Floats
    method: str
    settings: Mapping[str, float] = field(default_factory=dict)

    @property
    def worst(self) -> float:
        # One error per time is held once, and broadcast over the states.
        return float((self.errors[:, 0] if self.errors.strides[1] == 0 else self.errors).max())


@dataclass(frozen=True)
class Modes:
    """The slowest eigenpairs of one eigenproblem. Row k of `vectors` belongs to eigenvalue k."""

    method: str
    process: Process
    M: int
    Upsilon: float | None
    eigenvalues: Floats
    vectors: Floats

    @property
    def K(self) -> int:
        return self.eigenvalues.size - 1

    @property
    def box(self) -> float:
        """The end of the interval in y."""
        return 2 * (self.Upsilon or 0)

    @property
    def settings(self) -> dict[str, float]:
        return {"M": self.M, "K": self.K} | (
            {} if self.Upsilon is None else {"Upsilon": self.Upsilon}
        )

    def up_to(self, K: int) -> "Modes":
        return replace(self, eigenvalues=self.eigenvalues[: K + 1], vectors=self.vectors[: K + 1])


def expansion(modes: Modes, question: Question, values: Floats, errors: Floats) -> Estimate:
    """The estimate of a sum over modes. At t = 0, where the sum converges worst, none is needed."""
    # The truth lies in [0, 1], which bounds the error wherever the estimate of it broke down.
    errors = np.fmin(errors, np.maximum(np.abs(values), np.abs(1 - values)))
    errors[np.isnan(values)] = np.inf
    if question.times[0] == 0:
        values[0], errors[0] = question.at_start(), 0
    return Estimate(values, errors, modes.method, modes.settings)
