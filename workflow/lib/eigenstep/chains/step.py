"""What a stepper is allowed and what it returns, and the memory that it works in."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats


@dataclass(frozen=True)
class Tails:
    """Asks for each p_n to the error `relative`, but for errors that add up to `floor`."""

    relative: float
    floor: float


@dataclass(frozen=True)
class Allowance:
    """For one step."""

    error: float  # in the 1-norm
    passing: float  # a further error within the step, which does not build up
    tails: Tails | None

    @property
    def negligible(self) -> float:
        """The probability that may leave a truncation."""
        return self.tails.floor if self.tails else self.error


@dataclass(frozen=True)
class Step(ABC):
    final: Floats  # the distribution at its end; after a failure, enough of it to show a leak
    error: float | None  # that it adds, in the 1-norm; None if the step failed
    growth: float  # the factor by which the step could change and still succeed
    solves: float  # its cost, in tridiagonal solves
    passing: float  # a further error within the step, which is gone at its end
    omitted: Floats | None  # with Tails, about the error of each p_n within the step

    @abstractmethod
    def at(self, fractions: Floats) -> Floats:
        """The distribution at these fractions of the step, a row each."""


class Space:
    """One buffer for every step, since fresh pages cost as much as the arithmetic."""

    def __init__(self) -> None:
        self._buffer = np.empty(0)

    def of(self, *shape: int) -> Floats:
        """An array of any content, valid until the next call."""
        if self._buffer.size < (size := math.prod(shape)):
            self._buffer = np.empty(3 * size // 2)
        return self._buffer[:size].reshape(shape)
