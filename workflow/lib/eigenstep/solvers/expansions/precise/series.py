"""A sum over modes, in floats or in decimals.

p_j(t) = limit_j + Σ_k exp(θ_k t) Q(θ_k) (v_k·origin) (v_k·overlaps_j), where v_k holds the
coefficients of mode k, and Q carries the initial state.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions.precise.decimals import (
    Decimals,
    decimals,
    dot,
    floats,
    precision,
    rounded,
)

MILD = 2  # terms that add up to this in size are summed in floats
ROUNDINGS = 16  # in such a sum
_KEPT_DIGITS = 20  # of a sum that is larger


@dataclass(frozen=True)
class Projections:
    """The start and the states asked, in the basis. A smaller basis takes the first columns."""

    origin: Decimals  # the values of the basis at 0
    overlaps: Decimals  # its integrals with the weight of each state, of shape (states, M)
    limit: Floats


@dataclass(frozen=True)
class Series:
    """p_j(t) = limit[j] + Σ_k exp(theta[k] t) terms[k, j], in floats or in decimals."""

    theta: Decimals
    terms: Decimals
    limit: Floats

    @np.errstate(all="ignore")
    def values(self, times: Floats) -> Floats:
        decay, terms = np.exp(np.outer(times, floats(self.theta))), floats(self.terms)
        values, sizes = decay @ terms, (decay @ np.abs(terms)).max(axis=1)
        if self.terms.dtype == object and (harsh := ~(sizes <= MILD) & (times > 0)).any():
            with precision(_KEPT_DIGITS + max(np.abs(self.terms).max().adjusted(), 0)):
                values[harsh] = floats(dot(self._decay(times[harsh]), self.terms))
        return values + self.limit

    def _decay(self, times: Floats) -> Decimals:
        """An exponential costs a hundred products, and a grid of times has few distinct steps."""
        steps, which = np.unique(np.diff(decimals(np.append(0, times))), return_inverse=True)
        return np.cumprod(np.exp(np.outer(steps, self.theta))[which], axis=0)

    def up_to(self, K: int) -> "Series":
        return Series(self.theta[: K + 1], self.terms[: K + 1], self.limit)

    def sizes(self, t: float) -> Floats:
        """The most that each mode adds to any value from the time t on, for terms in decimals."""
        with precision(_KEPT_DIGITS):
            return floats(np.abs(self.terms).max(axis=1) * np.exp(self.theta * Decimal(t)))


@np.errstate(all="ignore")
def series(
    rates: Quadratic,
    initial: Mapping[int, float],
    found: Projections,
    theta: Decimals,
    vectors: Decimals,
) -> Series:
    """In the kind of number that the eigenpairs have."""
    M = vectors.shape[1]
    origin, overlaps = found.origin[:M], found.overlaps[:, :M]
    if vectors.dtype != object:
        origin, overlaps = floats(origin), floats(overlaps)
    amplitudes = initial_factors(rates, theta, initial) * (vectors @ origin)
    integrals = dot(vectors, overlaps.T) if vectors.dtype == object else vectors @ overlaps.T
    return Series(theta, amplitudes[:, None] * integrals, found.limit)


def initial_factors(rates: Quadratic, theta: Decimals, initial: Mapping[int, float]) -> Decimals:
    """Σ_i initial[i] Q_i(θ), by the backward equation.

    It starts from Q_0 = 1. If the origin absorbs it starts from Q_0 = 0, and from Q_1 = 1/L, or 1
    for a linear process.
    """
    number: Callable[[Any], Any] = Decimal if theta.dtype == object else float
    slope = 1 / rates.L if rates.D else Fraction(1)
    mu1, mu2, immigration, c, lam, lowest = map(
        number, rounded(rates.mu1, rates.mu2, rates.immigration, rates.c, rates.lam, slope)
    )
    total = fall = 0 * theta
    first, current = (0, total + 1) if rates.a else (1, total + lowest)
    rise = first * current  # Q_i - Q_(i-1), and `fall` is the one before
    for i in range(first, max(initial) + 1):
        total = total + number(initial.get(i, 0.0)) * current
        losses = i * (mu2 + c * (i - 1)) * rise + lam * i * (i - 1) * (rise + fall)
        fall, rise = rise, (theta * current + losses) / (mu1 * i + immigration)
        current = current + rise
    return total


def log_growth(rates: Quadratic, speeds: Floats, start: int) -> Floats:
    """log10 of a bound on |Q_start(-speed)|, apart from a factor 1/N0 where N0 is below 1."""
    n, crowding = np.arange(start, dtype=float)[:, None], float(rates.D / rates.mu1)
    losses = n * (float(rates.mu2 / rates.mu1) + (n - 1) * crowding)
    steps = 1 + (speeds / float(rates.mu1) + 2 * losses) / np.maximum(n + float(rates.a), 1)
    return np.asarray(np.log10(steps).sum(axis=0) + math.log10(max(crowding, 1)))
