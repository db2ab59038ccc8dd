"""The integrals of the sum p_j(t) = limit_j + Σ_k exp(θ_k t) Q(θ_k) g_k(0) ∫ ρ g_k R_j dx.

Here R_j = exp(σx/2) (P_j - u_j)/E, with the Poisson weight P_j = exp(-ψ) ψ^j/j!. If no end absorbs,
E = 1 and u_j = 0. Otherwise E has a factor x or 1 - x for each end that does, and u_j(x) is the
mean of P_j where a path from x stops.
"""

import math
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions.interval.eigenproblem import exponents
from eigenstep.solvers.expansions.precise import beta
from eigenstep.solvers.expansions.precise.decimals import (
    Bands,
    Decimals,
    decimals,
    floats,
    quotient,
    rounded,
)
from eigenstep.solvers.expansions.precise.series import Projections
from eigenstep.solvers.question import Question


def projections(rates: Quadratic, question: Question, M: int) -> Projections:
    L, sigma = rounded(rates.L, rates.sigma)
    # Past this state L^j/j! is below the precision, and so is P_j on the whole interval.
    top = min(int(question.states[-1]), beta.degree(float(L)) + max(question.initial))
    asked = question.states[question.states <= top]
    rate, shape = sigma / 2 - L, exponents(rates)
    X = beta.position(shape, beta.size_for(M, top, float(max(abs(rate), sigma / 2))))
    powers = beta.with_powers(X, beta.exponential(shape, X, rate), L, top, X[0].size)
    rows, limit = powers[asked], np.zeros(question.states.size)
    if asked.size and not (rates.a and rates.b):
        stopped, limit[: asked.size] = _stopped(rates, X, asked, question.initial)
        rows = rows - stopped
        rows = rows if rates.a else quotient(X, rows)
        rows = rows if rates.b else quotient((1 - X[0], -X[1]), rows)
    overlaps = decimals(np.zeros((question.states.size, M)))
    overlaps[: asked.size] = rows[:, :M]
    origin = beta.at_origin((X[0][:M], X[1][: M - 1]))
    return Projections(origin, overlaps, limit)


def _stopped(
    rates: Quadratic, X: Bands, states: Integers, initial: Mapping[int, float]
) -> tuple[Decimals, Floats]:
    """The coefficients of exp(σx/2) u_j, and the limit of p_j.

    u_j = P_j(0) + [P_j(L) - P_j(0)] s(x), where s is the chance of stopping at L: 0 or 1 if one
    end absorbs, and (1 - exp(-σx))/(1 - exp(-σ)) if both do.
    """
    L, sigma = rounded(rates.L, rates.sigma)
    at_zero, gauge = decimals(states == 0), beta.exponential(exponents(rates), X, sigma / 2)
    if rates.b:
        return np.outer(at_zero, gauge), floats(at_zero)
    at_end = np.array([(-L).exp() * L**j / math.factorial(j) for j in states.tolist()])
    if rates.a:
        return np.outer(at_end, gauge), floats(at_end)
    change = (at_end - at_zero) / (1 - (-sigma).exp())
    stopped = np.outer(at_zero + change, gauge) - np.outer(
        change, beta.exponential(exponents(rates), X, -sigma / 2)
    )
    alive = sum(Decimal(p) for i, p in initial.items() if i)
    return stopped, floats(at_zero + alive * change)
