"""Expectations, against closed forms and a dense matrix exponential."""

import math
from math import e, exp, inf

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import eigenstep as es
from eigenstep.processes.reach import reach
from eigenstep.solvers.uniformization.projection import Logs
from eigenstep.truncation.bounds.chernoff import climb_bound

POISSON = es.rates("5", "n")
# The same law, by the routes for processes that are not linear.
MARCHED = es.rates("5", "n + (n > 1e7)")
MEAN = 5 * -math.expm1(-1)  # at t = 1
GEOMETRIC = es.rates("0.3", "n > 0")
CRITICAL, GROWING = es.rates("n", "n"), es.rates("2*n", "n")
PAIRS = es.jumps({2: "1", -2: "n/2"})  # twice a Poisson number, or one more than that
BURSTY = es.model("bursty", rate=3, size=2, decay=1)
RUIN = es.rates("1.1*(n > 0)", "n < 8", max_state=8)
SHIFTS = es.rates("a", "n", {"a": es.schedule({0: 5, 1: 0})})
WAVE = es.rates("1 + sin(t)", "0")


def close(found, true):
    np.testing.assert_allclose(found, true, rtol=1e-9, atol=1e-9)


def poisson_sum(f, mean, top=400):
    m = mpmath.mpf(mean)
    return float(
        sum(f(mpmath.mpf(n)) * mpmath.exp(-m) * m**n / math.factorial(n) for n in range(top))
    )


@pytest.mark.slow
@pytest.mark.parametrize("process", [POISSON, MARCHED])
@pytest.mark.parametrize(
    ("formula", "f"),
    [
        ("exp(n)", mpmath.exp),
        ("2^n", lambda n: 2**n),
        ("n^50", lambda n: n**50),
        ("1e50*(n >= 60)", lambda n: 1e50 * (n >= 60)),
        ("(-1)^n*n", lambda n: (-1) ** n * n),
        ("exp(n)*mod(n, 2)", lambda n: mpmath.exp(n) * (n % 2)),
        ("n*log(n)", lambda n: n * mpmath.log(n) if n else 0),
        ("exp(1070)*(n == 300)", lambda n: mpmath.exp(1070) * (n == 300)),
        ("n + 1e300*(n == 1e6)", lambda n: n),
        (np.exp, mpmath.exp),
    ],
)
def test_tails_of_a_poisson_law(process, formula, f):
    true = [poisson_sum(f, 5), poisson_sum(f, MEAN), poisson_sum(f, 0)]
    close(es.expectation(process, formula, [inf, 1, 0, 1]), [*true, true[1]])


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(
    ("process", "formula", "t", "initial", "true"),
    [
        (es.model("mmc", arrival=10, service=1, c=14), "n >= c", inf, 0, 0.174131933595),
        (es.rates("0", "n + (n > 1e7)"), "1e40*(n == 0)", 0.5, 100, 1e40 * (1 - exp(-0.5)) ** 100),
        (GEOMETRIC, "exp(n)", inf, 0, 0.7 / (1 - 0.3 * e)),
        (CRITICAL, "n", inf, 3, 3),
        (CRITICAL, "n == 0", inf, 3, 1),
        (CRITICAL, "(n - 1e9)^2", 2, 10**9, 4e9),
        (es.rates("0", "n"), "n - 1e9*exp(-t)", 1, 10**9, 0),
        (es.rates("1e-30 + n", "0"), "n", 100, 0, 1e-30 * exp(100)),
        (es.rates("1e-30*(n == 0) + 50*(n > 0)", "n*(n > 1)"), "1e30*(n > 0)", 2, 0, 2),
        (es.rates("n + n^2", "2*n + n^2"), "n", 1, 10**9, 1e9 / e),
        (GROWING, "n > 0", 50, 1, 0.5),
        (GROWING, "n == 0", inf, {1: 0.5, 2: 0.5}, 0.375),
        (GROWING, "1.1^n", 0.5, 1, (0.1 * exp(0.5) - 1.2) / (0.2 * exp(0.5) - 1.2)),
        (es.rates("2*(n > 0)", "1"), "n == 0", inf, 3, 1 / 8),
        (es.rates("1", "1"), "n > 5", inf, 0, 1),
        (es.rates("n", "n^2/5"), "n + 2", inf, 3, 2),
        (RUIN, "n", inf, 1, 8 * (1 - 1 / 1.1) / (1 - 1.1**-8)),
        (es.rates("(n > 0)*(n < 3)", "n != 2"), "n", inf, 1, 1.25),
        (es.rates("n", "0"), "1/n", 1, 1, 1 / (e - 1)),
        (PAIRS, "n", inf, 0, 2),
        (PAIRS, "mod(n, 2)", inf, {0: 0.25, 1: 0.75}, 0.75),
        (PAIRS, "2^n", 1, 0, exp(3 * (1 - 1 / e))),
        (PAIRS, "1/(n - 1)^2", 1, 0, poisson_sum(lambda k: 1 / (2 * k - 1) ** 2, 1 - 1 / e)),
        (es.jumps({-2: "n*(n - 1)"}), "n", inf, {4: 0.5, 7: 0.5}, 0.5),
        (BURSTY, "n^2", inf, 0, 54),
        (BURSTY, "1.2^n", 1, 0, ((1 - 0.4 / e) / 0.6) ** 3),
        (SHIFTS, "n + a + t", 2, 0, MEAN / e + 2),
        (WAVE, "exp(n)", 2, 0, exp((e - 1) * (3 - math.cos(2)))),
        (WAVE, lambda n, t: n * t, 2, 0, 2 * (3 - math.cos(2))),
    ],
)
def test_closed_forms(process, formula, t, initial, true):
    close(es.expectation(process, formula, t, initial), [true])


