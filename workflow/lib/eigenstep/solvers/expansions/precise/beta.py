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

from eigenstep.solvers.expansions.precise.decimals import (
    Bands,
    Decimals,
    decimals,
    product,
    rounded,
)

Exponents = tuple[Fraction, Fraction]  # α and β


def position(exponents: Exponents, size: int) -> Bands:
    """X, on the first `size` polynomials."""
    alpha, beta = rounded(*exponents)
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


def at_origin(X: Bands) -> Decimals:
    return values(X, decimals([0]))[:, 0]


def exponential(exponents: Exponents, X: Bands, rate: Decimal) -> Decimals:
    """The coefficients c_m of exp(rate x). X must reach to where they are below the precision.

    Jacobi's equation gives λ_m c_m = rate ∫ ρ x (1 - x) e_m' exp(rate x) dx, with
    λ_m = m (m + α + β - 1), and x (1 - x) e_m' is a sum of e_m and its two neighbours. That
    recurrence is stable downwards (Miller's algorithm). c_0 is Kummer's function, as a series
    that does not alternate.
    """
    alpha, beta = rounded(*exponents)
    (diagonal, off), both = X, alpha + beta
    ratios = [Decimal(0)]  # c_m/c_(m-1), from the top down
    for m, above in zip(range(off.size, 0, -1), [0, *off[::-1]], strict=False):
        own = m * (m - 1 + both) - rate * (both * diagonal[m] - alpha) / 2
        ratios.append(rate * (m - 1 + both) * off[m - 1] / (own + rate * m * above * ratios[-1]))
    n = decimals(np.arange(degree(float(rate))))
    terms = np.cumprod(abs(rate) * (n + (alpha if rate > 0 else beta)) / (n + both) / (n + 1))
    return np.cumprod(np.array([(1 + terms.sum()) * min(rate, 0 * rate).exp(), *ratios[:0:-1]]))


def with_powers(X: Bands, first: Decimals, scale: Decimal, top: int, size: int) -> Decimals:
    """Row j holds the first `size` coefficients of f (scale x)^j/j!, from those of f."""
    rows, current = [first[:size]], first
    for j in range(1, top + 1):
        needed = min(size + top - j + 1, current.size)
        current = product((X[0][:needed], X[1][: needed - 1]), current[:needed]) * (scale / j)
        rows.append(current[:size])
    return np.array(rows)


def degree(rate: float) -> int:
    """The n past which |rate|^n/n! is below the precision."""
    if not rate:
        return 0
    depth, slope = decimal.getcontext().prec * math.log(10), math.log(abs(rate))
    return next(n for n in itertools.count() if math.lgamma(n + 1) - n * slope > depth)


def size_for(M: int, top: int, rate: float) -> int:
    """The size of X that gives M coefficients of exp(±rate x) x^top to the precision.

    Those of the exponential are at most what is left of its Chebyshev series, whose terms are the
    Bessel functions I_m(rate/2). And N polynomials give Gauss's rule, exact to the degree 2N - 1.
    """
    depth, smooth = decimal.getcontext().prec * math.log(10), 1
    while rate and depth > 0:
        depth -= math.asinh(2 * (smooth - 1) / abs(rate))
        smooth += 1
    return max(M, smooth, (M + top + smooth) // 2) + 1
