import mpmath as mp
import numpy as np
import pytest

import eigenstep as es
from oracles import dense
from random_processes import moment_errors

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
    early = es.moments(es.rates(1, "n", max_state=500), [0.01, 1], order=60)
    assert early["M60"][0] == pytest.approx(float(mp.bell(60, -mp.expm1(-0.01))), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("birth", "death", "t", "start"),
    [
        ("3*n^2/(n + 100)", "n", 30, 1),
        ("3*n^2/(n + 100)", "n", 400, 1),
        ("1e-18 + n*exp(-n/1e15)", 0, 20, 0),
        (lambda n: n**2 + 1, "n^2 + 2.5*n", 20, 0),
    ],
)
def test_a_tail_that_carries_a_moment_is_not_lost(birth, death, t, start, monkeypatch):
    monkeypatch.setattr("eigenstep.limits.TRUNCATION", 2**14)  # to refuse sooner
    with pytest.raises(es.AccuracyError):
        es.moments(es.rates(birth, death), t, start)


def test_a_rare_seed_followed_by_growth():
    seeded = es.reactions({"0 -> A": 1e-18, "A -> 2A": 1, "2A -> A": 1e-15})
    # To first order in c, the second factorial moment is h e^(2t) (1 - 4c e^t).
    expected = 1e-18 * np.exp(40) * (1 - 4e-15 * np.exp(20)) - 1e-18 * np.exp(20)
    assert es.moments(seeded, 20)["variance"][0] == pytest.approx(expected, rel=1e-9)


def test_a_rare_seed_below_the_tolerance_of_the_master_equation():
    process = es.rates("1e-14 + n", 0, max_state=10**5)
    found = es.moments(process, [5, 8])
    expected = es.moments(es.rates("1e-14 + n", 0), [5, 8])
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_a_tail_that_falls_like_a_power():
    found = es.moments(es.rates("n^2 + 1", "n^2 + 2.5*n"), [0, 0.5, 20, 1e80])
    np.testing.assert_allclose(found["mean"], -0.4 * np.expm1(-2.5 * found["t"]), rtol=1e-14)
    np.testing.assert_allclose(found["variance"][2:], 58 / 75, rtol=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_random_processes(seed):
    assert moment_errors(seed, largest=40)["moments"] < 1e-9


def test_the_generating_function_keeps_its_digits():
    many = es.generating_function(es.linear(mu1=0, mu2=1), 27, 0, 10**12)
    assert many[0, 0] == pytest.approx(np.exp(1e12 * np.log1p(-np.exp(-27))), rel=1e-12)
    assert es.generating_function(es.linear(mu1=2), 20, 0.5, 1)[0, 0] == pytest.approx(
        np.exp(-40), rel=1e-12, abs=0
    )


def test_growth_a_little_faster_than_linear():
    free, bounded = (es.rates("n*log(n + 2)", "n", max_state=top) for top in (None, 10**5))
    np.testing.assert_allclose(es.moments(free, 0.7, 5), es.moments(bounded, 0.7, 5), rtol=1e-9)


def test_the_variance_far_from_zero():
    assert es.moments(es.rates(2, 1), 0.1, 10**12 - 100)["variance"][0] == pytest.approx(0.3, 1e-10)


def test_a_comparison_that_does_not_depend_on_n_after_all():
    gated = es.rates("2*n*(a*n < 1)", "n", {"a": 0})
    assert es.moments(gated, 1, 1)["mean"][0] == pytest.approx(np.e)


def test_an_early_time_inside_a_long_step():
    found = es.moments(es.rates("1e-15 + n/2", "n", max_state=300), [0.04, 1e22], order=12)
    expected = es.moments(es.rates("1e-15 + n/2", "n"), [0.04, 1e22], order=12)
    np.testing.assert_allclose(found["M12"], expected["M12"], rtol=1e-9, atol=1e-9)
