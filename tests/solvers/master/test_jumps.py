import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import nbinom, poisson

import eigenstep as es
from jump_oracle import matrix


def within_errors(result, truth, rounding=1e-13):
    return (np.abs(result.values - truth).sum(axis=1) <= result.errors[:, 0] + rounding).all()


def test_known_values():
    pairs, batches = es.reactions({"2A -> 0": 0.5}), es.jumps({100: 1, -1: "4*n"})
    assert es.probabilities(pairs, 1, 0, 20).values == pytest.approx(0.476074418370, abs=1e-11)
    assert es.probabilities(batches, 50, 0).values == pytest.approx(0.273393158328, abs=1e-11)


@given(
    st.dictionaries(
        st.integers(-7, 7).filter(bool), st.tuples(st.floats(0, 3), st.floats(0, 1)), min_size=1
    ),
    st.integers(0, 30),
    st.floats(0.01, 30),
)
def test_any_jumps_on_a_bounded_range(coefficients, start, t):
    process = es.jumps({s: f"{a} + {b}*n" for s, (a, b) in coefficients.items()}, max_state=30)
    rates = {s: lambda n, a=a, b=b: a + b * n for s, (a, b) in coefficients.items()}
    truth = [expm(matrix(rates, 31) * time)[:, start] for time in (t / 7, t)]
    assert within_errors(es.probabilities(process, [t / 7, t], range(31), start), truth, 1e-12)


def test_a_range_of_steps_adds_to_a_single_one():
    process = es.jumps({"1:20": "a/2^step", 1: 1, "-2:-1": "step*n"}, {"a": 3})
    rates = {k: lambda n, k=k: 3 / 2**k + (k == 1) for k in range(1, 21)}
    truth = expm(2 * matrix(rates | {-1: lambda n: n, -2: lambda n: 2 * n}, 150))[:, 0]
    assert within_errors(es.probabilities(process, 2, range(150)), truth)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.3, 5.7, 100])
def test_bursts_tend_to_the_negative_binomial(size):
    found = es.probabilities(
        es.model("bursty", rate=3, size=size, decay=2), [20, 1e30], range(3000)
    )
    assert within_errors(found, nbinom.pmf(np.arange(3000), 1.5, 1 / (1 + size)))


@pytest.mark.slow
def test_the_longest_step():
    found = es.probabilities(es.jumps({1000: 0.5}), 2, range(0, 30_000, 500))
    assert within_errors(found, poisson.pmf(np.arange(60) / 2, 1))


def test_a_tiny_decay_rate_survives_long_steps():
    process = es.model("pair_annihilation", mu1=2, mu2=1, rate=0.002)
    rate = es.decay_rate(process)
    assert rate < 1e-25
    survival = 1 - es.probabilities(process, [1 / rate, 2 / rate], 0, 250).values[:, 0]
    assert survival == pytest.approx(np.exp([-1, -2]), abs=1e-9)


def test_fast_rates_keep_their_sum():
    process = es.reactions({"A -> 2A": 0.8, "2A -> 0": 0.8e-4})
    found = es.probabilities(process, [30, 3000], range(8000), 5000)
    assert np.abs(found.values[0] - found.values[1]).sum() < 1e-10


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(("case", "size", "death"), [(1, 5, 0.2), (2, 10, 0.4), (3, 100, 4)])
def test_the_stochastic_test_suite(reference, case, size, death):
    mean, deviation = (
        pd.read_csv(reference / f"dsmts/dsmts-004-0{case}-{kind}.csv") for kind in ("mean", "sd")
    )
    found = es.moments(es.reactions({f"0 -> {size}X": 1, "X -> 0": death}), mean.iloc[:, 0])
    np.testing.assert_allclose(found["mean"], mean.iloc[:, 1], rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(found["variance"] ** 0.5, deviation.iloc[:, 1], rtol=1e-5, atol=1e-5)


@pytest.mark.usefixtures("both_ways")
def test_moments_and_the_generating_function_of_bursts():
    process, t = es.model("bursty", rate=3, size=4, decay=1), np.array([0.5, 3])
    found = es.moments(process, t)
    np.testing.assert_allclose(found["mean"], -12 * np.expm1(-t), rtol=1e-10)
    np.testing.assert_allclose(found["variance"] - found["mean"], -48 * np.expm1(-2 * t), rtol=1e-9)
    np.testing.assert_allclose(
        es.generating_function(process, t, 0.5)[:, 0], ((1 + 2 * np.exp(-t)) / 3) ** 3, atol=1e-11
    )


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({2: "n*(1 - n/21)", -1: "n"}, r"jump \+2.*negative.*n = 22"),
        ({2: "10*n*(1 - n/5001)", -1: "n"}, "negative.*n = 5002"),
        ({2: "n^2", -1: "n"}, "explosive"),
        ({0: 1}, "step 0"),
        ({"-1:1": 1}, "step 0"),
        ({1001: 1}, "1001"),
        ({1.5: 1}, "whole number"),
        ({1: 1, "+1": 2}, "twice"),
        ({}, "Map steps"),
    ],
)
def test_what_is_refused(rates, message):
    with pytest.raises(es.InputError, match=message):
        es.probabilities(es.jumps(rates), 1, 0, 4990 if "5002" in message else 1)


def test_a_bad_rate_of_the_other_parity_does_no_harm():
    process = es.jumps({2: "20 - n", -2: "n"})
    assert es.probabilities(process, 3, range(0, 21, 2)).values.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "settings"), [("fock", {}), ("paper", {"M": 9, "K": 1, "Upsilon": 2})]
)
@pytest.mark.parametrize("process", [es.jumps({2: 1, -1: "n"}), es.rates("1 + t", "n")])
def test_a_method_that_cannot_says_why(method, settings, process):
    with pytest.raises(es.InputError, match=r"longer jumps|time"):
        es.probabilities(process, 1, 0, method=method, **settings)


def test_a_longer_jump_at_rate_zero_leaves_a_linear_process():
    process = es.model("pair_annihilation", mu1=1, mu2=2, rate=0)
    assert es.probabilities(process, 1, 0, 1).method == "exact"
