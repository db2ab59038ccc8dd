"""The quick terms of a search, and steps that share a solve."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import expm

import eigenstep as es
from eigenstep.solvers.uniformization.in_floats import logs_in_floats

START, END = np.array([[40, 60, 55, 20, 70], [60, 55, 20, 70, 41]])
PLACES = np.array([0 * START, 0 * START + 300, START, END])
DURATIONS = np.array([1, 1, 2, 0.5, 1])


def by_expm(process, start, end, durations, size=300):
    n, generator = np.arange(size), np.zeros((size, size))
    for step in process.jumps:
        rate, inside = process.rate(step, n), (n + step >= 0) & (n + step < size)
        generator[n, n] -= rate
        generator[n[inside], n[inside] + step] += rate[inside]
    laws = {t: expm(generator * t) for t in set(durations)}
    return np.log([laws[t][i, j] for i, j, t in zip(start, end, durations, strict=True)])


@pytest.mark.parametrize(
    "process",
    [
        es.rates("3*n*max(0, 1 - n/150)", "2*n"),
        es.rates("60*n*max(0, 1 - n/280)", "49*n"),  # 0 and 280 cannot be passed
        es.jumps({2: 40, -1: "1.5*n"}),
    ],
    ids=["slow", "fast", "pairs"],
)
def test_they_are_the_matrix_exponential_unless_they_are_hopeless(process):
    truth = by_expm(process, START, END, DURATIONS)
    for least in (None, -np.inf, truth.sum() - 1):  # a search takes them from the transform
        found = logs_in_floats(process, PLACES, DURATIONS, least)[0]
        np.testing.assert_allclose(found, truth, 1e-9)
    assert logs_in_floats(process, PLACES, DURATIONS, -5)[0].sum() < -5


def test_what_leaves_a_range_is_counted():
    """A Poisson count passes 9 by t = 2."""
    _, lost = logs_in_floats(es.rates(3, 0), np.array([[0], [10], [0], [4]]), np.array([2.0]))
    assert lost == pytest.approx(stats.poisson.logsf(9, 6), rel=1e-12)


def test_a_range_is_narrowed_only_where_that_loses_nothing():
    process = es.rates("300*n*max(0, 1 - n/600)", "270*n")
    places = np.array([0 * START, 0 * START + 2000, START, END])
    found, lost = logs_in_floats(process, places, DURATIONS / 10)
    np.testing.assert_allclose(found, by_expm(process, START, END, DURATIONS / 10, 601), 1e-9)
    assert (lost > -np.inf).all() and (lost < found - 25).all()


@settings(max_examples=30)
@given(st.floats(5, 200), st.floats(0.5, 1.5), st.integers(1, 250), st.integers(0, 250))
def test_the_transform_agrees_with_the_series_or_gives_way_to_it(birth, ratio, start, end):
    process = es.rates("b*n*max(0, 1 - n/280)", "d*n", {"b": birth, "d": birth * ratio})
    step = np.array([[0], [290], [start], [end]]), np.array([0.2])
    found, series = (logs_in_floats(process, *step, least)[0] for least in (-np.inf, None))
    np.testing.assert_allclose(found, series, rtol=0, atol=1e-8)


def test_a_value_past_the_range_of_floats_is_left_to_the_general_solver():
    logs = logs_in_floats(es.rates("1e-20*n", "n*n"), PLACES, DURATIONS / 100, -np.inf)[0]
    assert np.isnan(logs).tolist() == [True, False, False, True, False]


def test_the_great_tits(reference):
    model = es.rates("b*n*max(0, 1 - n/K)", "d*n", {"b": 1, "d": 0.5, "K": 400})
    data = reference / "counts/as_saved/parus.csv"
    fit = es.fit(model, data, ["b", "d", "K"], columns={"n": "pop"})
    assert fit.log_likelihood == pytest.approx(-140.29578, abs=1e-5)
    assert fit.estimates == pytest.approx({"b": 31.81, "d": 29.48, "K": 2890}, rel=2e-4)


def test_steps_that_repeat_count_each_time():
    process, n = es.rates(8, "n*(1 + 0.01*n)"), np.random.default_rng(0).poisson(8, 3000)
    spans = np.resize([0.1, 0.1, 0.25], n.size - 1)
    data = pd.DataFrame({"t": np.append(0, np.cumsum(spans)), "n": n})
    truth = by_expm(process, n[:-1], n[1:], spans, 60).sum()
    assert es.log_likelihood(process, data) == pytest.approx(truth, rel=1e-9)
