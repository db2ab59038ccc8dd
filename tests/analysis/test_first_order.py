"""Moments from their own equations, where every rate is linear in the counts."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import eigenstep as es
from eigenstep.analysis.first_order import collocation
from eigenstep.analysis.first_order.equations import Equations
from eigenstep.solvers.closed_form.panels import POINTS, Panels
from jump_oracle import matrix


def test_growth_that_a_schedule_ends():
    process = es.linear(mu1=es.schedule({0: 0.4, 30: 0.05}), mu2=0.1)
    (row,) = es.moments(process, 60, initial=10).itertuples()
    assert (row.mean, row.variance) == pytest.approx((18080.42414456, 54519037.46994), rel=1e-12)


def test_a_polynomial_under_longer_jumps():
    process = es.jumps({2: "n", -1: "n"})
    assert es.expectation(process, "n", 15, initial=1)[0] == pytest.approx(np.exp(15), rel=1e-12)
    # M2' = 2 M2 + 5 M1
    second = 6 * np.exp(30) - 5 * np.exp(15)
    assert es.expectation(process, "n^2 - t", 15, 1)[0] == pytest.approx(second - 15, rel=1e-12)


@given(st.integers(2, 4), st.floats(0, 2), st.floats(0, 0.1), st.floats(0.5, 2), st.integers(0, 9))
def test_jumps_under_a_schedule_agree_with_the_chain(step, a, c, d, start):
    process = es.jumps(
        {step: "k*(a + c*n)", -1: "d*n"},
        {"a": a, "c": c, "d": d, "k": es.schedule({0: 1, 1: 0.25})},
    )
    p, n = np.identity(150)[start], np.arange(150.0)
    for k in (1, 0.25):
        p = expm(matrix({step: lambda n, k=k: k * (a + c * n), -1: lambda n: d * n}, 150)) @ p
    truth = [p @ n, p @ (n - p @ n) ** 2, *(p @ n**k for k in (1, 2, 3, 4))]
    found = es.moments(process, [0, 2], start, order=4).to_numpy()[:, 1:]
    assert found[0].tolist() == [start, 0, *(start**k for k in (1, 2, 3, 4))]
    assert found[1] == pytest.approx(truth, rel=1e-9, abs=1e-9)


def test_bursts_whose_size_changes():
    process = es.model("bursty", rate=1e6, size=es.schedule({0: 2, 1: 5}), decay=1)
    (row,) = es.moments(process, 2, order=2).itertuples()
    e = np.exp(-1)
    mean = 1e6 * (1 - e) * (2 * e + 5)
    variance = mean + 1e6 * (1 - e**2) * (4 * e**2 + 25)
    assert (row.mean, row.variance, row.M2) == pytest.approx(
        (mean, variance, variance + mean**2), rel=1e-12
    )


def test_a_spread_beside_a_huge_mean():
    process = es.rates("1e9*(1 + (t < 1))", "n")
    assert es.expectation(process, "(n - 1e9)^4", 80)[0] == pytest.approx(3e18 + 1e9, rel=1e-9)
    dying = es.moments(es.rates(0, "2*t*n"), 1e-4, 10**12)
    assert dying["variance"][0] == pytest.approx(-1e12 * np.expm1(-1e-8) * np.exp(-1e-8), rel=1e-12)


def test_a_high_order_under_decay():
    with mp.workdps(40):
        p = mp.exp(-9)
        truth = mp.nsum(
            lambda n: mp.binomial(10**4, n) * p**n * (1 - p) ** (10**4 - n) * n**30, [1, 80]
        )
    found = es.moments(es.rates(0, "2*t*n"), 3, 10**4, order=30)["M30"][0]
    assert found == pytest.approx(float(truth), rel=1e-11)


def test_fast_turnover_under_a_slow_drive():
    truth = 1e9 * (2e-3 + (1000 * np.sin(1e3) - np.cos(1e3)) / (1e6 + 1))
    found = es.moments(es.rates("1e9*(2 + sin(t))", "1000*n"), 1000)
    assert found.to_numpy()[0, 1:] == pytest.approx(truth, rel=1e-11)


def test_fast_growth_is_not_mistaken_for_a_balance():
    with pytest.raises(es.AccuracyError, match="outside the range of a float"):
        es.moments(es.jumps({2: "1 + n"}), 1e4)


def test_terms_that_cancel_are_refused():
    with pytest.raises(es.AccuracyError, match="its terms cancel"):
        es.expectation(es.rates("1e9*(1 + (t < 1))", "n"), "n - 1e9", 80)


@pytest.mark.parametrize("factorial", [False, True])
def test_two_species(factorial):
    """A → B at 2 and B → 0 at 1, from 5 A, are multinomial."""
    equations = Equations(2, 2, factorial)
    unit = np.array(
        [equations.of_step([-1, 1]) * [[0], [1], [0]], equations.of_step([0, -1]) * [[0], [0], [1]]]
    )
    ones = np.ones(1)
    panels = Panels(ones, ones, np.repeat([[[2.0], [1.0]]], POINTS, axis=2), np.zeros((1, 2)))
    (found,), (errors,) = collocation.solve(
        equations,
        lambda rates: np.tensordot(rates, unit, 1),
        panels,
        equations.start({(5, 0): 1}),
        ones,
    )
    a, b = np.exp(-2), 2 * (np.exp(-1) - np.exp(-2))
    second = (
        [20 * a * a, 20 * a * b, 20 * b * b]
        if factorial
        else [5 * a * (1 - a), -5 * a * b, 5 * b * (1 - b)]
    )
    assert (np.abs(found - [1, 5 * a, 5 * b, *second]) <= errors).all()
    assert errors.max() < 1e-12
