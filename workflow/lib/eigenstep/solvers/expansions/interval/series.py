"""The sum over modes: p_j(t) = limit_j + Σ_k exp(θ_k t) Q(θ_k) g_k(0) ∫ ρ g_k R_j dx.

Here R_j = exp(σx/2) (P_j - u_j)/E, with the Poisson weight P_j = exp(-ψ) ψ^j/j!. If no end absorbs,
E = 1 and u_j = 0. Otherwise E has a factor x or 1 - x for each end that does, and u_j(x) is the
mean of P_j where a path from x stops.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions.precise import beta
from eigenstep.solvers.expansions.precise.decimals import (
    Bands,
    Decimals,
    decimals,
    dot,
    floats,
    precision,
    product,
    quotient,
    rounded,
)
from eigenstep.solvers.question import Question

MILD = 2  # terms that add up to this in size are summed in floats
_KEPT_DIGITS = 20  # of a sum that is not


@dataclass(frozen=True)
class Projections:
    """The start and the states asked, in the basis. A smaller basis takes the first columns."""

    origin: Decimals  # e_m(0)
    overlaps: Decimals  # ∫ ρ e_m R_j dx, of shape (states, M)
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
                exponentials = np.exp(np.outer(decimals(times[harsh]), self.theta))
                values[harsh] = floats(dot(exponentials, self.terms))
        return values + self.limit


@np.errstate(all="ignore")
def series(
    rates: Quadratic,
    initial: Mapping[int, float],
    found: Projections,
    theta: Decimals,
    vectors: Decimals,
) -> Series:
    """In the kind of number that the eigenpairs have."""
    M, exact = vectors.shape[1], vectors.dtype == object
    origin, overlaps = found.origin[:M], found.overlaps[:, :M]
    if not exact:
        origin, overlaps = floats(origin), floats(overlaps)
    amplitudes = initial_factors(rates, theta, initial) * (vectors @ origin)
    integrals = dot(vectors, overlaps.T) if exact else vectors @ overlaps.T
    return Series(theta, amplitudes[:, None] * integrals, found.limit)


def initial_factors(rates: Quadratic, theta: Decimals, initial: Mapping[int, float]) -> Decimals:
    """Σ_i initial[i] Q_i(θ), by the backward equation.

    It starts from Q_0 = 1, or from Q_0 = 0 and Q_1 = 1/L if the origin absorbs.
    """
    number: Callable[[Any], Any] = Decimal if theta.dtype == object else float
    mu1, mu2, immigration, c, lam, L = map(
        number, rounded(rates.mu1, rates.mu2, rates.immigration, rates.c, rates.lam, rates.L)
    )
    total = fall = 0 * theta
    first, current = (0, total + 1) if rates.a else (1, total + 1 / L)
    rise = first * current  # Q_i - Q_(i-1), and `fall` is the one before
    for i in range(first, max(initial) + 1):
        total = total + number(initial.get(i, 0.0)) * current
        losses = i * (mu2 + c * (i - 1)) * rise + lam * i * (i - 1) * (rise + fall)
        fall, rise = rise, (theta * current + losses) / (mu1 * i + immigration)
        current = current + rise
    return total


def projections(rates: Quadratic, question: Question, M: int) -> Projections:
    L, sigma = rounded(rates.L, rates.sigma)
    # Past this state L^j/j! is below the precision, and so is P_j on the whole interval.
    top = min(int(question.states[-1]), beta.degree(float(L)) + max(question.initial))
    asked = question.states[question.states <= top]
    # N polynomials give Gauss's rule, which is exact up to the degree 2N - 1.
    degree = max(top + beta.degree(float(L - sigma / 2)), beta.degree(float(sigma / 2)))
    X = beta.position(rates, max(M, (M + degree) // 2 + 1))
    powers = [beta.exponential(X, sigma / 2 - L)]
    for j in range(1, top + 1):
        powers.append(product(X, powers[-1]) * (L / j))
    rows, limit = np.array(powers)[asked], np.zeros(question.states.size)
    if asked.size and not (rates.a and rates.b):
        stopped, limit[: asked.size] = _stopped(rates, X, asked, question.initial)
        rows = rows - stopped
        rows = rows if rates.a else quotient(X, rows)
        rows = rows if rates.b else quotient((1 - X[0], -X[1]), rows)
    overlaps = decimals(np.zeros((question.states.size, M)))
    overlaps[: asked.size] = rows[:, :M]
    origin = beta.values((X[0][:M], X[1][: M - 1]), decimals([0]))[:, 0]
    return Projections(origin, overlaps, limit)


def _stopped(
    rates: Quadratic, X: Bands, states: Integers, initial: Mapping[int, float]
) -> tuple[Decimals, Floats]:
    """The coefficients of exp(σx/2) u_j, and the limit of p_j.

    u_j = P_j(0) + [P_j(L) - P_j(0)] s(x), where s is the chance of stopping at L: 0 or 1 if one
    end absorbs, and (1 - exp(-σx))/(1 - exp(-σ)) if both do.
    """
    L, sigma = rounded(rates.L, rates.sigma)
    at_zero, gauge = decimals(states == 0), beta.exponential(X, sigma / 2)
    if rates.b:
        return np.outer(at_zero, gauge), floats(at_zero)
    at_end = np.array([(-L).exp() * L**j / math.factorial(j) for j in states.tolist()])
    if rates.a:
        return np.outer(at_end, gauge), floats(at_end)
    change = (at_end - at_zero) / (1 - (-sigma).exp())
    stopped = np.outer(at_zero + change, gauge) - np.outer(change, beta.exponential(X, -sigma / 2))
    alive = sum(Decimal(p) for i, p in initial.items() if i)
    return stopped, floats(at_zero + alive * change)
