import json
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenstep as es
from oracles import linear_log_p


@pytest.mark.parametrize(
    ("mu1", "mu2", "initial", "t", "n", "p"),
    [
        (0.02, 0.01, 1000, 72.78045, 2158, 0.002693748110589045),
        (1, 1, 200, 50, 200, 0.00268286918113909),
    ],
)
def test_values_that_other_tools_get_wrong(mu1, mu2, initial, t, n, p):
    result = es.probabilities(es.linear(mu1=mu1, mu2=mu2), t, n, initial, "exact")
    assert result.values[0, 0] == pytest.approx(p, rel=1e-12, abs=0)


def test_published_critical_values(reference):
    cases = json.loads((reference / "critical_log_probabilities.json").read_text())["cases"]
    found = [
        es.log_probabilities(es.linear(mu1=1, mu2=1), c["t"], c["j"], c["i"])[0, 0] for c in cases
    ]
    assert found == pytest.approx([case["log_p"] for case in cases], rel=1e-12, abs=1e-12)


@given(
    mu1=st.floats(1e-3, 10),
    ratio=st.sampled_from([1e-9, 0.3, 1 - 1e-12, 1, 1 + 1e-7, 2.5]),
    N0=st.sampled_from([0, 1e-8, 0.3, 1.75, 400, 1e12]),
    i=st.integers(1, 60),
    t=st.floats(1e-6, 20),
    n=st.integers(0, 120),
)
def test_logs_against_mpmath(mu1, ratio, N0, i, t, n):
    process = es.linear(mu1=mu1, mu2=mu1 * ratio, N0=N0)
    truth = linear_log_p(mu1, mu1 * ratio, N0, i, t, n, digits=900)
    assert es.log_probabilities(process, t, n, i)[0, 0] == pytest.approx(
        truth, rel=1e-12, abs=1e-12
    )
    result = es.probabilities(process, t, n, i, "exact")
    assert abs(result.values[0, 0] - math.exp(truth)) <= result.errors[0, 0] + 1e-320


@pytest.mark.parametrize(
    ("mu1", "mu2", "N0", "i", "t", "n"),
    [
        (1, 0.9, 2.5, 3000, 0.3, 3100),
        (2, 1, 0.5, 3, 900, 5),
        (1, 2, 0.5, 3, 900, 5),
        (1, 2, 0, 3, 900, 2),
        (1, 0, 1e7, 0, 0.7, 10_140_000),
        (1, 1, 3, 2, 1e9, 10**9),
    ],
)
def test_large_counts_and_long_times(mu1, mu2, N0, i, t, n):
    found = es.log_probabilities(es.linear(mu1=mu1, mu2=mu2, N0=N0), t, n, i)[0, 0]
    truth = linear_log_p(mu1, mu2, N0, i, t, n, digits=1000 if t == 900 else 50)
    assert found == pytest.approx(truth, rel=1e-11, abs=1e-11)


def test_a_million_lineages_sum_to_one():
    states = np.arange(993_000, 1_007_000, 25)
    result = es.probabilities(es.linear(mu1=1, mu2=1), 0.4, states, 10**6, "exact")
    assert 25 * result.values.sum() == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("mu1", [0, 1e-200, 1e-18])
def test_the_poisson_limit(mu1):
    found = es.log_probabilities(es.rates(f"{mu1}*n + 2", 0), 1, [0, 3, 500])[0]
    assert found == pytest.approx(
        [float(n * mp.log(2) - 2 - mp.loggamma(n + 1)) for n in (0, 3, 500)], rel=1e-12
    )


def test_impossible_states_are_exactly_zero():
    assert es.log_probabilities(es.linear(mu1=1, N0=1), 1, 2, 3)[0, 0] == -np.inf
    assert es.log_probabilities(es.linear(mu1=0, mu2=1), 1, 4, 3)[0, 0] == -np.inf
    assert es.log_probabilities(es.linear(mu1=1, mu2=1), 1, [0, 1], 0).tolist() == [[0, -np.inf]]
    assert es.log_probabilities(es.linear(mu1=0), [0, 5], [2, 3], 3).tolist() == [[-np.inf, 0]] * 2


def test_pure_death_is_binomial():
    alive = math.exp(-0.7)
    truth = [math.comb(9, n) * alive**n * (1 - alive) ** (9 - n) for n in range(10)]
    assert es.probabilities(es.linear(mu1=0, mu2=1), 0.7, range(10), 9).values[0] == pytest.approx(
        truth, rel=1e-13
    )
