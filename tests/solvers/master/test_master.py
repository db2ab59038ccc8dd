import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.sparse import csr_array

import eigenstep as es
from eigenstep import limits
from eigenstep.chains import laguerre
from eigenstep.chains.tridiagonal import resolvent
from oracles import generator, precise, slowest_mode

LOGISTIC = es.rates("2*n*(1 - n/1000)", "n")


@pytest.mark.parametrize(
    ("birth", "death", "initial", "t", "n", "p"),
    [
        ("0.5*n*(1 - 0.01*n)", "0.3*n*(1 + 0.01*n)", 19, 1, 27, 0.0161910454493),
        ("n", "n", 200, 50, 200, 0.00268286918114),
        (2, 0, 0, 1, 3, 0.180447044315),
    ],
)
def test_known_values(birth, death, initial, t, n, p):
    assert es.probabilities(es.rates(birth, death), t, n, initial, "master").values[
        0, 0
    ] == pytest.approx(p, abs=1e-12)


@pytest.mark.slow
def test_the_logistic_process_at_all_times():
    early, late = [0.01, 1, 6, 60], [1e3, 1e40, 1e80, 1e83, 3e84, 1e300]
    result = es.probabilities(LOGISTIC, early + late, range(1001), 10)
    step = expm(generator(LOGISTIC.birth, LOGISTIC.death, 1001) / 100)
    step[step < 1e-100] = 0  # underflow is slow
    step, p, rows = csr_array(step), np.identity(1001)[10], []
    for _ in range(6000):
        rows.append(p := step @ p)
    truth = np.array([rows[round(100 * t) - 1] for t in early])
    rate, shape = slowest_mode(LOGISTIC.birth, LOGISTIC.death, 1000)
    alive = (1 - truth[-1, 0]) * np.exp(-rate * np.array(late))
    truth = np.vstack([truth, np.column_stack([1 - alive, np.outer(alive, shape[1:])])])
    assert np.abs(result.values - truth).max() < 1e-10


HARD = {
    "bistable": (es.rates("3*n*(n-1)/6 + 1.5", "0.6*n*(n-1)*(n-2)/36 + 2.95*n", max_state=44), 8),
    "two deep wells": (es.rates("exp(4*(n > 12) - 4*(n < 11))", "1", max_state=24), 12),
    "stiff": (es.rates("1e9*(n < 3) + 1e-3", "1e9*(n < 4) + 1e-3*n", max_state=20), 0),
    "near critical": (es.rates("1.001*n*(1 - n/30)", "n"), 5),
    "pure death": (es.rates(0, "n^2"), 25),
    "two absorbing ends": (es.model("moran", N=20, fitness=1.1), 3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_hard_processes_against_high_precision(name):
    (process, initial), times = HARD[name], [1e-9, 0.05, 3, 1e4, 1e19]
    size = 1 + (process.max_state or (30 if name == "near critical" else initial))
    truth = precise(process.birth, process.death, size, initial, times, bits=220)
    result = es.probabilities(process, times, range(size), initial)
    assert (np.abs(result.values - truth) <= result.errors).all()
    assert result.errors.max() <= 1e-10


@given(
    exponents=st.lists(st.tuples(st.floats(-4, 4), st.floats(-4, 4)), min_size=2, max_size=9),
    decades=st.floats(-5, 25),
    tol=st.sampled_from([1e-4, 1e-11]),
)
def test_any_rates_are_within_the_stated_error(exponents, decades, tol):
    up, down = 10 ** np.array(exponents).T
    top = up.size - 1
    process = es.rates(lambda n: up[n.astype(int)], lambda n: down[n.astype(int)], max_state=top)
    result = es.probabilities(process, 10**decades, range(top + 1), top // 2, "master", tol)
    truth = precise(process.birth, process.death, top + 1, top // 2, [10**decades])
    assert np.abs(result.values - truth).sum() <= result.errors.max() + 1e-16


@pytest.mark.parametrize(
    ("process", "initial", "times"),
    [
        (es.rates(500, 0), 0, [1, 20]),
        (es.rates(0, "n"), 5000, [0.5, 9]),
        (es.linear(mu1=1, N0=3), {0: 0.5, 40: 0.5}, [4]),
    ],
)
def test_the_truncation_follows_the_distribution(process, initial, times):
    found, truth = (
        es.probabilities(process, times, range(11000), initial, method)
        for method in ("master", "exact")
    )
    assert (np.abs(found.values - truth.values).sum(axis=1) <= found.errors[:, 0]).all()


def test_cost_stops_growing_once_relaxed(monkeypatch):
    counts, expand = [], laguerre.advance

    def counted(*arguments):
        series = expand(*arguments)
        counts[-1] += series.solves
        return series

    monkeypatch.setattr(laguerre, "advance", counted)
    for t in (100, 1e80):
        counts.append(0)
        es.probabilities(LOGISTIC, t, 0, 10)
    assert counts[1] < 1.25 * counts[0]


@pytest.mark.slow
def test_the_stochastic_test_suite(reference):
    cases = json.loads((reference / "dsmts/cases.json").read_text())["cases"]
    assert len(cases) == 11
    for case in cases:
        rates = (
            " + ".join(f"{c}*n^{k}" for k, c in enumerate(case[key]))
            for key in ("birth_poly", "death_poly")
        )
        birth, death = rates
        mean, sd = (
            pd.read_csv(reference / "dsmts" / case[key])[case["column"]]
            for key in ("mean_csv", "sd_csv")
        )
        # A far-off bound hides the linear ones from the closed form, so that both routes are tried.
        for top in {case["n_max"], case["n_max"] or 10**6}:
            found = es.moments(es.rates(birth, death, max_state=top), range(51), case["initial"])
            np.testing.assert_allclose(found["mean"], mean, rtol=1e-5, atol=1e-5)
            np.testing.assert_allclose(np.sqrt(found["variance"]), sd, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("size", [3, 1501, 1502, 3003])
def test_the_resolvent_solves_its_system(size):
    birth, death, v = np.random.default_rng(size).random((3, size))
    matrix = generator(lambda n: birth, lambda n: death, size)
    matrix[[0, -1], [0, -1]] -= death[0], birth[-1]
    x = resolvent(birth, death, 0.01)(v)
    assert 0.01 * x - matrix @ x == pytest.approx(v, abs=1e-11)


def test_work_past_the_limits_is_refused(monkeypatch):
    with pytest.raises(es.AccuracyError, match="states at once"):
        es.probabilities(es.rates(1, "n^2"), 1, 0, {0: 0.5, 10**7: 0.5})
    monkeypatch.setattr(limits, "MASTER_WORK", 10**6)
    with pytest.raises(es.AccuracyError, match="limit of work"):
        es.probabilities(es.model("mm1", arrival=2, service=1), 1e12, 0)
