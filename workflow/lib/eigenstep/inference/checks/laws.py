"""The law of one count, given the data before it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep.inference.forecast import Shares, quantiles
from eigenstep.inference.hidden.laws import Law
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import special

_FAR = 1e-7  # a smaller tail has too few digits in a table whose error is absolute
_SPENT = 12.0  # a term whose logarithm is this far below the first ends the sum of such a tail
_MOST_TERMS = 2**16
_VALUES = 2**20  # counts times states, at once


@dataclass(frozen=True, eq=False)
class Table:
    """Of an exact count: the probabilities from `low` on, and a way to the logarithms of any."""

    low: int
    p: Floats
    logs: Callable[[Integers], Floats]

    @cached_property
    def moments(self) -> tuple[float, float]:
        mean = float(self.p @ (offsets := np.arange(self.p.size)))
        return self.low + mean, float(self.p @ (offsets - mean) ** 2)

    def cdf(self, n: Integers) -> Floats:
        return np.append(0, np.cumsum(self.p))[(n + 1 - self.low).clip(0, self.p.size)]

    def quantiles(self, shares: Shares) -> Integers:
        return self.low + quantiles(self.p, shares)

    @np.errstate(divide="ignore")
    def tails(self, n: Integers) -> Floats:
        """The logarithms of P(N < n), P(N = n) and P(N > n), as rows."""
        p, at = np.pad(self.p, 1), (n + 1 - self.low).clip(0, self.p.size + 1)
        below, above = np.cumsum(p) - p, np.cumsum(p[::-1])[::-1] - p
        found = np.log(np.array([below[at], p[at], above[at]]).clip(0))
        for i in np.flatnonzero(np.minimum(below, above)[at] + p[at] < _FAR):
            way = -1 if below[at[i]] < above[at[i]] else 1
            found[1, i], found[1 + way, i] = self._far_tail(int(n[i]), way)
        return found

    def _far_tail(self, n: int, way: int) -> tuple[float, float]:
        """log p of n, and of all the counts beyond it."""
        count = 32
        while True:
            states = np.arange(n, n + count) if way > 0 else np.arange(max(n - count, 0), n + 1)
            logs = self.logs(states)[::way]
            is_spent = logs[logs.size // 2 :].max() < logs.max() - _SPENT
            if is_spent or count >= _MOST_TERMS or (way < 0 and count >= n):
                return float(logs[0]), float(np.logaddexp.reduce(logs[1:]))
            count *= 4


@dataclass(frozen=True, eq=False)
class Mixture:
    """Of a count of hidden states: a law of observation, with its arguments in each state."""

    law: Law
    arguments: Sequence[Floats]
    weights: Floats  # the logarithms of the states' probabilities

    @cached_property
    def moments(self) -> tuple[float, float]:
        p, means = np.exp(self.weights), self.law.mean(*self.arguments)
        mean = float(p @ means)
        return mean, float(p @ (self.law.variance(*self.arguments) + (means - mean) ** 2))

    def cdf(self, n: Integers) -> Floats:
        return np.exp(self._tail(n, 0))

    def quantiles(self, shares: Shares) -> Integers:
        """By bisection, between the bounds of Cantelli's inequality."""
        (mean, variance), wanted = self.moments, np.array(list(shares.values()))
        odds = wanted / (1 - wanted)
        low = np.floor(mean - np.sqrt(variance / odds) - 1).clip(-1).astype(np.int64)
        high = np.ceil(mean + np.sqrt(variance * odds)).astype(np.int64)
        while (high - low > 1).any():
            is_above = self.cdf(middle := (low + high + 1) // 2) >= wanted
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return high

    def tails(self, n: Integers) -> Floats:
        """As for a `Table`."""
        return np.array([self._tail(n - 1, 0), self._mixed(n, self.law.logs), self._tail(n, 1)])

    def _tail(self, n: Integers, side: int) -> Floats:
        logs = self._mixed(n.clip(0), lambda *given: np.log(self.law.tails(*given)[side]))
        return np.where(n < 0, -math.inf, logs)

    @np.errstate(all="ignore")
    def _mixed(self, n: Integers, logs: Callable[..., Floats]) -> Floats:
        parts = np.array_split(n[:, None] + 0.0, 1 + n.size * self.weights.size // _VALUES)
        terms = (logs(part, *self.arguments) + self.weights for part in parts)
        return np.concatenate([special.logsumexp(each, axis=1) for each in terms])


@dataclass(frozen=True)
class Prediction:
    """The law that these entries of the counts share, in one of their columns."""

    law: Table | Mixture
    entries: Integers
    column: int = 0
