"""Derived quantities, and forecasts with the parameters' uncertainty."""

import math

import numpy as np
import pytest
from scipy import stats

import eigenstep as es

pytestmark = pytest.mark.filterwarnings("ignore:Read the column")
LINEAR = es.rates("b*n", "d*n", {"b": 0.5, "d": 0.4})
LOGISTIC = es.rates("b*n*max(0, 1 - alpha*n)", "d*n", {"b": 0.5, "d": 0.3, "alpha": 0.002})
GROWING = {"t": range(14), "n": [12, 15, 13, 19, 24, 22, 27, 25, 33, 41, 38, 47, 45, 52]}
FASTER = {"t": range(10), "n": [12, 11, 14, 13, 18, 20, 29, 33, 48, 70]}


@pytest.fixture(scope="module")
def linear():
    return es.fit(LINEAR, GROWING, ["b", "d"])


@pytest.mark.parametrize("level", [0.6, 0.95])
@pytest.mark.parametrize(
    ("formula", "birth", "start"), [("b - d", "(d + x)*n", 0.1), ("b/d", "d*x*n", 1.3)]
)
def test_it_is_the_profile_interval_of_the_model_written_in_it(
    linear, formula, birth, start, level
):
    other = es.rates(f"max(0, {birth})", "d*n", {"x": start, "d": 0.3})
    fit = es.fit(other, GROWING, ["x", "d"], bounds={"x": (None, None)})
    truth = fit.estimates["x"], *fit.intervals(level)["x"]
    assert linear.derived(formula, level) == pytest.approx(truth, rel=1e-3)


def test_a_function_of_the_process_keeps_its_interval_under_a_monotone_map(linear):
    """The chance of extinction is (d/b)^n, and 1 where deaths prevail."""
    found = linear.derived(lambda process: es.first_passage(process, "n == 0", 9).probability, 0.8)
    ratio, low, high = linear.derived("b/d", 0.8)
    assert found == pytest.approx(np.minimum([ratio**-9, high**-9, low**-9], 1), rel=2e-3)


def test_a_pole_in_the_region_opens_the_interval():
    fit = es.fit(LOGISTIC, GROWING, ["b", "d", "alpha"])
    other = es.rates("b*n*max(0, 1 - (1 - d/b)*n/x)", "d*n", {"b": 0.5, "d": 0.3, "x": 90})
    low = es.fit(other, GROWING, ["b", "d", "x"], bounds={"x": (0, 1e4)}).intervals(0.8)["x"][0]
    assert fit.derived("(1 - d/b)/alpha", 0.8)[1:] == pytest.approx((low, math.inf), rel=2e-3)


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_a_denominator_that_may_be_zero(level):
    fit = es.fit(LINEAR, {"t": range(8), "n": [20, 24, 21, 26, 23, 29, 27, 31]}, ["b", "d"])
    _, low, high = fit.derived("b - d", level)
    assert low < 0 < high
    assert fit.derived("1/(b - d)", level)[1:] == (-math.inf, math.inf)
    assert fit.derived("1/(b - d)^2", level)[1:] == pytest.approx((high**-2, math.inf), rel=1e-3)
    assert fit.derived("1/max(0, b - d)", level)[1:] == pytest.approx(
        (1 / high, math.inf), rel=1e-3
    )
    assert fit.derived("b > d", level) == (1, 0, 1)
    certain = fit.derived("min(1, b/d)", level)
    assert certain == pytest.approx((1, fit.derived("b/d", level)[1], 1), rel=1e-3)


def test_a_quantity_may_span_many_decades(linear):
    powers = np.log(linear.derived("exp(-900*(b - d))")) / -900
    assert powers[[0, 2, 1]] == pytest.approx(linear.derived("b - d"), rel=1e-3)
    powers = np.array(linear.derived("(d/b)^200")) ** (1 / 200)
    assert powers == pytest.approx(linear.derived("d/b"), rel=1e-3)


