"""Probabilities of networks to a relative error, however small they are."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, poisson

import eigenstep as es

CHAIN = es.reactions({"0 -> A": 2, "A -> B": 1})
MADE = 2 / math.e  # the mean of B at t = 1


@pytest.mark.slow
def test_logarithms_below_the_range_of_a_float():
    found = es.log_probabilities(CHAIN, [1], {"B": [0, 30, 180]})[0]
    assert found == approx(poisson.logpmf([0, 30, 180], MADE), rel=1e-9)
    decay = es.reactions({"A -> B": 1, "B -> C": 1}, initial={"A": 5})
    assert es.log_probabilities(decay, [1e5], {"A": 1}) == approx(math.log(5) - 1e5, rel=1e-9)


def test_only_states_out_of_reach_have_no_logarithm():
    pairs = es.reactions({"0 -> 2A": 1, "2A -> B": 1, "B -> 0": 1})
    found = es.log_probabilities(pairs, [0, 1], {"A": [0, 3, 40]})
    assert np.isneginf(found).tolist() == [[False, True, True], [False, True, False]]
    shared = es.reactions({"A -> B": 1}, initial={"A": 3})
    found = es.log_probabilities(shared, [1], {"A": [1, 4], "B": [2, 1]})[0]
    assert found.ravel() == approx([binom.logpmf(1, 3, 1 / math.e), *[-math.inf] * 3], rel=1e-9)


def test_a_relative_tolerance():
    found = es.probabilities(CHAIN, [1], {"B": [0, 100]}, rtol=1e-8)
    assert found.values[0] == approx(poisson.pmf([0, 100], MADE), rel=1e-8, abs=0)
    assert (found.errors <= 1e-8 * found.values).all()
    with pytest.raises(es.AccuracyError, match=r"P\(B = 180\) at t = 1 is below 1e-308"):
        es.probabilities(CHAIN, [1], {"B": [180]}, rtol=1e-8)


def test_the_tail_of_a_stationary_start():
    network = es.reactions({"0 -> A": 2, "A -> B": 1, "B -> 0": 2})
    found = es.log_probabilities(network, [0, 1], {"B": [0, 60]}, "stationary")
    assert found == approx(np.tile(poisson.logpmf([0, 60], 1), (2, 1)), rel=1e-9)
    with pytest.raises(es.AccuracyError, match="as deep as a network with a stationary start"):
        es.log_probabilities(network, [1], {"B": [300]}, "stationary")


def test_a_light_well_keeps_no_trace_of_the_start():
    scheme = {"Off -> On": 1e-10, "On -> Off": 1e-30, "0 -> M": 5, "On -> On + M": 1, "M -> 0": 1}
    gene = es.reactions(scheme, initial={"Off": 1})
    found = es.log_probabilities(gene, [0], {"Off": 1, "M": 5}, "stationary")
    assert found == approx(math.log(1e-20) + poisson.logpmf(5, 5), rel=1e-9)
    coins = es.reactions({"A -> B": 1, "B -> A": 1}, initial={"A": 900})
    with pytest.raises(es.AccuracyError, match="as deep as a network with a stationary start"):
        es.log_probabilities(coins, [0], {"A": 900}, "stationary")


def test_a_count_past_a_capacity_in_a_rate_is_impossible():
    retrials = {"0 => Q": "3*(Q < 5)", "0 => O": "Q >= 5", "Q => 0": "min(Q, 3)"}
    queue = es.reactions(retrials | {"O => Q": "0.5*O*(Q < 5)", "O -> 0": 0.1})
    logs = es.log_probabilities(queue, 2, {"Q": range(8)})[0]
    assert logs[6:].tolist() == [-np.inf] * 2
    assert np.exp(logs).sum() == approx(1, rel=1e-9)
