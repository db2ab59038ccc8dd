"""Residuals and the goodness of fit, against closed forms and dense matrices."""

import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eigenstep as es
import hidden_oracle as oracle
from eigenstep.inference.hidden.laws import LAWS

pytestmark = pytest.mark.filterwarnings("ignore:The column .* has no count|Read the column")
ARRIVALS = es.rates("a", 0, {"a": 3})
LINEAR = es.rates("b*n", "d*n", {"b": 0.5, "d": 0.5})
SETTLING = es.rates("a", "d*n", {"a": 6, "d": 0.3})


def assert_between(residuals, below, up_to):
    assert (stats.norm.ppf(below) - 1e-5 <= residuals).all()
    assert (residuals <= stats.norm.ppf(up_to) + 1e-5).all()


@pytest.mark.parametrize(
    ("name", "arguments", "law"),
    [
        ("poisson", [3.5], stats.poisson(3.5)),
        ("poisson", [0], stats.poisson(0)),
        ("binomial", [7, 0.3], stats.binom(7, 0.3)),
        ("binomial", [7, 1], stats.binom(7, 1)),
        ("binomial", [0, 0.5], stats.binom(0, 0.5)),
        ("negative_binomial", [6, 2], stats.nbinom(2, 0.25)),
    ],
)
def test_the_tails_and_the_variance_of_each_law(name, arguments, law):
    y, arguments = np.arange(12.0), np.array(arguments, float)[:, None]
    np.testing.assert_allclose(LAWS[name].tails(y, *arguments), [law.cdf(y), law.sf(y)], 1e-12)
    assert LAWS[name].variance(*arguments) == pytest.approx(law.var())


def test_exact_steps_of_a_poisson_process():
    t, n = np.array([0, 1, 1.5, 4, 5, 6]), np.array([2, 6, 6, 15, 16, 22])
    fit = es.fit(ARRIVALS, {"t": t, "n": n}, ["a"])
    law, rises, rows = stats.poisson(20 / 6 * np.diff(t)), np.diff(n), fit.residuals(0.8)
    assert list(rows)[:3] == ["series", "t", "residual"] and rows.t.tolist() == t[1:].tolist()
    assert_between(rows.residual, law.cdf(rises - 1), law.cdf(rises))
    np.testing.assert_allclose(rows["mean"], n[:-1] + law.mean(), 1e-5)
    np.testing.assert_array_equal(rows[["low", "high"]].T, n[:-1] + law.ppf([[0.1], [0.9]]))
    assert rows.equals(es.fit(ARRIVALS, {"t": t[::-1], "n": n[::-1]}, ["a"]).residuals(0.8))


@pytest.mark.parametrize("observe", [None, "n"])
def test_an_outlier_has_its_residual_and_is_named(observe):
    rises = np.append(np.resize([2, 4, 3, 1, 5], 60), 90)
    data = {"t": range(62), "n": np.append(0, np.cumsum(rises))}
    fit = es.fit(ARRIVALS, data, ["a"], observe=observe)
    tails = [mpmath.gammainc(k, 0, rises.mean(), regularized=True) for k in (90, 91)]
    low, high = stats.norm.isf([float(x) for x in tails])
    assert low - 1e-3 < fit.residuals().residual.iloc[-1] < high + 1e-3
    assert fit.goodness_of_fit < 1e-6
    assert repr(fit).startswith("WARNING: The model does not fit the data (p < 0.001)")
    assert "row 61 of" in fit.verdict and "n = 270 at t = 61" in fit.verdict


@pytest.mark.parametrize("initial", [None, "poisson(5)"])
def test_repeat_visits_are_each_given_those_before(initial):
    rows = [(0, 3), (0, 5), (1, 9), (1, 6), (3, 1), (4, 14)]
    process = es.rates("a*c", "0.4*n", {"a": 4, "c": es.schedule({0: 1, 2: 2})})
    data = pd.DataFrame(rows, columns=["t", "n"])
    fit = es.fit(process, data, ["a"], observe="binomial(n, 0.6)", initial=initial)
    a, n = fit.estimates["a"], np.arange(101)
    jumps = {1: lambda n, t: a * (1 + (t >= 2)), -1: lambda n, t: 0.4 * n}
    chain, law = oracle.Chain(100, jumps, breaks=[2]), [lambda y, n: oracle.binomial(y, n, 0.6)]
    start = stats.poisson.pmf(n, 5) if initial else np.ones(n.size)
    below, means = [], []
    for k, (t, y) in list(enumerate(rows))[initial is None :]:
        p = np.asarray(oracle.smoothed(chain, law, [*rows[:k], (t, None)], start)[t], float)
        below.append([p @ stats.binom.cdf(x, n, 0.6) for x in (y - 1, y)])
        means.append(0.6 * p @ n)
    assert_between(fit.residuals().residual, *np.transpose(below))
    np.testing.assert_allclose(fit.residuals()["mean"], means, 1e-5)


