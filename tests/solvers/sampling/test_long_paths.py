"""The compiled loops for a few long paths: their seeds, their law, and their refusals."""

import math

import numpy as np
import pytest
from scipy import stats

import eigenstep as es
from eigenstep.solvers.sampling import long_paths
from eigenstep.solvers.sampling.squeeze import Squeeze
from running import python

SIS = es.rates("2*n*(N - n)/N", "n", {"N": 10_000})
QUEUE = es.rates("100*(1 + 0.2*sin(2*pi*t/24))", "min(n, 115)")


@pytest.fixture
def always(monkeypatch):
    """Every path goes to the loops, however short, and however many there are."""
    monkeypatch.setattr(long_paths, "_LONG", -1)
    monkeypatch.setattr(long_paths, "_FEW_SEPARABLE", math.inf)
    monkeypatch.setattr(long_paths, "_FEW_OTHERWISE", math.inf)


def table(process, times, initial, paths, seed=0):
    return es.simulate(process, times, initial, paths, seed).n.to_numpy().reshape(paths, -1)


@pytest.mark.slow
@pytest.mark.parametrize("paths", [1, 7])
@pytest.mark.parametrize(
    ("process", "initial"),
    [
        (es.rates("40", "n"), {0: 0.5, 5000: 0.5}),
        (es.rates("n", "1.5*n"), 20),
        (es.rates(lambda n: 30 + 0 * n, "n"), 0),
        (es.jumps({1: "1000"}), 0),
        (es.jumps({900: "20", "-3:-1": "min(n, 9)", 1: "0"}), 0),
        (es.model("bursty", rate=9, size=0.5, decay=1), 0),
        (es.model("bursty", rate=2, size=40, decay=1), 3),
    ],
    ids=str,
)
def test_without_time_the_loop_gives_the_paths_of_numpy(process, initial, paths, monkeypatch):
    question = process, [0, *np.linspace(0.5, 3, 300), 3.000001], initial, paths, 5
    monkeypatch.setattr(long_paths, "_LONG", math.inf)
    expected = table(*question)
    monkeypatch.setattr(long_paths, "_LONG", -1)
    monkeypatch.setattr(long_paths, "_DRAWS", 500)
    assert np.array_equal(table(*question), expected)
    monkeypatch.setattr(long_paths, "are_long", lambda *arguments: arguments[4] == 10)
    assert np.array_equal(table(*question), expected)


@pytest.mark.parametrize(
    ("question", "released"),
    [
        ((SIS, [1, 5], 5000, 2, 1), [[4907, 5104], [5084, 4971]]),
        ((es.model("bursty", rate=500, size=4, decay=1), [3, 9], 0, 1, 2), [[1999, 2045]]),
        ((QUEUE, [0.5, 2], 100, 2, 3), [[99, 114], [99, 118]]),
    ],
)
def test_a_seed_keeps_the_paths_of_0_2_0(question, released):
    assert table(*question).tolist() == released


def assert_law(process, times, initial, n):
    """Chi-squared against `master`, on classes of about a tenth each."""
    laws = es.probabilities(process, times, range(n.max() + 1), initial, "master").values
    for law, drawn in zip(laws, n.T, strict=True):
        classes = np.minimum(10 * (np.cumsum(law) - law / 2), 9).astype(int)
        expected = np.bincount(classes, law, 10)
        expected[classes[-1]] += 1 - law.sum()
        counts, used = np.bincount(classes[drawn], minlength=10), expected > 1e-9
        assert stats.chisquare(counts[used], expected[used] * drawn.size).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("coarse", [False, True])
@pytest.mark.parametrize(
    "process",
    [
        es.rates("6*(1 + sin(2*t))", "1.5*n"),
        es.rates("b*n*(1 - n/30)", "n/2", {"b": es.schedule({0: 3, 0.1: 0}, 0.3)}, 30),
        es.rates("1 + 2*n*max(0, 1 - n/(10 + 8*sin(2*pi*t)))", "n/(2 + cos(t))"),
        es.jumps({"1:3": "(1 + t)/step", -2: "n*(n - 1)/(10 + t)", -1: "t + n/9"}, max_state=12),
        es.model(
            "bursty",
            rate=es.schedule({0: 1, 0.2: 3}, 0.4),
            size=es.schedule({0: 5, 0.1: 1}, 0.3),
            decay=1,
        ),
    ],
    ids=str,
)
def test_the_law_with_time(process, coarse, always, monkeypatch):
    """In a coarse table many candidates need exact values."""
    if coarse:
        monkeypatch.setattr("eigenstep.solvers.sampling.squeeze._PASSES", 1)
        monkeypatch.setattr("eigenstep.solvers.sampling.squeeze._PARTS", 22)
    assert_law(process, [1, 3], 4, table(process, [1, 3], 4, 1000 if coarse else 4000))


