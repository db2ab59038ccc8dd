"""The sum over the modes of the box in decimals, for where it cancels more than floats can bear.

The gauge factor makes its terms far larger than the sum: by about 0.7 digits for each unit of N0.
The eigenproblem is that of `galerkin`, times ψ_max. Its basis is e_m = (1 - s) p_m/norm, where the
p_m are orthonormal under the beta density of α = N0 and β = 3.
"""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import special
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions import jacobi, mode_sum
from eigenstep.solvers.expansions.box import galerkin
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.expansions.precise import beta
from eigenstep.solvers.expansions.precise.decimals import (
    Bands,
    Decimals,
    decimals,
    precision,
    rounded,
)
from eigenstep.solvers.expansions.precise.refinement import Matrix, Rough, refined
from eigenstep.solvers.expansions.precise.series import (
    Projections,
    Series,
    initial_factors,
    log_growth,
    series,
)
from eigenstep.solvers.question import Question

_KEPT = 19  # digits after the point, of each term
_SPARE = 12  # digits of the arithmetic, for the roundings that add up


class Unaffordable(AccuracyError):
    """The sum would take more digits or work than the limits allow."""


@np.errstate(all="ignore")
def mode_terms(modes: Modes, question: Question) -> Series:
    """The given modes are refined, each to the digits that a bound on its term asks for."""
    box, states, later = _Box(modes), question.states, question.times[question.times > 0]
    with precision(_SPARE):
        origin = np.abs(box.origin()).sum().adjusted() + 1
    # In powers of 10: each term but for its overlap, and what an error in θ makes of it over time.
    theta = np.minimum(mode_sum.exponents(box.linear, modes.eigenvalues), 0)
    sizes = origin + log_growth(box.rates, -theta, max(question.initial))
    sizes += theta * later[0] / math.log(10) + np.log10(1 + later[-1] * box.linear.mu1)
    sizes = np.maximum.accumulate(sizes[::-1])[::-1] - math.log10(min(box.linear.N0 or 1, 1))

    psi_max = float(box.psi_max)
    powers = (special.xlogy(states, psi_max) - special.gammaln(states + 1.0)) / math.log(10)
    reached = int(np.count_nonzero((powers + sizes[0] > -_KEPT) | (states <= psi_max)))
    digits = _SPARE + _KEPT + max(sizes[0], 0) + max(powers.max(), 0)
    _afford(digits, modes.M * states[:reached].max(initial=0) + psi_max)
    with precision(math.ceil(digits)):
        found = box.projections(states, reached)
        overlap = np.abs(found.overlaps).sum(axis=1).max().adjusted() + 1

    absorbs = not box.rates.a and states[0] == 0
    needs = sizes + _KEPT + (max(overlap, origin) if absorbs else overlap)
    needs = np.maximum(needs[: max(np.count_nonzero(needs > 0), 1)], _KEPT)
    _afford(needs[0], needs.size * modes.M)
    with precision(math.ceil(needs[0]) + 2 * _SPARE):
        theta, vectors = box.refined(needs)
    with precision(math.ceil(needs[0]) + _SPARE):
        terms = series(box.rates, question.initial, found, theta, vectors)
        return box.with_stopped(terms, vectors @ found.origin, question) if absorbs else terms


def _afford(digits: float, numbers: float) -> None:
    if not (digits <= limits.DIGITS and digits * numbers <= limits.DIGIT_WORK):
        raise Unaffordable