def test_a_count_that_the_others_fix_is_no_evidence():
    sir = es.reactions({"S + I -> 2I": "beta", "I -> R": "gamma"}, {"beta": 0.02, "gamma": 0.4})
    data = es.simulate(sir, range(9), {"S": 55, "I": 5}, seed=1)
    fit = es.fit(sir, data, ["beta", "gamma"])
    fixed = fit.residuals().query("column == 'R'")
    assert (fixed.low == fixed.n).all() and (fixed.high == fixed.n).all()
    assert 0.01 < fit.goodness_of_fit <= 1


@pytest.mark.parametrize("observe", [None, "binomial(n, 0.5)"])
def test_cells_get_a_g_test_and_a_residual_each(observe):
    seen = np.array([31, 95, 140, 135, 96, 60, 26, 17])  # the last stands for 7
    data = {"t": [math.inf] * 8, "n": range(8), "count": seen}
    fit = es.fit(es.rates("a", "n", {"a": 2}), data, ["a"], snapshots=True, observe=observe)
    law = stats.poisson(np.arange(8) @ seen / 600)
    expected = 600 * np.append(law.pmf(range(8)), law.sf(7))
    g = 2 * seen @ np.log(seen / expected[:8])
    williams = 1 + ((1 / expected).sum() - 1 / 600) / 48
    assert fit.goodness_of_fit == pytest.approx(stats.chi2.sf(g / williams, 7) / 0.9, 1e-3)
    rows = fit.residuals()
    assert rows.n.value_counts().sort_index().tolist() == seen.tolist()
    assert_between(rows.residual, law.cdf(rows.n - 1), law.cdf(rows.n))


def test_cells_with_a_time_each_get_the_score_test():
    t = np.linspace(1, 3, 80)
    counts = np.random.default_rng(0).negative_binomial(1, 1 / (1 + 3 * t))
    fit = es.fit(ARRIVALS, {"t": t, "n": counts}, ["a"], snapshots=True)
    assert "scatter more" in fit.verdict


def test_true_models_pass_and_counting_error_does_not():
    p, noisy = [], []
    for seed in range(12):
        data = es.simulate(SETTLING, range(25), 20, seed=seed)
        p.append(es.fit(SETTLING, data, ["a", "d"]).goodness_of_fit)
        data["n"] = np.random.default_rng(seed).negative_binomial(4, 4 / (4 + data["n"]))
        noisy.append(es.fit(SETTLING, data, ["a", "d"]).goodness_of_fit if seed < 3 else 0)
    assert stats.kstest(p, "uniform").pvalue > 0.01
    assert max(noisy) < 0.05


def test_too_few_counts_are_not_tested():
    fit = es.fit(LINEAR, {"t": range(4), "n": [9, 12, 8, 11]}, ["b", "d"])
    assert math.isnan(fit.goodness_of_fit) and not fit.verdict
    assert "could not be tested: there are too few counts" in repr(fit)


def test_more_cells_than_residuals_are_still_tested():
    cells = (1e7 * stats.poisson.pmf(range(20), 3)).round()
    data = {"t": [1] * 20, "n": range(20), "count": cells}
    fit = es.fit(ARRIVALS, data, ["a"], snapshots=True)
    assert fit.goodness_of_fit > 0.9
    with pytest.raises(es.InputError, match="past the limit of 1,000,000"):
        fit.residuals()


def test_one_species_does_not_explain_the_influenza(reference):
    data = reference / "counts/as_saved/bsflu.csv"
    fit = es.fit(LINEAR, data, ["b", "d"], columns={"n": "reports"})
    assert fit.goodness_of_fit < 0.001 and "stay on one side" in fit.verdict


def test_myc_is_a_telegraph_gene_and_not_bursts(reference):
    cells, n = np.loadtxt(reference / "counts/as_saved/MYC_MOCK.txt", dtype=int).T
    data = {"t": np.full(n.size, math.inf), "n": n, "count": cells}
    bursts = es.reactions({"0 -> burst(b) M": "a", "M -> 0": 1}, {"a": 1.6, "b": 5.5})
    scheme = {"G -> H": "on", "H -> G": "off", "H -> H + M": "k", "M -> 0": 1}
    gene = es.reactions(scheme, {"on": 1.3, "off": 6.5, "k": 52}, initial={"G": 1})
    assert es.fit(bursts, data, ["a", "b"], snapshots=True).goodness_of_fit < 1e-5
    assert es.fit(gene, data, ["on", "off", "k"], snapshots=True, observe="M").goodness_of_fit > 0.2


def test_fast_turnover_points_to_counting_error(reference):
    moose = reference / "counts/as_saved/isle_royale.csv"
    notes = es.fit(LINEAR, moose, ["b", "d"], columns={"n": "moose"}).notes
    assert any("counting error" in note and "`observe`" in note for note in notes)
    notes = es.fit(LINEAR, reference / "counts/grizzly.csv", ["b", "d"]).notes
    assert not any("counting error" in note for note in notes)
