"""The closed equations for the moments of a vector of counts, where every rate is linear in them.

With the multi-indices α and β, the cumulants obey

    dκ_α/dt = J_0[α] + Σ_s Σ_(0 < β ≤ α) C(α, β) J_s[β] κ_(α - β + e_s),

where J_0[β] is the sum of intercept × step^β over the jumps, and J_s[β] that of the slope in
species s. The factorial moments obey the same, with Σ_β C(α, β) J_0[β] F_(α - β) for the first term
and with falling powers: (step)_β in J_0, and (step + e_s)_β - (e_s)_β in J_s. No order depends on a
higher one. Cumulants keep the digits of a spread beside a large mean. Factorial moments are sums of
positive terms, and so keep theirs at any order.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.multivariate import Index
from eigenstep.processes.networks.first_order import Channel


@dataclass(frozen=True)
class Equations:
    """y' = A y, where y holds 1 and then the cumulants or the factorial moments, by order."""

    species: int
    order: int
    factorial: bool

    @cached_property
    def indices(self) -> list[Index]:
        chosen = (
            itertools.combinations_with_replacement(range(self.species), k)
            for k in range(self.order + 1)
        )
        return [tuple(map(each.count, range(self.species))) for each in itertools.chain(*chosen)]

    @cached_property
    def blocks(self) -> list[slice]:
        """The part of y that each order from 1 on takes."""
        ends = [math.comb(self.species + k, k) for k in range(self.order + 1)]
        return [slice(*pair) for pair in itertools.pairwise(ends)]

    def of_step(self, step: Sequence[int]) -> Floats:
        """J of a jump whose intercept and slopes are all 1, of shape (1 + species, indices)."""
        rows = (self._of_channel(step, source) for source in range(1 + self.species))
        return np.array([list(map(_as_float, row)) for row in rows])

    def exact_jumps(self, rates: Iterable[tuple[Channel, Fraction]]) -> NDArray[Any]:
        """J in fractions, from the coefficients of some channels."""
        found = np.zeros((1 + self.species, len(self.indices)), dtype=object)
        for (step, source), rate in rates:
            row = np.array(self._of_channel(step, source), dtype=object)
            found[source, row != 0] += rate * row[row != 0]
        return found

    def exact_matrix(self, rates: Iterable[tuple[Channel, Fraction]]) -> NDArray[Any]:
        return self.matrix(self.exact_jumps(rates))

    def _of_channel(self, step: Sequence[int], source: int) -> list[int]:
        if not source:
            return [self._power(step, beta) for beta in self.indices]
        before = [count * self.factorial for count in self.indices[source]]
        after = [count + change for count, change in zip(before, step, strict=True)]
        return [self._power(after, beta) - self._power(before, beta) for beta in self.indices]

    def of_bursts(self, size: Floats) -> Floats:
        """The same for one species, and for geometric steps of each mean size."""
        moments = [np.ones_like(size)]
        for k in range(1, self.order + 1):
            # A step is 0, or else 1 more than another of the same law.
            lower = sum(float(math.comb(k, j)) * moments[j] for j in range(k))
            moments.append(size * (k * moments[-1] if self.factorial else lower))
        own = np.stack(moments, axis=-1)
        with_parent = own.copy()
        if self.factorial:
            with_parent[..., 2:] += np.arange(2, self.order + 1) * own[..., 1:-1]
        return np.stack([own, with_parent], axis=-2)

    def matrix(self, jumps: Floats) -> Floats:
        """A from J, for any leading axes."""
        found = np.zeros((*jumps.shape[:-2], len(self.indices), len(self.indices)), jumps.dtype)
        for source, (rows, columns, betas, ways) in enumerate(self._terms):
            found[..., rows, columns] += ways.astype(jumps.dtype) * jumps[..., source, betas]
        return found

    def start(self, initial: Mapping[Index, float]) -> Floats:
        return np.array(list(map(_as_float, self.exact_start(initial))))

    def exact_start(self, initial: Mapping[Index, float]) -> NDArray[Any]:
        """y for a law of the counts, in fractions."""
        weights = {n: Fraction(p) for n, p in initial.items()}
        total = sum(weights.values())
        found = {
            alpha: sum(p * self._power(n, alpha) for n, p in weights.items()) / total
            for alpha in self.indices
        }
        return np.array(list(found.values())) if self.factorial else self.cumulants(found)

    def cumulants(self, raw: Mapping[Index, Any]) -> NDArray[Any]:
        """y from the moments about 0."""
        found = {alpha: raw[alpha] for alpha in self.indices}
        for alpha in self.indices[1:]:
            found[alpha] -= sum(
                ways * raw[beta] * found[less(alpha, beta)] for beta, ways in parts(_lowered(alpha))
            )
        return np.array(list(found.values()))

    def _power(self, x: Sequence[int], beta: Index) -> int:
        pairs = zip(x, beta, strict=True)
        return math.prod(a - j * self.factorial for a, k in pairs if k for j in range(k))

    @cached_property
    def _terms(self) -> list[tuple[Integers, Integers, Integers, NDArray[Any]]]:
        """For the intercept and each slope: where in A each J[β] goes, and with what factor."""
        place, found = {alpha: i for i, alpha in enumerate(self.indices)}, []
        for unit in self.indices[: 1 + self.species]:
            terms = [
                (place[alpha], place[less(alpha, less(beta, unit))], place[beta], ways)
                for alpha in self.indices
                for beta, ways in parts(alpha)
                if self.factorial or any(unit) or beta == alpha
            ]
            rows, columns, betas, factors = zip(*terms, strict=True)
            places = np.array(rows), np.array(columns), np.array(betas)
            found.append((*places, np.array(factors, dtype=object)))
        return found


def from_cumulants(cumulant: Callable[[Index], Any]) -> Callable[[Index], Any]:
    """The moments about 0 as a function of their index, by the inverse of `Equations.cumulants`."""

    @cache
    def raw(alpha: Index) -> Any:
        if not any(alpha):
            return 1
        return cumulant(alpha) + sum(
            ways * raw(beta) * cumulant(less(alpha, beta)) for beta, ways in parts(_lowered(alpha))
        )

    return raw


def _lowered(alpha: Index) -> Index:
    """With its first power that is not 0 less by 1."""
    first = next(i for i, k in enumerate(alpha) if k)
    return tuple(k - (i == first) for i, k in enumerate(alpha))


def parts(alpha: Index) -> Iterator[tuple[Index, int]]:
    """Each β with 0 < β ≤ α, and C(α, β)."""
    for beta in filter(any, itertools.product(*(range(k + 1) for k in alpha))):
        yield beta, math.prod(map(math.comb, alpha, beta))


def less(alpha: Index, beta: Index) -> Index:
    return tuple(a - b for a, b in zip(alpha, beta, strict=True))


def _as_float(exact: Fraction | float) -> float:
    return float(exact) if -1e308 < exact < 1e308 else math.inf
