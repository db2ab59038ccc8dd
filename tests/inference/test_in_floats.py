"""The quick terms of a search, and steps that share a solve."""

import numpy as np
import pandas as pd
import pytest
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
        es.rates("60*n*max(0, 1 - n/280)", "49*n"),  # by the slow modes, with 0 and 280 cut off
        es.jumps({2: 40, -1: "1.5*n"}),
    ],
    ids=["slow", "fast", "pairs"],
)
def test_they_are_the_matrix_exponential_unless_they_are_hopeless(process):
    truth = by_expm(process, START, END, DURATIONS)
    np.testing.assert_allclose(logs_in_floats(process, PLACES, DURATIONS, -np.inf), truth, 1e-9)
    np.testing.assert_allclose(
        logs_in_floats(process, PLACES, DURATIONS, truth.sum() - 1), truth, 1e-9
    )
    assert logs_in_floats(process, PLACES, DURATIONS, -5).sum() < -5


def test_a_value_past_the_range_of_floats_is_left_to_the_general_solver():
    logs = logs_in_floats(es.rates("1e-20*n", "n*n"), PLACES, DURATIONS / 100, -np.inf)
    assert np.isnan(logs).tolist() == [True, False, False, True, False]


def test_steps_that_repeat_count_each_time():
    process, n = es.rates(8, "n*(1 + 0.01*n)"), np.random.default_rng(0).poisson(8, 3000)
    spans = np.resize([0.1, 0.1, 0.25], n.size - 1)
    data = pd.DataFrame({"t": np.append(0, np.cumsum(spans)), "n": n})
    truth = by_expm(process, n[:-1], n[1:], spans, 60).sum()
    assert es.log_likelihood(process, data) == pytest.approx(truth, rel=1e-9)
