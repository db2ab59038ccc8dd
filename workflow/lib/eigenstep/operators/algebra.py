"""Normal order for the ladder operators: π|n> = |n + 1>, a|n> = n|n - 1>, and [a, π] = 1."""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from eigenstep.processes.formulas.multivariate import Index

VANISHES = 1e-13  # a sum this far below its terms is zero but for rounding


def normal_ordered(coefficients: Sequence[float | Fraction]) -> list[Fraction]:
    """The r_k in Σ coefficients[j] (π a)^j = Σ r_k π^k a^k. Fractions keep cancellations exact.

    This is Horner's rule, with π^k a^k π a = π^(k+1) a^(k+1) + k π^k a^k.
    """
    r: list[Fraction] = []
    for coefficient in reversed(coefficients):
        raised = [Fraction(coefficient), *r]
        r = [raised[k] + k * kept for k, kept in enumerate([*r, Fraction()])]
    return r


def normal_ordered_terms(terms: Mapping[Index, Any]) -> dict[Index, Any]:
    """The same for several species, whose operators commute. Some of the r_k may be 0.

    They are also the coefficients of the polynomial in falling powers, n (n - 1) ... (n - k + 1).
    """
    found: dict[Index, Any] = {}
    for powers, coefficient in terms.items():
        each = (
            [(k, int(r)) for k, r in enumerate(normal_ordered([0] * power + [1])) if r]
            for power in powers
        )
        for chosen in itertools.product(*each):
            index, ways = zip(*chosen, strict=True)
            found[index] = found.get(index, 0) + coefficient * math.prod(ways)
    return found
