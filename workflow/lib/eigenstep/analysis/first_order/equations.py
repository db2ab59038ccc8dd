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
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from eigenstep.inputs import Floats, Integers

Index = tuple[int, ...]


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
        rows = [[self._power(step, beta) for beta in self.indices]]
        for unit in self.indices[self.blocks[0]]:
            before = [count * self.factorial for count in unit]
            after = [count + change for count, change in zip(before, step, strict=True)]
            rows.append([self._power(after, b) - self._power(before, b) for b in self.indices])
        return np.array([list(map(_as_float, row)) for row in rows])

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
        found = np.zeros((*jumps.shape[:-2], len(self.indices), len(self.indices)))
        for source, (rows, columns, betas, ways) in enumerate(self._terms):
            found[..., rows, columns] += ways * jumps[..., source, betas]
        return found

    def start(self, initial: Mapping[Index, float]) -> Floats:
        """y for a law of the counts, worked out in fractions."""
        weights = {n: Fraction(p) for n, p in initial.items()}
        total = sum(weights.values())
        found = {
            alpha: sum(p * self._power(n, alpha) for n, p in weights.items()) / total
            for alpha in self.indices
        }
        raw = dict(found)
        for alpha in () if self.factorial else self.indices[1:]:
            unit = next(e for e in self.indices[self.blocks[0]] if min(_less(alpha, e)) >= 0)
            rest = _less(alpha, unit)
            found[alpha] -= sum(
                ways * raw[beta] * found[_less(alpha, beta)] for beta, ways in _parts(rest)
            )
        return np.array(list(map(_as_float, found.values())))

    def _power(self, x: Sequence[int], beta: Index) -> int:
        pairs = zip(x, beta, strict=True)
        return math.prod(a - j * self.factorial for a, k in pairs for j in range(k))

    @cached_property
    def _terms(self) -> list[tuple[Integers, Integers, Integers, Floats]]:
        """For the intercept and each slope: where in A each J[β] goes, and with what factor."""
        place, found = {alpha: i for i, alpha in enumerate(self.indices)}, []
        for unit in self.indices[: 1 + self.species]:
            terms = [
                (place[alpha], place[_less(alpha, _less(beta, unit))], place[beta], float(ways))
                for alpha in self.indices
                for beta, ways in _parts(alpha)
                if self.factorial or any(unit) or beta == alpha
            ]
            rows, columns, betas, factors = map(np.array, zip(*terms, strict=True))
            found.append((rows, columns, betas, factors))
        return found


def _parts(alpha: Index) -> Iterator[tuple[Index, int]]:
    """Each β with 0 < β ≤ α, and C(α, β)."""
    for beta in filter(any, itertools.product(*(range(k + 1) for k in alpha))):
        yield beta, math.prod(map(math.comb, alpha, beta))


def _less(alpha: Index, beta: Index) -> Index:
    return tuple(a - b for a, b in zip(alpha, beta, strict=True))


def _as_float(exact: Fraction | float) -> float:
    return float(exact) if -1e308 < exact < 1e308 else math.inf
