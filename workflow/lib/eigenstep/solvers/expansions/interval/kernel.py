"""The kernel of the evolution operator on the interval: exp(ψ0 - ψ) times the density of ψ.

    Û_t(ψ, ψ0) = exp((σ/2 - L)(x - x0)) ρ(x) E(x0)/(L E(x)) Σ_k exp(θ_k t) g_k(x0) g_k(x),

where E has a factor x or 1 - x for each end that absorbs.
"""

import math
from decimal import Decimal

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.processes.process import Process
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions.interval import budget, eigenproblem
from eigenstep.solvers.expansions.precise import beta
from eigenstep.solvers.expansions.precise.decimals import decimals, floats, precision, rounded
from eigenstep.tolerances import EPSILON

_DISTRUST = 2  # the second sum may be half as poor as the first
_MOST_ATTEMPTS = 8
_FACTOR_ROUNDINGS = (
    8  # of the factor in front, for each unit of a + b + σ, the size of its logarithm
)


@np.errstate(all="ignore")
def kernel(process: Process, t: float, psi: Floats, psi0: float, tol: float) -> Floats:
    """A density in ψ, zero past L, to `tol` times the larger of 1 and its value."""
    rates = eigenproblem.constants(process)
    L = float(rates.L)
    if psi0 > L:
        raise InputError(f"psi0: {psi0:g} is outside the interval. Use at most L = {L:.12g}.")
    if (psi0 == 0 and not rates.a) or (psi0 == L and not rates.b):
        raise InputError(
            f"psi0: this end absorbs, so a path from {psi0:g} stays there and has no density. Use"
            f" 0 < psi0 < {L:.12g}."
        )
    # Where a or b is below 1 the density is infinite, whatever sign a cut sum may have there.
    infinite = ((psi == 0) & (0 < rates.a < 1)) | ((psi == L) & (0 < rates.b < 1))
    inside, values = (psi <= L) & ~infinite, np.where(infinite, np.inf, 0)
    rounding = _FACTOR_ROUNDINGS * EPSILON * float(1 + rates.a + rates.b + rates.sigma)
    M, error = budget.first_basis(rates, t, 0, math.inf, tol), math.inf
    coarse, coarse_rate = _sum(rates, M, t, psi[inside], psi0)
    for _ in range(_MOST_ATTEMPTS):
        M = budget.finer(M)
        fine, fine_rate = _sum(rates, M, t, psi[inside], psi0)
        change = (np.abs(fine - coarse) / np.maximum(np.abs(fine), 1)).max(initial=0)
        # Two sums that both overestimate the slowest rate by far would agree that it has decayed.
        resolved = _DISTRUST * abs(coarse_rate - fine_rate) < fine_rate
        error = _DISTRUST * change + rounding + (0 if resolved else min(abs(fine_rate) * t, 1))
        if error <= tol:
            values[inside] = np.maximum(fine, 0)
            return values
        if tol < rounding:
            break
        coarse, coarse_rate = fine, fine_rate
    raise AccuracyError(
        f"kernel cannot reach tol = {tol:g}: its error is about {error:.1e}, from rounding or too "
        "large a basis. Raise tol, or use a later time."
    )


def _sum(rates: Quadratic, M: int, t: float, psi: Floats, psi0: float) -> tuple[Floats, float]:
    """The kernel, and the slowest rate that is not zero."""
    try:
        cost = budget.budget(rates, M, t, 0)
    except AccuracyError:
        raise AccuracyError(
            "kernel cannot afford its basis and the digits that cancellation takes. Use a later"
            f" time, or a smaller L = mu1/(c + λ) than {float(rates.L):.4g}."
        ) from None
    # The budget is for one factor g(0) and one integral. Here both factors are values of g.
    with precision(2 * cost.digits):
        theta, vectors = eigenproblem.precise_modes(rates, M, min(budget.finer(cost.modes), M))
        x = np.minimum(decimals(np.append(psi, psi0)) / rounded(rates.L)[0], decimals([1]))
        x[np.append(psi, psi0) == float(rates.L)] = Decimal(1)
        table = beta.values(beta.position(eigenproblem.exponents(rates), M), x)
        sums = (np.exp(theta * Decimal(t)) * (vectors @ table[:, -1])) @ vectors @ table[:, :-1]
        with precision(eigenproblem.SPARE_DIGITS):
            logs = floats(np.array([abs(value).ln() for value in sums]))
        factor = _log_factor(rates, floats(x), floats(1 - x))
        values = np.where(sums < 0, -1, 1) * np.exp(logs + factor)
    return values, -float(theta[1 if rates.a and rates.b else 0])


def _log_factor(rates: Quadratic, x: Floats, rest: Floats) -> Floats:
    """Of all but the sum. The last x is x0, and `rest` is 1 - x."""
    logs = float(rates.sigma / 2 - rates.L) * (x[:-1] - x[-1]) - math.log(rates.L)
    for end, distance in ((rates.a, x), (rates.b, rest)):
        logs += special.xlogy(float(end - 1), distance[:-1]) if end else np.log(distance[-1])
    return np.asarray(logs - special.betaln(*map(float, eigenproblem.exponents(rates))))
