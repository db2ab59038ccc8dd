"""Time averages, against closed forms and a dense matrix."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import eigenstep as es
from eigenstep.analysis.quadrature import averages_with_errors

QUEUE = es.rates(0.9, "min(n, 1)")
POISSON = es.rates(5, "n")


def near(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9)


def test_a_queue_at_many_times():
    times = np.linspace(0, 20, 1001)
    found = es.time_average(QUEUE, "max(n - 1, 0)", [*times, np.inf])
    assert found[[0, -2, -1]] == near([0, 1.6211202989, 8.1])
    q = np.diag(np.append(np.full(119, 0.9), 0), 1) + np.diag(np.append(np.ones(119), 0), -1)
    q -= np.diag(q.sum(axis=1))
    q[:-1, -1] = np.maximum(np.arange(120) - 1, 0)  # the last column gathers the integral
    for row in (1, 77, 613):
        assert found[row] == near(expm(q * times[row])[0, -1] / times[row])


def test_a_state_that_is_passed_quickly():
    assert es.time_average(es.rates(1e4, 0), "1e6*(n == 10000)", 3) == near([100 / 3])


def test_an_early_transient_at_a_late_time():
    assert es.time_average(POISSON, "abs(n)", [1e4, 1e12]) == near([5 - 5e-4, 5])
    assert es.time_average(es.rates(0, "n"), "n", 1e12, 10**12) == near([1])


@pytest.mark.parametrize("formula", ["n", "abs(n)"])
def test_a_short_pulse_in_a_rate(formula):
    process = es.rates("2^20*(40 < t < 40 + 2^-17)", "10*n")
    assert es.time_average(process, formula, 100, 0) == near([8 / 10 / 100])


@pytest.mark.parametrize(
    ("formula", "integral"),
    [
        ("n*2^20*(7 < t < 7 + 2^-20)", 5),
        ("n*1e3*exp(-((t - 7)*1e3)^2)", 5 * math.sqrt(math.pi)),
        ("n*sin(3*t)", 5 * (1 - math.cos(30)) / 3),
        ("n*sqrt(t)", 5 * 10**1.5 / 1.5),
        ("c*(n == 0)", (2 * 3 + 7 * 7) * math.exp(-5)),
    ],
)
def test_a_formula_in_time(formula, integral):
    process = es.rates(5, "n", {"c": es.schedule({0: 2, 3: 7})})
    start = 5 if formula.startswith("n*") else "stationary"  # the mean stays at 5 from either
    assert es.time_average(process, formula, 10, start) == near([integral / 10])


def test_the_time_zero_with_rates_that_change():
    process = es.rates("20 + 30*(t > 0)", "n")
    assert es.time_average(process, "n", [0, 1], "stationary") == near([20, 20 + 30 / math.e])
    assert es.moments(process, 0, 3, order=3).iloc[0].tolist() == near([0, 3, 0, 3, 9, 27])


def test_a_law_too_wide_to_hold():
    assert es.time_average(es.rates("n", 0), "n", 50, 1) == near([math.expm1(50) / 50])


def test_the_quadrature_asks_seldom_and_refuses_noise():
    calls, times = [], np.geomspace(1e-9, 30, 1000)
    found = averages_with_errors(lambda t: calls.append(t) or np.cos(t), np.empty(0), times)[0]
    assert found == near(np.sin(times) / times)
    assert len(calls) <= 4
    with pytest.raises(es.AccuracyError, match="too often"):
        averages_with_errors(lambda t: np.sin(1e9 * t), np.empty(0), times)