class _Box:
    """Its constants are exact, since the sum magnifies any disagreement between them."""

    def __init__(self, modes: Modes) -> None:
        self.modes, self.linear = modes, require_hamiltonian(modes.process, "spectral")
        given = (self.linear.mu1, self.linear.mu2, self.linear.immigration, 0, 0)
        self.rates = Quadratic(*map(Fraction, given))
        self.psi_max = Fraction(galerkin.largest_psi(self.linear, modes.box))
        self._index = self.rates.a or Fraction(2)

    def _position(self) -> Bands:
        return beta.position((self._index, Fraction(3)), self.modes.M)

    def _norm(self) -> Decimal:
        return rounded(2 / (self._index + 1) / (self._index + 2))[0].sqrt()

    def origin(self) -> Decimals:
        """e_m(0)."""
        return beta.at_origin(self._position()) / self._norm()

    def refined(self, digits: Floats) -> tuple[Decimals, Decimals]:
        """θ_k and the vectors, for the first modes."""
        rates, modes, count = self.rates, self.modes, digits.size
        N0, spring, speed, shift = rounded(
            self._index,
            ((1 - rates.mu2 / rates.mu1) * self.psi_max) ** 2 / 4,
            rates.mu1 / self.psi_max,
            (rates.mu2 - rates.mu1) * rates.a / 2,
        )
        stiffness = jacobi.stiffness_factors(N0, decimals(np.arange(modes.M)))
        matrix = Matrix([spring * band for band in self._position()], stiffness)
        whole = modes.K + 1 == modes.M
        every = modes if whole else galerkin.all_modes(modes.process, modes.M, modes.box / 2)
        rough, start = (
            Rough(-part.eigenvalues / float(speed), part.vectors)
            for part in (every, modes.up_to(count - 1))
        )
        energies, vectors = refined(matrix, rough, digits, start)
        return shift - speed * energies, vectors

    def projections(self, states: Integers, count: int) -> Projections:
        """Of the first `count` states; the others are too far out for the box to reach them."""
        rates, M, top = self.rates, self.modes.M, int(states[:count].max(initial=0))
        # The weight N0 s^(N0-1) (1 - s), or 2 (1 - s)/ψ_max if N0 = 0, is a multiple of a density.
        exponents = rates.a or Fraction(1), Fraction(2)
        psi_max, gauge, weight = rounded(
            self.psi_max,
            (1 + rates.mu2 / rates.mu1) / 2 * self.psi_max,
            1 / (rates.a + 1) if rates.a else 1 / self.psi_max,
        )
        X = beta.position(exponents, beta.size_for(M, top, float(gauge)))
        first = beta.exponential(exponents, X, -gauge) * (weight / self._norm())
        rows = beta.with_powers(X, first, psi_max, top, M)[states[:count]]
        if not rates.a:
            rows, X = _raised(X, rows), beta.position((self._index, Fraction(2)), M)
        overlaps = decimals(np.zeros((states.size, M)))
        overlaps[:count] = _raised((1 - X[0], -X[1]), rows)
        return Projections(self.origin(), overlaps, np.zeros(states.size))

    def with_stopped(self, found: Series, at_origin: Decimals, question: Question) -> Series:
        """p_0 also holds the paths that stopped at 0: all that ever will, less the flux to come."""
        flux = rounded(2 * self.rates.mu1 / self.psi_max**2)[0] / found.theta * at_origin
        factors = initial_factors(self.rates, found.theta, question.initial)
        terms, limit = found.terms.copy(), found.limit.copy()
        terms[:, 0] += factors * at_origin * flux
        limit[0] = 1 - galerkin.escape(self.linear, float(self.psi_max), question.initial)
        return Series(found.theta, terms, limit)


def _raised(factor: Bands, rows: Decimals) -> Decimals:
    """From integrals with the e_m to those with the polynomials of the density times x or 1 - x.

    `factor` is X or 1 - X. If it is L L^T, then e = L p/L_00 (Christoffel).
    """
    columns, pivot = rows.T.copy(), Decimal(1)
    first = factor[0][0].sqrt()
    for m, column in enumerate(columns):
        link = factor[1][m - 1] / pivot if m else 0
        pivot = (factor[0][m] - link * link).sqrt()
        columns[m] = column * (first / pivot) - columns[m - 1] * (link / pivot)
    return columns.T