def test_a_limit_at_the_open_end_of_a_parameter():
    model = es.rates("b*n*max(0, 1 - n/K)", "0.1*n", {"b": 0.3, "K": 500})
    fit = es.fit(model, FASTER, ["b", "K"])
    ends = pytest.approx((0, 1 / fit.intervals()["K"][0]), rel=1e-3, abs=1e-9)
    assert fit.derived("1/K")[1:] == ends


def test_a_parameter_at_its_bound_still_counts():
    fit = es.fit(LOGISTIC, FASTER, ["b", "d", "alpha"], bounds={"d": (0.05, None)})
    assert fit.estimates["alpha"] == 0
    assert fit.derived("alpha") == pytest.approx((0, *fit.intervals()["alpha"]), rel=1e-3)
    assert fit.derived("1/alpha") == pytest.approx(
        (math.inf, 1 / fit.intervals()["alpha"][1], math.inf), rel=1e-3
    )
    assert fit.derived("log(alpha)")[:2] == (-math.inf, -math.inf)
    assert fit.derived(lambda process: 1 / process.parameters["alpha"])[::2] == (math.inf, math.inf)
    assert fit.forecast(20, uncertainty=True).low.item() < 0.7 * fit.forecast(20).low.item()


def test_a_product_is_known_where_its_factors_are_not():
    data = {"t": range(5), "n": [0, 4, 9, 11, 18]}
    fit = es.fit(es.rates("a*c", 0, {"a": 2, "c": 1}), data, ["a", "c"])
    alone = es.fit(es.rates("a", 0, {"a": 2}), data, ["a"])
    assert fit.derived("a*c") == pytest.approx((4.5, *alone.intervals()["a"]), rel=1e-3)
    assert fit.derived("a^2")[2] == math.inf
    with pytest.raises(es.InputError, match="uncertainty: a has no standard error"):
        fit.forecast(6, uncertainty=True)


@pytest.mark.parametrize(
    ("f", "words"),
    [
        ("b - q", "'q', which is not a constant parameter"),
        ("b*n", "'n', which is not"),
        ("b*t", "'t', which is not"),
        (3, "is not usable"),
        (lambda process: [1, 2], "Return one number"),
        ("sqrt(b - d - 0.08)", "has no value"),
    ],
)
def test_bad_functions_are_refused(linear, f, words):
    with pytest.raises(es.InputError, match=f"derived: .*{words}"):
        linear.derived(f)


@pytest.mark.parametrize("observe", [None, "binomial(n, 1)"])
def test_arrivals_at_an_uncertain_rate_are_about_negative_binomial(observe):
    """40 arrivals in 4 units of time. That law comes from Jeffreys's prior for the rate."""
    data = {"t": [0, 1, 4], "n": [0, 12, 40]}
    fit = es.fit(es.rates("a", 0, {"a": 5}), data, ["a"], observe=observe)
    found = fit.forecast([24, 4], uncertainty=True)
    law = stats.nbinom(40.5, 4 / 24, loc=40)
    bands = found[["low", "low_quartile", "median", "high_quartile", "high"]].to_numpy()
    np.testing.assert_allclose(bands[0], law.ppf([0.025, 0.25, 0.5, 0.75, 0.975]), atol=4)
    assert (bands[1] == 40).all() and found.includes_parameter_uncertainty.all()
    assert found["mean"][0] == pytest.approx(law.mean(), abs=2)
    assert list(found) == list(fit.forecast(24))


def test_the_grizzlies(reference):
    fit = es.fit(LINEAR, reference / "counts/grizzly.csv", ["b", "d"])
    assert fit.forecast(2020)[["low", "high"]].values.tolist() == [[84, 336]]
    wider = fit.forecast(2020, uncertainty=True)
    assert wider[["low", "high"]].values[0] == pytest.approx([54, 517], rel=0.05)


def test_the_table_of_estimates(linear):
    rows = linear.to_frame().set_index("parameter")
    assert rows.estimate.to_dict() == linear.estimates
    assert rows.standard_error.to_dict() == linear.standard_errors
