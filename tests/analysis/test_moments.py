import numpy as np
import pytest

import eigenstep as es
from oracles import dense

TIMES = np.array([1.5, 0, 0.25])
SIS = es.model("sis", beta=2, gamma=1, N=30)
CASES = [
    (SIS, 31),
    (es.linear(mu1=0.5, mu2=0.8, N0=0.7), 200),
    (es.linear(mu1=0.4, mu2=0.4), 200),
    (es.rates(2, "n"), 60),
]


def test_the_papers_mean_and_variance():
    found = es.moments(es.linear(mu1=2, N0=1.75), TIMES)
    assert list(found) == ["t", "mean", "variance"]
    np.testing.assert_allclose(found["mean"], 1.75 * np.expm1(2 * TIMES), rtol=1e-14)
    np.testing.assert_allclose(
        found["variance"], 1.75 * np.exp(4 * TIMES) * -np.expm1(-2 * TIMES), rtol=1e-14
    )


def distribution(process, size):
    return sum(dense(process.birth, process.death, size, i, TIMES) / 2 for i in (1, 4))


@pytest.mark.parametrize(("process", "size"), CASES)
def test_moments_of_any_order(process, size):
    p, n = distribution(process, size), np.arange(size, dtype=float)
    found = es.moments(process, TIMES, {1: 0.5, 4: 0.5}, order=6)
    for k in range(1, 7):
        np.testing.assert_allclose(found[f"M{k}"], p @ n**k, rtol=1e-9)
    np.testing.assert_allclose(found["variance"], p @ n**2 - (p @ n) ** 2, rtol=1e-10)


@pytest.mark.parametrize(("process", "size"), CASES)
def test_the_generating_function(process, size):
    z = np.array([0, 1, -1, 0.3 + 0.8j])
    found = es.generating_function(process, TIMES, z, {1: 0.5, 4: 0.5})
    np.testing.assert_allclose(
        found, distribution(process, size) @ z ** np.arange(size)[:, None], atol=1e-11
    )


def test_extinction_probability_at_a_vast_time():
    assert es.generating_function(es.linear(mu1=2, mu2=1), 1e80, [0, 1], 3).tolist() == [
        [pytest.approx(1 / 8), 1]
    ]


def test_what_cannot_be_given_is_refused():
    with pytest.raises(es.AccuracyError, match="range of a float"):
        es.moments(es.linear(mu1=1, N0=1), 800)
    with pytest.raises(es.InputError, match="diverges"):
        es.generating_function(es.linear(mu1=1, N0=1), 1, 2)
    with pytest.raises(es.InputError, match="z"):
        es.generating_function(SIS, 1, 2, 1)


def test_high_moments_follow_the_tail():
    queue, n = es.model("mm1", arrival=1, service=2), np.arange(600.0)
    found = es.moments(queue, 1e6, order=20)
    assert found["M20"][0] == pytest.approx(n**20 @ 0.5 ** (n + 1), rel=1e-7)
    with pytest.raises(es.AccuracyError, match="too small to resolve"):
        es.moments(es.rates(1, "n", max_state=500), 0.01, order=60)


@pytest.mark.parametrize("t", [30, 400])
def test_a_rare_escape_that_carries_the_mean_is_not_lost(t):
    with pytest.raises(es.AccuracyError):
        es.moments(es.rates("3*n^2/(n + 100)", "n"), t, 1)


def test_the_generating_function_keeps_its_digits():
    many = es.generating_function(es.linear(mu1=0, mu2=1), 27, 0, 10**12)
    assert many[0, 0] == pytest.approx(np.exp(1e12 * np.log1p(-np.exp(-27))), rel=1e-12)
    assert es.generating_function(es.linear(mu1=2), 20, 0.5, 1)[0, 0] == pytest.approx(
        np.exp(-40), rel=1e-12, abs=0
    )
