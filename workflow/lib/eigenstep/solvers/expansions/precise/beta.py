"""The polynomials e_m(x), orthonormal under the beta density ρ ∝ x^(α-1) (1 - x)^(β-1).

A function is held as its coefficients ∫ ρ e_m f dx. Multiplying it by x is then a tridiagonal
matrix X, so that every integral of the expansion is a recurrence and needs no quadrature.
"""

import decimal
import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions.precise.decimals import (
    Bands,
    Decimals,
    decimals,
    product,
    rounded,
)


def exponents(rates: Quadratic) -> tuple[Fraction, Fraction]:
    """α and β. At an absorbing end the modes have a factor x or 1 - x, which makes it 2."""
    return rates.a or Fraction(2), rates.b or Fraction(2)


def position(rates: Quadratic, size: int) -> Bands:
    """X, on the first `size` polynomials."""
    alpha, beta = rounded(*exponents(rates))
    m, both = decimals(np.arange(1, size)), alpha + beta
    up = (m + alpha) * (m - 1 + both) / ((2 * m - 1 + both) * (2 * m + both))
    down = m * (m - 1 + beta) / ((2 * m - 2 + both) * (2 * m - 1 + both))
    up = np.append(np.array([alpha / both]), up)
    return up + np.append(decimals([0]), down), np.sqrt(up[:-1] * down)


def values(X: Bands, x: Decimals) -> Decimals:
    """e_m(x), of shape (size, len(x))."""
    (diagonal, off), rows = X, [0 * x, 0 * x + 1]
    for middle, above, below in zip(diagonal, off, [0, *off], strict=False):
        rows.append(((x - middle) * rows[-1] - below * rows[-2]) / above)
    return np.array(rows[1:])


def exponential(X: Bands, rate: Decimal) -> Decimals:
    """The coefficients of exp(rate x), by a Taylor series in x or 1 - x that does not alternate."""
    step = X if rate > 0 else (1 - X[0], -X[1])
    total = decimals(np.zeros(X[0].size))
    term = decimals([1])
    total[0] = term[0]
    for n in range(1, degree(float(rate)) + 1):
        size = min(n + 1, total.size)
        padded = np.append(term, decimals(np.zeros(size - term.size)))
        term = product((step[0][:size], step[1][: size - 1]), padded) * (abs(rate) / n)
        total[:size] += term
    return total if rate > 0 else total * rate.exp()


def degree(rate: float) -> int:
    """The n past which |rate|^n/n! is below the precision."""
    if not rate:
        return 0
    depth, slope = decimal.getcontext().prec * math.log(10), math.log(abs(rate))
    return next(n for n in itertools.count() if math.lgamma(n + 1) - n * slope > depth)
