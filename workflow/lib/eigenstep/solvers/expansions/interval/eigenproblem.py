"""The eigenpairs of H on the interval.

With φ = x^(α/2-¼) (1 - x)^(β/2-¼) g(x), the function g is smooth, and in the basis e_m

    -H/D = m (m + α + β - 1) + [(α + β - 1)² - (a + b - 1)²]/4 + U(X),
    U(x) = σ/2 [a (1 - x) - b x] + σ²/4 x (1 - x).
"""

import decimal
import math
from fractions import Fraction

import numpy as np

from eigenstep import limits
from eigenstep.inputs import Floats
from eigenstep.lazy import linalg, special
from eigenstep.operators.hamiltonian import IntervalHamiltonian, require_interval
from eigenstep.processes.process import Process
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions import jacobi
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.expansions.precise import beta, refinement
from eigenstep.solvers.expansions.precise.decimals import (
    Bands,
    Decimals,
    decimals,
    floats,
    precision,
    rounded,
)

# Digits beyond those that cancel: a float's 16, and up to 9 that two close modes can cost.
SPARE_DIGITS = 25
# Of the norm. Two modes this close, one in each well of the potential, are told apart in decimals.
_CLOSE = 1e-9
_SLOW = 2  # modes whose eigenvalues can be below the rounding of the others: one for each well


def constants(process: Process) -> Quadratic:
    return require_interval(process, "method spectral", " Use method auto or master.")


def exponents(rates: Quadratic) -> beta.Exponents:
    """α and β. At an absorbing end the modes have a factor x or 1 - x, which makes it 2."""
    return rates.a or Fraction(2), rates.b or Fraction(2)


def matrix(rates: Quadratic, M: int) -> Bands:
    """-H/D, which has five bands."""
    a, b, sigma = rounded(rates.a, rates.b, rates.sigma)
    both = sum(exponents(rates), Fraction())
    total, lift = rounded(both, ((both - 1) ** 2 - (rates.a + rates.b - 1) ** 2) / 4)
    diagonal, off = beta.position(exponents(rates), M + 1)
    m, middle, links = decimals(np.arange(M)), diagonal[:M], off[: M - 1]
    square = middle**2 + off**2 + np.append(decimals([0]), links**2)
    slope, bend = sigma * (sigma / 4 - (a + b) / 2), sigma * sigma / 4
    bands = (
        m * (m - 1 + total) + lift + sigma * a / 2 + slope * middle - bend * square,
        links * (slope - bend * (middle[:-1] + middle[1:])),
        -bend * links[:-1] * links[1:],
    )
    return bands[:M]


def rough_modes(bands: Bands) -> refinement.Rough:
    packed = np.array([np.append(floats(band), np.zeros(k)) for k, band in enumerate(bands)])
    energies, vectors = linalg.eig_banded(packed, lower=True)
    close = _CLOSE * float(np.abs(energies).max())
    return refinement.Rough(energies, np.ascontiguousarray(vectors.T), close)


def lost_digits(rates: Quadratic) -> float:
    """To the gauge factor, which spans up to e^L, and to an end that nearly absorbs."""
    ends = (end for end in (rates.a, rates.b) if 0 < end < 1)
    return float(rates.L) / math.log(10) + sum(
        math.log10(end.denominator) - math.log10(end.numerator) for end in ends
    )


def precise_modes(rates: Quadratic, M: int, count: int) -> tuple[Decimals, Decimals]:
    """The slowest θ_k and their vectors, in decimals."""
    bands, digits = matrix(rates, M), np.full(min(count, M), decimal.getcontext().prec)
    energies, vectors = refinement.refined(refinement.Matrix(bands), rough_modes(bands), digits)
    if rates.a and rates.b:
        energies[0] *= 0  # the stationary law, which must not decay by the error of the basis
    return 0 - rounded(rates.D)[0] * energies, vectors


def all_modes(process: Process, M: int) -> Modes:
    """Each vector holds the coefficients of g_k. The slowest modes keep their relative accuracy."""
    rates = constants(process)
    with precision(min(SPARE_DIGITS + int(lost_digits(rates)), limits.DIGITS)):
        rough = rough_modes(matrix(rates, M))
        theta, vectors = -float(rates.D) * rough.energies, rough.vectors
        theta[:_SLOW], vectors[:_SLOW] = map(floats, precise_modes(rates, M, _SLOW))
        origin = beta.at_origin(beta.position(exponents(rates), M))
        signs = np.where(vectors @ floats(origin / np.abs(origin).max()) < 0, -1.0, 1.0)
    return Modes("spectral", process, M, None, theta, vectors * signs[:, None])


@np.errstate(all="ignore")
def eigenfunctions(modes: Modes, points: Floats) -> Floats:
    """φ_k(y) = √(ρ dx/dy) g_k(x), and zero past the end."""
    rates = constants(modes.process)
    H = IntervalHamiltonian.of(rates)
    x, rest = np.sin(H.angle(points)) ** 2, np.cos(H.angle(points)) ** 2
    with precision(SPARE_DIGITS):
        diagonal, off = map(floats, beta.position(exponents(rates), modes.M))
    a, b = map(float, exponents(rates))
    ends = special.xlogy(a - 0.5, x) + special.xlogy(b - 0.5, rest)
    envelope = (2 * H.D) ** 0.25 * np.exp((ends - special.betaln(a, b)) / 2)
    functions = envelope * (modes.vectors @ jacobi.recurrence(diagonal, off, x, np.ones(x.size)))
    return np.where(points <= H.end, functions, 0)