def test_signs_that_cancel():
    close(es.expectation(es.rates("1000", "n + (n > 1e7)"), "n - 1000", [50, inf]), [0, 0])
    close(es.expectation(MARCHED, "n >= 8", 1), stats.poisson.sf(7, MEAN))


@pytest.mark.parametrize(
    ("process", "formula", "t", "initial", "error", "words"),
    [
        (GROWING, "exp(n)", 2, 1, es.AccuracyError, "no finite expectation"),
        (BURSTY, "2^n", 1, 0, es.AccuracyError, "no finite expectation"),
        (POISSON, "exp(n^2/1e5)", 1, 0, es.AccuracyError, "no finite expectation"),
        (GEOMETRIC, "4^n", inf, 0, es.AccuracyError, "no finite limit"),
        (CRITICAL, "max(n - 1, 0)", inf, 1, es.AccuracyError, "no finite limit"),
        (es.rates("n > 0", "1"), "n", inf, 1, es.AccuracyError, "no finite limit"),
        (MARCHED, "1e12*(n - 5)", 60, 0, es.AccuracyError, "cancel"),
        (GROWING, "n", 1000, 1, es.AccuracyError, "range of a float"),
        (CRITICAL, "n^2", inf, 1, es.InputError, "no limit"),
        (GROWING, "(-1)^n", inf, 1, es.InputError, "no limit"),
        (SHIFTS, "n", inf, 0, es.InputError, "change in time"),
        (POISSON, "n*t", inf, 0, es.InputError, "changes in time"),
        (POISSON, "log(n)", 1, 900, es.InputError, "n = 0,"),
        (POISSON, "1/(n - 1e6)", 1, 0, es.InputError, "n = 1000000,"),
        (PAIRS, "1/(n - 4)", 1, 0, es.InputError, "n = 4,"),
        (POISSON, lambda n: 1 / n, 1, 1, es.InputError, "n = 0,"),
        (POISSON, math.sqrt, 1, 0, es.InputError, "formula: sqrt.*array"),
        (POISSON, "n >= c", 1, 0, es.InputError, "formula: .* uses 'c'"),
        (POISSON, "exp(-t*n)", range(3000), 0, es.InputError, "times: 2,999"),
        (es.rates("1", "1.2*(n > 0)"), np.exp, inf, 0, es.AccuracyError, "infinite"),
        (POISSON, 3, 1, 0, es.InputError, "formula: 3"),
        (POISSON, "n", [inf, -1], 0, es.InputError, "times: -1"),
        (POISSON, "n", -inf, 0, es.InputError, "times: -inf"),
    ],
)
def test_refusals(process, formula, t, initial, error, words):
    with pytest.raises(error, match=words):
        es.expectation(process, formula, t, initial)


