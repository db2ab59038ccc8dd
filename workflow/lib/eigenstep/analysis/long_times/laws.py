"""Distributions over the states: as an array, or in a closed form that needs none."""

import bisect
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.solvers.closed_form.saddle import Chance, log_binomial, log_poisson

_CHUNK = 2**16


class Law(Protocol):
    @property
    def mean(self) -> float: ...

    def at(self, states: Integers) -> Floats: ...

    def array(self) -> Floats:
        """Indexed by n."""


@dataclass(frozen=True)
class Tabulated:
    values: Floats
    low: int = 0  # the state of the first value

    @property
    def mean(self) -> float:
        return self.low + float(self.values @ np.arange(self.values.size))

    def at(self, states: Integers) -> Floats:
        return np.append(self.values, 0)[(states - self.low).clip(-1, self.values.size)]

    def array(self) -> Floats:
        if self.low + self.values.size > limits.VALUES:
            raise _too_long(self.mean)
        return np.pad(self.values, (self.low, 0))


def _too_long(mean: float) -> AccuracyError:
    return AccuracyError(
        f"the distribution has its mean at {mean:.12g}, and needs an array past the limit of"
        f" {limits.VALUES:,} values. A study gives it at the states you name."
    )


@dataclass(frozen=True)
class NegativeBinomial:
    """The stationary law of birth mu1 n + immigration and death mu2 n, moved up by `shift`."""

    mu1: float
    mu2: float
    immigration: float
    shift: int = 0

    @property
    def mean(self) -> float:
        return self.shift + self.immigration / (self.mu2 - self.mu1)

    def at(self, states: Integers) -> Floats:
        return np.where(states < self.shift, 0, np.exp(self._log(states - self.shift)))

    @np.errstate(all="ignore")
    def _log(self, counts: Integers) -> Floats:
        k = np.maximum(counts, 0.0)
        if self.immigration > 1e300 * self.mu1:
            log_mean = np.log(self.immigration) - np.log(self.mu2)
            return log_poisson(k, Chance(np.asarray(self.immigration / self.mu2), log_mean))
        size = np.full(k.shape, self.immigration / self.mu1)
        ratio, rest = self.mu1 / self.mu2, (self.mu2 - self.mu1) / self.mu2
        # Each logarithm is taken from the smaller of the two, which has the more digits.
        logs = (np.log(rest), np.log1p(-rest)) if rest < 0.5 else (np.log1p(-ratio), np.log(ratio))
        return np.log(size / (size + k)) + log_binomial(
            size, k, *map(Chance, np.array([rest, ratio]), logs)
        )

    def array(self) -> Floats:
        """It ends where the values underflow, or where they are negligible if that is far out."""
        first = min(math.ceil(self.mean) + 1, limits.VALUES)

        def end(depth: float) -> int:
            return first + bisect.bisect(
                range(first, limits.VALUES),
                False,
                key=lambda n: self._log(np.array([n]))[0] < depth,
            )

        size = min(end(-745), max(end(-60), limits.TRUNCATION))
        if size == limits.VALUES:
            raise _too_long(self.mean)
        values = np.empty(size)
        for start in range(0, size, _CHUNK):
            values[start : start + _CHUNK] = self.at(np.arange(start, min(start + _CHUNK, size)))
        return values