@pytest.mark.slow
def test_the_law_with_narrow_pulses(always):
    process = es.rates("4e6*exp(-((t - 0.7)*1e6)^2) + 3e9*(abs(t - 2) < 1e-9)", "n/10")
    assert_law(process, [1, 3], 4, table(process, [1, 3], 4, 4000))


@pytest.mark.slow
def test_the_law_where_bounds_are_negative_but_the_rate_is_not(always):
    process = es.rates("3*(t < 1)*(t - t) + 4*sin(3*t)*sin(3*t)", "n/2")
    assert_law(process, [1, 3], 0, table(process, [1, 3], 0, 200))


@pytest.mark.slow
def test_the_counts_of_one_long_path_are_poisson():
    t = np.arange(20_001) / 4
    counts = np.diff(table(es.jumps({1: "200*(1 + sin(t))"}), t, 0, 1)[0])
    means = 200 * np.diff(t - np.cos(t))
    scores = (counts - means) / np.sqrt(means)
    assert abs(scores.mean()) < 4 / math.sqrt(t.size)
    assert scores.std() == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_long_paths_of_the_queue():
    assert_law(QUEUE, [30, 168], 100, table(QUEUE, [30, 168], 100, 250))


def test_a_million_jumps():
    n = table(SIS, np.arange(10, 101), 5000, 1)
    assert abs(n.mean() - 4999) < 50
    assert n.std() == pytest.approx(math.sqrt(5000), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("extra", ["", " + 1e-30*t"])
def test_paths_that_grow_apart_get_tables_of_their_own(extra):
    """From one founder the count is geometric, so from 10 it is negative binomial."""
    n = table(es.rates(f"n*(1.5 + sin(t)){extra}", "0"), [4], 10, 30)[:, 0]
    law = stats.nbinom(10, math.exp(math.cos(4) - 7), loc=10)
    assert stats.kstest(n, law.cdf).pvalue > 1e-4


def test_few_candidates_need_the_formula(monkeypatch):
    calls, exact = [], Squeeze.exact
    monkeypatch.setattr(Squeeze, "exact", lambda *given: calls.append(1) or exact(*given))
    es.simulate(QUEUE, 168, 100)
    assert 0 < len(calls) < 50


def test_a_path_with_time_that_ends_is_cheap_at_any_time(always):
    process = es.rates("n*(1 + sin(t))/4", "n")
    assert table(process, [0, 1e30], 50, 2).tolist() == [[50, 0]] * 2
    assert table(process, [0], 50, 1).tolist() == [[50]]


@pytest.mark.parametrize(
    ("process", "error", "words"),
    [
        (es.rates("100*(5 - t)", "n"), es.InputError, "negative from t = 5"),
        (es.rates("100 - 200*(abs(t - 7) < 1e-7)", "n"), es.InputError, "negative from t = 6.99"),
        (es.rates("100 + sqrt(8 - t)", "n"), es.InputError, "not finite"),
        (es.rates("1 + 1e18*(t > 5)", "n"), es.AccuracyError, "digits of t"),
    ],
    ids=str,
)
def test_bad_rates_are_refused(process, error, words, always):
    with pytest.raises(error, match=words):
        es.simulate(process, 10, 0)


@pytest.mark.parametrize("process", [es.rates("n", "0"), es.rates("n*(2 + sin(t))", "0")], ids=str)
def test_the_loops_stop_at_the_limit_of_work(process, monkeypatch):
    monkeypatch.setattr("eigenstep.limits.SIMULATION_WORK", 10**7)
    with pytest.raises(es.InputError, match="limit of work"):
        es.simulate(process, 50, initial=1)


def test_a_hopeless_path_with_time_is_refused_before_any_jump(monkeypatch):
    monkeypatch.delattr("eigenstep.analysis.paths.walk")
    with pytest.raises(es.InputError, match="limit of work"):
        es.simulate(QUEUE, 1e9, 100)


@pytest.mark.slow
def test_short_paths_do_not_load_numba(tmp_path):
    code = (
        "import sys, eigenstep as es; es.simulate(es.rates('5', 'n'), 50);"
        "es.simulate(es.rates('n*(1 + sin(t))/4', '2*n'), 1e6, 100); print('numba' in sys.modules)"
    )
    assert python(tmp_path, "-c", code).stdout == "False\n"
