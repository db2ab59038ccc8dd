"""The forms of `initial`, and the name of the one species."""

import math
import pickle

import numpy as np
import pytest
from scipy.linalg import expm, null_space
from scipy.stats import poisson

import eigenstep as es

GENE = {"0 -> M": "k", "M -> 0": 1}
INDUCED = es.rates("20 + 30*(t > 0)", "n")
DECAY = es.reactions({"A -> 0": 1})
PAIR = es.reactions({"A -> B": 1, "B -> 0": 1}, initial={"A": 2})


def induced_mean(t):
    return 50 - 30 * math.exp(-t)


@pytest.mark.parametrize("initial", [3, {"M": 3}, {"n": 3}])
def test_a_process_keeps_its_own_start(initial):
    gene = es.reactions(GENE, {"k": 1}, max_state={"M": 90}, initial=initial)
    gene = pickle.loads(pickle.dumps(gene)).with_parameters(k=2)
    assert (gene.species, gene.initial, gene.max_state) == (("M",), {"M": 3}, 90)
    assert es.moments(gene, 1)["mean"][0] == pytest.approx(2 + 1 / math.e)
    assert es.expectation(gene, "M", 1, {"M": 0})[0] == pytest.approx(2 - 2 / math.e)
    assert es.probabilities(gene, 0, {"M": range(4)}).values.tolist() == [[0, 0, 0, 1]]
    assert es.simulate(gene, 0)["n"][0] == 3
    assert es.first_passage(gene, "M == 3").mean == 0
    assert es.stationary(gene, species="M")[1] == pytest.approx(poisson.pmf(1, 2))


def test_defaults():
    assert (INDUCED.species, INDUCED.initial) == (("n",), None)
    assert es.mean_extinction_time(DECAY) == pytest.approx(1)
    assert es.mean_extinction_time(es.reactions({"A -> 0": 1}, initial=2)) == pytest.approx(1.5)


@pytest.mark.parametrize(
    "process",
    [
        INDUCED,
        es.rates("k", "n", {"k": es.schedule({0: 20, 1e-13: 50})}),
        es.rates(lambda n, t: 20 + 30 * (t > 0) + 0 * n, "n"),
    ],
)
def test_an_induction_starts_from_the_law_before_it(process):
    found = es.probabilities(process, [0, 0.5], range(90), "stationary")
    exact = poisson.pmf(np.arange(90), [[20], [induced_mean(0.5)]])
    assert np.abs(found.values - exact).max() < 1e-10


def test_a_stationary_start_with_bursts():
    gene = es.model("bursty", rate=es.schedule({0: 2, 1e-13: 4}), size=3, decay=1)
    mean = es.moments(gene, [0, 1], "stationary")["mean"]
    assert mean.tolist() == pytest.approx([6, 12 - 6 / math.e], rel=1e-9)


def test_a_stationary_start_against_a_dense_matrix():
    def generator(up):
        q = np.diag(np.full(29, up), 2) + np.diag(np.arange(1, 31.0) ** 1.5, -1)
        return q - np.diag(q.sum(axis=1))

    process = es.jumps({2: "3 + 4*(t > 0)", -1: "n^1.5"}, max_state=30)
    law = null_space(generator(3.0).T)[:, 0]
    found = es.probabilities(process, 0.4, range(31), "stationary").values[0]
    assert np.abs(found - law / law.sum() @ expm(0.4 * generator(7.0))).max() < 1e-10


@pytest.mark.parametrize("initial", ["stationary", es.stationary(es.rates(20, "n"))])
def test_tails_count_where_the_answer_rests_on_them(initial):
    n, mean = np.array([0, 20, 250]), induced_mean(0.01)
    logs = es.log_probabilities(INDUCED, 0.01, n, initial)[0]
    assert logs == pytest.approx(poisson.logpmf(n, mean), rel=1e-9)
    found = es.probabilities(INDUCED, 0.01, n, initial, rtol=1e-8).values[0]
    assert found == pytest.approx(poisson.pmf(n, mean), rel=1e-8, abs=0)
    assert es.expectation(INDUCED, "7^n", 0, initial)[0] == pytest.approx(math.exp(120), rel=1e-9)
    assert es.probabilities(INDUCED, 0, 150, initial).errors[0, 0] >= poisson.pmf(150, 20)


def test_an_answer_that_rests_beyond_the_stationary_law_is_refused():
    with pytest.raises(es.AccuracyError, match="where that law ends"):
        es.log_probabilities(INDUCED, 0, 1000, "stationary")
    with pytest.raises(es.AccuracyError, match="where that law ends"):
        es.expectation(INDUCED, "20^n", 0, "stationary")
    switched_on = es.rates("5*(t > 0)", "n")
    assert es.log_probabilities(switched_on, 1, 1000, "stationary")[0, 0] == pytest.approx(
        poisson.logpmf(1000, 5 - 5 / math.e)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: es.moments(es.rates("2*n + 1", "n"), 1, "stationary"), "t = 0, but there is no"),
        (lambda: es.moments(INDUCED, 1, "stationery"), "Did you mean 'stationary'"),
        (lambda: es.moments(INDUCED, 1, [0, 1]), "is a list"),
        (lambda: es.moments(INDUCED, 1, np.array([0, 1])), "is a list"),
        (lambda: es.moments(INDUCED, 1, np.array([3.0, 4.0])), "sum to 7"),
        (lambda: es.moments(INDUCED, 1, np.array([2.0, -1.0])), r"initial\[1\]: -1 is negative"),
        (lambda: es.moments(DECAY, 1, {"B": 1}), "initial: 'B' is not a species"),
        (lambda: es.moments(DECAY, 1, {"A": 1, "n": 1}), "one entry"),
        (lambda: es.probabilities(DECAY, 1, {"B": [1]}, 1), "states: 'B' is not a species"),
        (lambda: es.stationary(DECAY, species="B"), "species: 'B' is not a species"),
        (lambda: es.reactions({"A -> 0": 1}, max_state=2, initial=3), "above max_state"),
        (lambda: es.decay_rate(PAIR), "decay_rate takes one species.*first_passage"),
        (lambda: es.mean_extinction_time(PAIR), "takes one species.*first_passage"),
        (lambda: es.quasi_stationary(PAIR), "takes one species.*probabilities"),
        (lambda: es.generating_function(PAIR, 1, 0.5), "takes one species.*expectation"),
        (lambda: es.eigenpairs(PAIR, M=9, K=2), "takes one species.*probabilities"),
        (lambda: es.kernel(PAIR, 1, 1), "takes one species.*probabilities"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(es.InputError, match=message):
        call()


def test_an_absorbing_start_warns_only_if_it_was_left_out():
    with pytest.warns(UserWarning, match="`initial` is left out") as caught:
        es.probabilities(DECAY, 1, 0)
    assert [warning.filename for warning in caught] == [__file__]
    es.probabilities(DECAY, 1, 0, 0)
    es.probabilities(es.reactions({"A -> 0": 1}, initial=0), 1, 0)


def test_a_start_may_be_a_formula_in_the_parameters():
    sir = es.reactions({"S + I -> 2I": "b/N", "I -> 0": 1}, {"b": 2, "N": 50}, None, {"S": "N - 1"})
    assert sir.with_parameters(N=20).initial == {"S": 19, "I": 0}
    assert es.reactions({"A -> 0": 1}, {"V": 100}, initial="0.29*V").initial == {"A": 29}
    with pytest.raises(es.InputError, match=r"initial\[S\]: 19.5 is not allowed"):
        sir.with_parameters(N=20.5)
