"""The explicit steps of a chain on a ragged set of points, against a dense exponential."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from eigenstep.chains import explicit
from eigenstep.chains.shifted import ShiftedChain
from eigenstep.chains.step import Allowance, Space, Tails

ALLOWED = Allowance(1e-12, 0, None)


def ragged(seed, size=120):
    random = np.random.default_rng(seed)
    keys = np.flatnonzero(random.random(size) < random.uniform(0.6, 1.1))
    shifts = random.choice([-23, -22, -2, -1, 1, 3, 22, 24], random.integers(1, 6), replace=False)
    rates = random.random((shifts.size, keys.size))
    return ShiftedChain.of(keys, shifts, rates * (rates > 0.1)), random.dirichlet(0 * keys + 0.1)


def generator(chain):
    index, matrix = {key: i for i, key in enumerate(chain.keys)}, -np.diag(chain.rates.sum(axis=0))
    for shift, rates in zip(chain.shifts, chain.rates, strict=True):
        for i, key in enumerate(chain.keys):
            if key + shift in index:
                matrix[index[key + shift], i] += rates[i]
    return matrix


@given(st.integers(0, 10**6), st.sampled_from([1e-9, 0.3, 2.5]), st.booleans())
def test_a_step_is_within_its_error_or_fails(seed, t, is_chebyshev):
    chain, p = ragged(seed)
    a = generator(chain)
    both = expm(np.block([[a, 0 * a], [np.identity(len(a)), 0 * a]]) * t)[:, : len(a)] @ p
    taken = explicit.advance(chain, p, t, ALLOWED, Space(), is_chebyshev)
    assert chain.leak == pytest.approx(-a.sum(axis=0), abs=1e-14)
    if taken.error is None:
        assert is_chebyshev and t > 1
    else:
        assert np.abs(taken.final - both[: len(a)]).sum() <= taken.error + 2e-15 <= 1e-12
        assert np.abs(taken.occupation - both[len(a) :]).sum() <= 1e-13


def test_uniformization_gives_each_value_of_a_long_step_to_a_relative_error():
    chain = ShiftedChain.of(np.arange(4000), np.array([1]), np.ones((1, 4000)))
    tails = Allowance(1e-12, 0, Tails(1e-11, 1e-200))
    taken = explicit.advance(chain, np.eye(1, 4000)[0], 2000, tails, Space())
    with mpmath.workdps(30):
        for n in (900, 2000, 3300):
            exact = float(mpmath.exp(-2000) * mpmath.mpf(2000) ** n / mpmath.factorial(n))
            assert abs(taken.final[n] - exact) <= taken.relative * exact < 1e-11 * exact


@pytest.mark.parametrize("is_chebyshev", [False, True])
def test_sweeping_several_terms_together_changes_no_digit(monkeypatch, is_chebyshev):
    (chain, p), found = ragged(3, 3000), []
    for pairs, stride in ((1, 10**6), (5, 3), (12, 32)):
        blocks = pairs, ShiftedChain.of(chain.keys, chain.shifts, chain.rates)._layout[2], stride
        monkeypatch.setattr(ShiftedChain, "blocks", blocks)
        found.append(explicit.advance(chain, p, 1.5, ALLOWED, Space(), is_chebyshev).final)
    assert np.abs(np.array(found) - found[0]).sum() <= 1e-15 < found[0].sum()


def test_a_step_with_rates_that_are_polynomials_in_time():
    chain, p = ragged(5)
    other = ShiftedChain.of(chain.keys, np.array([1, -22]), np.ones((2, chain.size)))
    a, b, factors = generator(chain), generator(other), np.array([[1.0, 0, 0], [1, -1, 2]])
    exact = solve_ivp(
        lambda t, p: (a + (1 - t / 2 + t**2 / 2) * b) @ p,
        (0, 2),
        p,
        "DOP853",
        rtol=1e-13,
        atol=1e-17,
    )
    fastest = chain.fastest + 4
    taken = explicit.advance_in_time([chain, other], factors, fastest, p, 2, ALLOWED, Space())
    assert np.abs(taken.final - exact.y[:, -1]).sum() < 1e-13
