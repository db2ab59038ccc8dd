"""The arithmetic in extra digits that both halves of `spectral` share, against mpmath."""

from decimal import Decimal
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

from eigenstep.solvers.expansions.precise import beta
from eigenstep.solvers.expansions.precise.decimals import decimals, dot, floats, precision
from eigenstep.solvers.expansions.precise.refinement import Matrix, Rough, refined

RANDOM = np.random.default_rng(0)
to_mp = np.frompyfunc(lambda x: mp.mpf(str(x)), 1, 1)


def test_a_product_keeps_the_digits_of_its_largest_entries():
    with precision(60):
        left, right = (decimals(RANDOM.normal(size=s)) / 7 for s in ((3, 40), (40, 5)))
        left[0] *= Decimal("1e-20")
        assert np.abs(dot(left * 10**30, right) - left @ right * 10**30).max() < Decimal("1e-28")


@pytest.mark.parametrize("kind", ["two wells", "outer product"])
def test_refined_eigenpairs(kind):
    size = 24
    with precision(70), mp.workdps(70):
        m = decimals(np.arange(size))
        if kind == "two wells":  # its two lowest energies differ in the 40th digit
            matrix = Matrix([100 * np.minimum(m, size - 1 - m).clip(max=1), m[1:] * 0 - 1])
        else:
            matrix = Matrix([m / 3, m[1:] / 7], ((m + 1) ** 3 / 11, 1 / (m + 2)))
        upper = np.diag(matrix.bands[0]) + np.diag(matrix.bands[1], 1)
        upper += np.triu(np.outer(*matrix.outer)) if matrix.outer else 0
        dense = upper + np.triu(upper, 1).T
        energies, vectors = np.linalg.eigh(floats(dense))
        found, modes = refined(matrix, Rough(energies, vectors.T, 1e-7), np.array([60, 60, 60, 30]))
        true = np.array(list(mp.eigsy(mp.matrix(to_mp(dense).tolist()), eigvals_only=True)))[:4]
        assert (np.abs(to_mp(found) - true) < [1e-57, 1e-57, 1e-57, 1e-27]).all()
        assert np.abs(modes[:3] @ dense - found[:3, None] * modes[:3]).max() < Decimal("1e-55")
        assert np.abs(modes[:3] @ modes[:3].T - np.identity(3, int)).max() < Decimal("1e-55")


@pytest.mark.parametrize(("a", "b", "rate"), [(50, 2, -90), (0.25, 3, 12), (2, 2, 0)])
def test_the_coefficients_of_an_exponential_add_up_to_it(a, b, rate):
    with precision(80), mp.workdps(80):
        exponents = Fraction(a), Fraction(b)
        X = beta.position(exponents, beta.size_for(4, 3, rate))
        rows = beta.with_powers(
            X, beta.exponential(exponents, X, Decimal(rate)), Decimal(2), 3, 999
        )
        found = to_mp(rows[3] @ beta.values(X, decimals([0.75]))[:, 0])
        assert abs(found - mp.exp(0.75 * rate) * mp.mpf(1.5) ** 3 / 6) < 1e-60
