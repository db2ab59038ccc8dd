"""Cases aimed at the heuristics of a fit. Most are a Poisson process in disguise."""

import math

import pandas as pd
import pytest

import eigenstep as es
from eigenstep.inference.likelihood import Likelihood

ARRIVALS = [0, 3, 5, 9, 10, 14, 20]
RATE, ERROR = 20 / 6, math.sqrt(20) / 6
LOW, HIGH = 2.07761619, 5.01497105  # where 20 log(r/RATE) - 6 (r - RATE) = -1.9207


def fitted(birth, start, bounds=None, death="0", counts=ARRIVALS):
    data = pd.DataFrame({"t": range(len(counts)), "n": counts})
    return es.fit(es.rates(birth, death, start), data, list(start), bounds)


@pytest.mark.parametrize("bound", [None, 1e6])
def test_a_parameter_of_either_sign_near_zero(bound):
    fit = fitted("10/3*exp(b)", {"b": 1e-7}, {"b": (bound and -bound, bound)})
    assert fit.standard_errors["b"] == pytest.approx(ERROR / RATE, rel=1e-3)
    assert fit.intervals()["b"] == pytest.approx((math.log(LOW / RATE), math.log(HIGH / RATE)))


def test_a_maximum_very_near_a_bound():
    fit = fitted("a", {"a": 5}, {"a": (3.333, 5)})
    assert fit.standard_errors["a"] == pytest.approx(ERROR, rel=1e-3)


def test_a_ridge_that_ends_far_from_the_estimate():
    intervals = fitted("a + b", {"a": 1, "b": 0}).intervals()
    assert intervals["a"] == pytest.approx((0, HIGH))
    assert intervals["b"] == pytest.approx((0, HIGH))


def test_a_higher_hill_is_climbed():
    fit = fitted("2.8*exp(-(a - 1)**2) + 3.2*exp(-(a - 4)**2) + 0.1", {"a": 1.1})
    assert fit.estimates["a"] == pytest.approx(4, abs=0.01)


def test_a_hill_as_high_is_noted():
    assert "another maximum" in fitted("(a - 3)**2", {"a": 4}).notes[0]


def test_a_start_far_out_on_a_plateau():
    fit = fitted("5/(1 + 1/K)", {"K": 1e14})
    assert fit.estimates["K"] == pytest.approx(2, rel=1e-4)


@pytest.mark.slow
def test_a_runaway_parameter_returns_in_a_profile():
    """At the maximum K is of no use, but it makes up for any larger a."""
    fit = fitted("a/(1 + t/K)", {"a": 1, "K": 5}, counts=[0, 3, 7])
    assert "any larger" in fit.reasons["K"]
    start = {"K": 1.0}
    held = fitted("8/(1 + t/K)", start, counts=[0, 3, 7])
    assert fit.profiles["a"].fall(8) == pytest.approx(fit.log_likelihood - held.log_likelihood)


def test_an_impossible_bound_is_not_searched():
    fit = fitted("a", {"a": 1, "d": 1}, death="d*n", counts=[5, 6, 5, 8, 7])
    before = fit.surface.evaluations
    assert fit.profiles["d"].interval(0.95).low > 0
    assert fit.surface.evaluations - before < 1000


@pytest.mark.parametrize(("limit", "what"), [(3, "the maximum"), (4, "the interval of a")])
def test_a_likelihood_out_of_reach_is_no_edge(monkeypatch, limit, what):
    terms = Likelihood.terms

    def limited(self, process, rough=False, *more):
        if process.parameters["a"] > limit:
            raise es.AccuracyError("too much work")
        return terms(self, process, rough, *more)

    monkeypatch.setattr(Likelihood, "terms", limited)
    with pytest.raises(es.AccuracyError, match=f"{what} could not be verified.*too much work"):
        fitted("a", {"a": 1}).intervals()


def test_an_end_is_checked_with_the_exact_likelihood(monkeypatch):
    terms = Likelihood.terms

    def too_low(self, process, rough=False, *more):
        return terms(self, process, rough, *more) - 0.1 * (rough and process.parameters["a"] > 4)

    monkeypatch.setattr(Likelihood, "terms", too_low)
    assert fitted("a", {"a": 3}).intervals()["a"] == pytest.approx((LOW, HIGH))
