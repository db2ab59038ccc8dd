import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, poisson

import eigenstep as es

ARRIVALS = pd.DataFrame({"t": [0, 1, 2.5, 3, 5], "n": [0, 4, 9, 9, 20]})
GROWTH = pd.DataFrame({"t": range(6), "n": [5, 6, 5, 8, 12, 22]})
LOGISTIC = "gamma*n*max(0, 1 - alpha*n)"


@pytest.fixture(scope="module")
def arrivals():
    return es.fit(es.rates("a", 0, {"a": 80}), ARRIVALS, ["a"])


def test_a_poisson_process_has_its_closed_forms(arrivals):
    top = poisson.logpmf(np.diff(ARRIVALS["n"]), 4 * np.diff(ARRIVALS["t"])).sum()
    assert arrivals.estimates == {"a": pytest.approx(4, rel=1e-5)}
    assert arrivals.standard_errors == {"a": pytest.approx(math.sqrt(20) / 5, rel=1e-4)}
    assert (arrivals.log_likelihood, arrivals.aic) == pytest.approx((top, 2 - 2 * top), abs=1e-8)
    assert arrivals.process.parameters == arrivals.estimates
    assert "0.894" in repr(arrivals)


def test_the_profile_interval(arrivals):
    def fall(a):
        return 20 * math.log(4 / a) + 5 * (a - 4) - chi2.ppf(0.9, 1) / 2

    assert arrivals.intervals(0.9)["a"] == pytest.approx(
        (brentq(fall, 1, 4), brentq(fall, 4, 9)), 1e-5
    )


def test_the_forecast_starts_from_the_last_count(arrivals):
    row = arrivals.forecast([5, 10]).iloc[1]
    assert row["mean"] == pytest.approx(40, rel=1e-5)
    assert row[["low", "median", "high"]].tolist() == list(
        20 + poisson.ppf([0.025, 0.5, 0.975], 20)
    )
    assert not row["includes_parameter_uncertainty"]
    with pytest.raises(es.InputError, match="times: 4 is before the last count"):
        arrivals.forecast(4)


def test_a_parameter_at_its_bound():
    fit = es.fit(es.rates("a", "b*n", {"a": 1, "b": 1}), ARRIVALS, ["a", "b"], {"a": (0, 3)})
    assert fit.estimates == {"a": 3, "b": 0}
    assert np.isnan(list(fit.standard_errors.values())).all()
    assert "b is at its bound, 0" in repr(fit)
    assert "open at its upper end" in fit.intervals().reasons["a"]


@pytest.mark.parametrize("birth", ["a*b*n", "(a + b)*n"])
def test_parameters_that_the_data_cannot_tell_apart(birth):
    plain = es.fit(es.rates("a*n", "nu*n", {"a": 1, "nu": 0.3}), GROWTH, ["a", "nu"])
    fit = es.fit(es.rates(birth, "nu*n", {"a": 1, "b": 0.5, "nu": 0.3}), GROWTH, ["a", "b", "nu"])
    assert "cannot tell a and b apart" in fit.reasons["a"] == fit.reasons["b"]
    assert fit.standard_errors["nu"] == pytest.approx(plain.standard_errors["nu"], rel=2e-3)
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-7)


def test_data_that_no_values_can_produce():
    with pytest.raises(es.InputError, match=r"row 2 .* from 6 at t = 1 to 5 at t = 2"):
        es.fit(es.rates("a*n", 0, {"a": 1}), GROWTH, ["a"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"free": ["arival"]}, "free: 'arival' is not a parameter. Did you mean 'arrival'"),
        ({"free": []}, "free: .* List the parameters"),
        ({"free": ["c"]}, "'c' cannot vary continuously"),
        ({"free": ["arrival"], "bounds": {"service": (0, 1)}}, "'service' is not free"),
        (
            {"free": ["arrival"], "bounds": {"arrival": (5, 9)}},
            "starts arrival at 2, outside 5 to 9",
        ),
        ({"free": ["arrival"], "bounds": {"arrival": 3}}, r"bounds.arrival: 3 is not usable"),
        ({"free": ["arrival"], "initial": 3}, "initial: 3 has no use"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(es.InputError, match=message):
        es.fit(es.model("mmc", arrival=2, service=1, c=3), GROWTH, **arguments)


@pytest.fixture
def counts(reference):
    return reference / "counts"


def assert_maximum(fit, top, estimates, errors):
    assert fit.log_likelihood == pytest.approx(top, abs=1e-6)
    assert list(fit.estimates.values()) == pytest.approx(estimates, rel=1e-3)
    assert list(fit.standard_errors.values()) == pytest.approx(errors, rel=2e-3)


@pytest.mark.slow
def test_the_robins_from_a_start_where_they_are_impossible(counts):
    """Counts of Hautphenne and Patch, arXiv:2110.05067."""
    robins, start = counts / "black_robin.csv", {"gamma": 2, "nu": 2, "alpha": 0.05}
    ricker = es.rates("2*n*exp(-0.05*n)", "2*n")
    assert es.log_likelihood(ricker, robins) == pytest.approx(-1482.24047571, abs=1e-8)
    fit = es.fit(es.rates(LOGISTIC, "nu*n", start), robins, list(start))
    estimates, errors = [0.35163359, 0.23913182, 0.0023273538], [0.130709, 0.100656, 0.00180574]
    assert_maximum(fit, -48.3702741227, estimates, errors)


@pytest.mark.slow
def test_stationary_bursts_of_rna(counts):
    """Counts of Jones, Brewster and Phillips, Science 346:1533."""
    cells = pd.read_csv(counts / "jones_stationary.csv").query("series == 'O3_10ngmL'")
    model = es.model("bursty", rate=0.15, size=110, decay=1)
    fit = es.fit(model, cells, ["rate", "size"], snapshots=True)
    assert_maximum(fit, -2983.0408440357, [3.0356626, 5.7048915], [0.177738, 0.356521])