@settings(max_examples=20)
@given(
    st.dictionaries(st.sampled_from([-3, -1, 1, 2]), st.floats(0.2, 3), min_size=1),
    st.integers(0, 12),
    st.floats(0.01, 3),
)
def test_agrees_with_a_matrix_exponential(rates, start, t):
    """Both ends absorb, so most of these have several places to end."""
    n = np.arange(13)
    process = es.jumps({k: f"{r!r}*(0 < n < 12)" for k, r in rates.items()}, max_state=12)
    matrix = sum(np.eye(13, k=k) * (r * (n % 12 > 0))[:, None] for k, r in rates.items())
    matrix -= np.diag(matrix.sum(axis=1))
    step = linalg.expm(matrix * 50)
    for _ in range(40):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    true = [law[start] @ (n * np.cos(n)) for law in (linalg.expm(matrix * t), step)]
    close(es.expectation(process, "n*cos(n)", [t, inf], start), true)


@pytest.mark.parametrize(
    "rates",
    [
        {1: "2*n", -1: "n"},
        {1: "5", -1: "n^2"},
        {1: "1e-8 + 30*(n > 9)", -1: "n/3"},
        {7: "3*(n != 9)", 1: "0.1", -2: "n*(n - 1)"},
        {1: "40*(mod(n, 5) > 0) + 0.01", -1: "n"},
    ],
)
@pytest.mark.parametrize("t", [0.05, 1.5, 40])
def test_the_estimate_of_a_climb_is_not_too_low(rates, t):
    process, n = es.jumps(rates, max_state=60), np.arange(61.0)
    matrix = sum(np.eye(61, k=k) * process.rate(k, n)[:, None] for k in rates)
    fastest = matrix.sum(axis=1).max()
    # Squares of a short step's series have only positive terms, which keeps the smallest entries.
    matrix = (matrix + np.diag(fastest - matrix.sum(axis=1))) * t / 2**20
    law = term = np.eye(61)
    for k in range(1, 70):
        law = law + (term := term @ matrix / k)
    law = np.linalg.matrix_power(law / law.sum(axis=1, keepdims=True), 2**20)[2]
    with np.errstate(all="ignore"):
        climbs = climb_bound(reach(process, [2]), t)
    above = np.cumsum(law[::-1])[::-1][climbs.edges.astype(int)]
    assert (above <= np.exp(climbs.logs) + 1e-300).all()


def test_terms_beyond_a_float_are_charged_with_their_solvers_bounds(monkeypatch):
    true = exp(1050 - MEAN + 294 * math.log(MEAN) - math.lgamma(295))
    formula = "exp(1050)*(n == 294)"
    close(es.expectation(MARCHED, formula, 1), true)
    monkeypatch.setattr(Logs, "errors", property(lambda self: np.full(self.logs.shape, 1e-7)))
    with pytest.raises(es.AccuracyError, match="known only to within"):
        es.expectation(MARCHED, formula, 1)


@pytest.mark.parametrize("t", [9, 20])
def test_a_high_threshold_of_a_growing_process(t):
    alive, ratio = exp(t) / (2 * exp(t) - 1), 1 - 1 / (2 * exp(t) - 1)
    close(es.expectation(GROWING, "n > 1e5", t, initial=1), alive * ratio**1e5)
    band = alive * (ratio**19_999 - ratio**30_000)
    close(es.expectation(GROWING, "20000 <= n <= 30000", t, initial=1), band)


def test_a_narrow_law_far_from_zero_needs_only_the_states_around_it():
    process = es.rates("2*n + 1", "n + n^2/2e6", max_state=3e6)
    assert es.expectation(process, "n", np.inf) == pytest.approx(1999998.999999, rel=1e-12)
