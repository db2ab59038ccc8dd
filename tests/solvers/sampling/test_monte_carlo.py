import numpy as np
import pytest

import eigenstep as es
from eigenstep import limits

both = pytest.mark.parametrize("method", ["gillespie", "path_integral"])


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("process", "initial"),
    [
        (es.linear(mu1=2, N0=1.75), 0),
        (es.linear(mu1=1, mu2=1, N0=0.1), 3),
        (es.linear(mu1=1, mu2=2), 5),
        (es.rates(2, "n"), 2),
    ],
)
def test_standard_errors_are_calibrated(method, process, initial):
    question = process, [0.4, 1.2], range(5), initial
    truth = es.probabilities(*question).values
    runs = [es.probabilities(*question, method, samples=2000, seed=seed) for seed in range(60)]
    scores = np.array([(run.values - truth) / run.errors for run in runs])[:, truth > 0.01]
    assert 0.8 < scores.std() < 1.2
    assert np.abs(scores.mean(axis=0)).max() < 4 / np.sqrt(60)


def test_the_path_integral_has_no_bias_at_a_million_samples():
    question = es.linear(mu1=1, mu2=1, N0=0.3), [3], range(4), 1
    result = es.probabilities(*question, "path_integral", samples=10**6)
    assert (np.abs(result.values - es.probabilities(*question).values) < 4 * result.errors).all()
    assert result.errors.max() < 5e-4


def test_simulation_of_a_process_that_is_absorbed():
    question = es.model("sis", beta=1.5, gamma=1, N=10), [0.5, 5, 1e50], range(11), 3
    result = es.probabilities(*question, "gillespie", samples=20_000)
    assert (np.abs(result.values - es.probabilities(*question).values) < 4.5 * result.errors).all()


@both
def test_an_unseen_state_keeps_an_error_and_the_seed_matters(method):
    first, second = (
        es.probabilities(es.linear(mu1=1, N0=1), 0.1, [1, 40], 0, method, seed=seed)
        for seed in (1, 2)
    )
    assert first.errors[0, 1] > 1e-6 > first.values[0, 1]
    assert first.values[0, 0] != second.values[0, 0]


@both
def test_work_past_the_limit_is_refused(method, monkeypatch):
    monkeypatch.setattr(limits, "SIMULATION_WORK", 10**6)
    with pytest.raises(es.InputError, match="limit"):
        es.probabilities(es.rates(5, "n"), 100, 0, 0, method, samples=10**6)


@pytest.mark.parametrize(
    ("process", "n"),
    [(es.rates(9e11, 0), 9e11), (es.linear(mu1=1e-3, N0=9e14, mu2=1e-3), 9e11)],
)
def test_the_path_integral_at_large_counts(process, n):
    states = [n, n + 1e6]
    found = es.probabilities(process, 1, states, method="path_integral")
    assert (
        np.abs(found.values - es.probabilities(process, 1, states).values) < 4 * found.errors
    ).all()
    assert (found.errors < 0.01 * found.values).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "process",
    [
        es.model("bursty", rate=2, size=3, decay=1),
        es.jumps({"1:3": "1/step", -1: "n/2", -2: "n*(n - 1)/10"}),
        es.rates("2*(1 + sin(pi*t/2))", "1.5*n"),
        es.rates("1e6*(abs(t - 2) < 1e-6)", "n/10"),
        es.rates(lambda n, t: 2 + np.sin(t), "n"),
        es.model(
            "bursty", rate=es.schedule({0: 1, 1: 3}, 2), size=es.schedule({0: 2, 2: 1}), decay=1
        ),
    ],
    ids=str,
)
def test_simulation_of_jumps_and_of_time(process):
    found = es.probabilities(process, [1, 3], range(8), 1, "gillespie", samples=20_000)
    truth = es.probabilities(process, [1, 3], range(8), 1).values
    assert (np.abs(found.values - truth) < 4 * found.errors).all()


def test_a_rate_too_high_for_the_clock_to_reach_is_refused():
    with pytest.raises(es.AccuracyError, match="digits of t"):
        es.probabilities(es.rates("1 + 1e18*(t > 5)", "n"), 10, 0, 0, "gillespie", samples=10)
