"""Normal order for the ladder operators: π|n> = |n + 1>, a|n> = n|n - 1>, and [a, π] = 1."""

from collections.abc import Sequence
from fractions import Fraction


def normal_ordered(coefficients: Sequence[float | Fraction]) -> list[Fraction]:
    """The r_k in Σ coefficients[j] (π a)^j = Σ r_k π^k a^k. Fractions keep cancellations exact.

    This is Horner's rule, with π^k a^k π a = π^(k+1) a^(k+1) + k π^k a^k.
    """
    r: list[Fraction] = []
    for coefficient in reversed(coefficients):
        raised = [Fraction(coefficient), *r]
        r = [raised[k] + k * kept for k, kept in enumerate([*r, Fraction()])]
    return r
