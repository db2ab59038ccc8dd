"""Normal-ordered polynomials in the ladder operators: π|n> = |n + 1>, a|n> = n|n - 1>."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Operator:
    """Σ terms[m, k] π^m a^k. Fractions keep cancellations exact."""

    terms: Mapping[tuple[int, int], Fraction]

    def __add__(self, other: "Operator") -> "Operator":
        keys = sorted({*self.terms, *other.terms})
        sums = {
            key: self.terms.get(key, Fraction()) + other.terms.get(key, Fraction()) for key in keys
        }
        return Operator({key: value for key, value in sums.items() if value})

    def __sub__(self, other: "Operator") -> "Operator":
        return self + scalar(-1) * other

    def __mul__(self, other: "Operator") -> "Operator":
        """The product, ordered by [a, π] = 1: a^k π^m = Σ_j C(k, j) C(m, j) j! π^(m-j) a^(k-j)."""
        product: defaultdict[tuple[int, int], Fraction] = defaultdict(Fraction)
        for (left, k), x in self.terms.items():
            for (m, right), y in other.terms.items():
                for j in range(min(k, m) + 1):
                    product[left + m - j, k - j + right] += (
                        x * y * math.comb(k, j) * math.perm(m, j)
                    )
        return Operator({key: value for key, value in product.items() if value})


def scalar(value: float) -> Operator:
    return Operator({(0, 0): Fraction(value)})


CREATE = Operator({(1, 0): Fraction(1)})
ANNIHILATE = Operator({(0, 1): Fraction(1)})
NUMBER = CREATE * ANNIHILATE


def of_number(coefficients: Sequence[float]) -> Operator:
    """The polynomial Σ coefficients[k] (π a)^k."""
    result = Operator({})
    for coefficient in reversed(coefficients):
        result = result * NUMBER + scalar(coefficient)
    return result
