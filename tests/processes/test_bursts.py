"""Bursts whose rate varies with the count and in time, against dense matrices."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm, null_space

import eigenstep as es

N = np.arange(400.0)
CASES = {
    "repressed": ("0 -> burst(2) M", "6/(1 + M)", 6 / (1 + N)),
    "first order": ("0 -> burst(2) M", "1 + 0.1*M", 1 + 0.1 * N),
    "activated": ("0 -> burst(2) M", "0.5 + 9*M^4/(8^4 + M^4)", 0.5 + 9 * N**4 / (8**4 + N**4)),
    "cut off": ("0 => burst(2) M", "3*(M < 5)", 3.0 * (N < 5)),
    "jagged": ("0 => burst(2) M", "3*(mod(M, 3) == 0)", 3.0 * (N % 3 == 0)),
    "branching": ("M -> M + burst(2) M", 0.2, 0.2 * N),
    "saturating": ("M -> M + burst(2) M", "2/(3 + M)", 2 * N / (3 + N)),
}
ABSORBED = ("branching", "saturating")


def generator(rate, size=2.0, decay=1.0):
    steps = N[None, :] - N[:, None]
    q = np.triu(rate[:, None] * (size / (1 + size)) ** np.abs(steps) / (1 + size), 1)
    q += np.diag(decay * N[1:], -1)
    return q - np.diag(q.sum(axis=1))


def case(name):
    reaction, constant, rate = CASES[name]
    return es.reactions({reaction: constant, "M -> 0": 1}, initial=3), generator(rate)


def by_positive_terms(q, p, t):
    """Uniformization, which keeps the digits of small probabilities."""
    fastest = -q.diagonal().min()
    step, parts = np.eye(N.size) + q / fastest, int(fastest * t / 50) + 1
    for _ in range(parts):
        term = p = p * np.exp(-fastest * t / parts)
        for k in range(1, 200):
            term = term @ step * (fastest * t / parts / k)
            p = p + term
    return p


@pytest.mark.parametrize("name", CASES)
def test_at_a_time(name):
    process, q = case(name)
    p = by_positive_terms(q, 1.0 * (N == 3), 1.5)
    for method in ("auto", "master", "uniformization"):
        found = es.probabilities(process, 1.5, range(60), method=method).values[0]
        assert np.abs(found - p[:60]).max() < 1e-10
    logs = es.log_probabilities(process, 1.5, [0, 7, 150])[0]
    assert logs == pytest.approx(np.log(p[[0, 7, 150]]), rel=2e-9, abs=2e-9)
    assert es.moments(process, 1.5, order=3)["M3"][0] == pytest.approx(p @ N**3, rel=1e-9)
    assert es.expectation(process, "sqrt(M)", 1.5)[0] == pytest.approx(p @ N**0.5, rel=2e-9)
    assert es.generating_function(process, 1.5, 0.5)[0, 0] == pytest.approx(p @ 0.5**N, abs=1e-9)
    paths = es.simulate(process, 1.5, paths=4000)["n"]
    assert abs(paths.mean() - p @ N) < 5 * paths.std() / np.sqrt(paths.size)


@pytest.mark.parametrize("name", CASES)
def test_first_passage(name):
    process, q = case(name)
    inner = q[1:12, 1:12]
    chance = np.linalg.solve(-inner, q[1:12, 12:].sum(axis=1))
    passage = es.first_passage(process, "M >= 12", avoid=0)
    assert passage.probability == pytest.approx(chance[2], rel=1e-9)
    assert passage.mean == pytest.approx(np.linalg.solve(-inner, chance)[2] / chance[2], rel=1e-9)
    assert passage.cdf(1)[0] == pytest.approx((chance - expm(inner) @ chance)[2], rel=1e-8)
    down = np.linalg.solve(-q[1:, 1:], np.ones(N.size - 1))[2]
    assert es.first_passage(process, 0).mean == pytest.approx(down, rel=1e-8)


@pytest.mark.parametrize("name", [name for name in CASES if name not in ABSORBED])
def test_the_stationary_law(name):
    process, q = case(name)
    law = null_space(q.T)[:, 0]
    law /= law.sum()
    assert np.abs(es.stationary(process)[:100] - law[:100]).max() < 1e-10
    assert es.expectation(process, "M^2", np.inf)[0] == pytest.approx(law[:200] @ N[:200] ** 2)
    gap = np.sort(-np.linalg.eigvals(q[:120, :120]).real)[1]
    assert es.decay_rate(process) == pytest.approx(gap, rel=1e-6)


@pytest.mark.parametrize("name", ABSORBED)
def test_extinction(name):
    reaction, constant, rate = CASES[name]
    process, q = es.reactions({reaction: constant, "M -> 0": 1}), generator(rate)[1:, 1:]
    time = np.linalg.solve(-q, np.ones(N.size - 1))
    assert es.mean_extinction_time(process) == pytest.approx(time[0], rel=1e-9)
    for call in (es.decay_rate, es.quasi_stationary):
        with pytest.raises(es.InputError, match="bursts that can die out"):
            call(process)
    assert es.stationary(process)[0] == 1
    with pytest.warns(UserWarning, match="absorbing"):
        assert es.probabilities(process, 1, 0).values[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("size", "formula", "rate"),
    [
        ("2", "2*(1 + sin(3*t))", lambda t: 2 * (1 + np.sin(3 * t)) + 0 * N),
        ("2", "6*t/(1 + M)", lambda t: 6 * t / (1 + N)),
        ("1 + t", "1 + 0.1*t*M", lambda t: 1 + 0.1 * t * N),
    ],
)
def test_in_time(size, formula, rate):
    process = es.reactions({f"0 -> burst({size}) M": formula, "M -> 0": 1}, initial=3)

    def flow(t, p):
        return p @ generator(rate(t), 2.0 if size == "2" else 1 + t)[:130, :130]

    start = 1.0 * (N[:130] == 3)
    p = solve_ivp(flow, (0, 1), start, "DOP853", rtol=1e-12, atol=1e-15).y[:, -1]
    assert np.abs(es.probabilities(process, 1, range(50)).values[0] - p[:50]).max() < 1e-10
    logs = es.log_probabilities(process, 1, [0, 25])[0]
    assert logs == pytest.approx(np.log(p[[0, 25]]), abs=1e-7)
    assert es.moments(process, 1)["mean"][0] == pytest.approx(p @ N[:130], rel=1e-9)
    paths = es.simulate(process, 1, paths=4000)["n"]
    assert abs(paths.mean() - p @ N[:130]) < 5 * paths.std() / np.sqrt(paths.size)


def test_bursts_that_set_in_late_bring_back_what_has_decayed():
    process = es.reactions({"0 -> burst(2) M": "40*(t > 2)/(1 + M/1000)", "M -> 0": 1})
    p = by_positive_terms(generator(0 * N), 1.0 * (N == 200), 2)
    p = by_positive_terms(generator(40 / (1 + N / 1000)), p, 1)
    assert es.log_probabilities(process, 3, 200, 200)[0, 0] == pytest.approx(np.log(p[200]), 1e-8)


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        ({"0 -> burst(1) M": 1, "0 -> burst(2) M": 1}, {}, "one reaction with burst"),
        ({"0 -> burst(1 + M) M": 1}, {}, "depends on the count"),
        ({"0 -> burst(2) M": 1}, {"max_state": 9}, "max_state does not go"),
        ({"M -> burst(2) M": 1}, {}, "besides the burst"),
        ({"0 -> burst(-2) M": 1}, {}, "size: -2 is negative"),
        ({"0 -> burst(1e6) M": 1}, {}, "past the limit"),
        ({"0 -> burst(b) M": 1}, {}, "'b', which has no value"),
        ({"0 -> burst(2) M": "5 - M"}, {}, "bursts: the rate is negative"),
        ({"0 -> burst(0.5 - t) M": 1}, {}, r"the size is negative from t = 0.5.*max\(0, ...\)\.$"),
        ({"2M -> 2M + burst(2) M": 1, "M -> 0": 1}, {}, "explosive"),
    ],
)
def test_refusals(scheme, options, message):
    with pytest.raises(es.InputError, match=message):
        es.probabilities(es.reactions(scheme, **options), 1, 0, 3)
