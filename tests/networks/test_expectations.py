"""Moments, expectations and time averages of networks that are not of first order."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.linalg import expm

import eigenstep as es
from eigenstep import limits
from network_oracle import Dense

pytestmark = pytest.mark.slow

PAIR = es.reactions({"0 -> A": 2, "A -> B": 1, "B -> 0": 1})


def both_absent(t):
    return math.exp(2 * math.expm1(-t) - 2 * (1 - math.exp(-t) * (1 + t)))


def test_an_epidemic_of_a_thousand():
    sir = es.reactions({"S + I -> 2I": 5e-4, "I -> R": 0.25}, initial={"S": 990, "I": 10})
    means = es.moments(sir, [40])["mean"].to_numpy()
    assert means == approx([217.2852760539, 17.8778156993, 764.8369082468], abs=1e-9)
    assert es.probabilities(sir, [40], {"I": [0]}).values.item() == approx(
        0.002140102147, abs=1e-10
    )


def test_an_expectation_that_rests_on_a_rare_seed():
    """The root keeps the formula from the moment equations."""
    network = es.reactions({"0 -> A": 1e-14, "A -> A + B": 300, "A -> 0": 0.01})
    mean = 1e-14 * 300 * (2 / 0.01 + math.expm1(-0.02) / 0.01**2)
    assert es.expectation(network, "1e12*sqrt(B*B)", [2])[0] == approx(1e12 * mean, rel=1e-9)


def test_time_averages_up_to_the_limit():
    times = [0, 0.1, 5, 1e3, 1e8, math.inf]
    excess = quad(lambda t: both_absent(t) - math.exp(-4), 0, 60, epsabs=1e-13)[0]
    exact = [1, *(quad(both_absent, 0, t)[0] / t for t in times[1:3])]
    exact += [math.exp(-4) + excess / t for t in times[3:]]
    assert es.time_average(PAIR, "A + B == 0", times) == approx(exact, abs=1e-11)


def test_a_time_average_of_a_formula_in_time():
    exact = quad(lambda t: both_absent(t) * math.cos(t), 1, 4)[0] / 4
    assert es.time_average(PAIR, "(A + B == 0)*cos(t)*(t > 1)", [4])[0] == approx(exact, abs=1e-10)


@pytest.mark.parametrize("arrival", ["3*(1 + sin(2*t))", "3 + 4*(t > 1)"])
def test_averaging_a_propensity_counts_its_events(arrival):
    queues = es.reactions({"0 -> A": arrival, "A => B": "min(A, 4)"})
    times = np.array([0.5, 3])
    served = es.expectation(queues, "B", times)
    assert es.time_average(queues, "min(A, 4)", times) * times == approx(served, rel=1e-10)


def test_a_time_average_sees_switches_that_move_with_a_count():
    """Each count opens one window of 0.01 in time, long after the law has settled."""
    chain = es.reactions({"0 -> A": 5, "A -> B": 1, "B -> 0": 1})
    window = "(t > 30 + A)*(t < 30.01 + A)"
    assert es.time_average(chain, window, 100) == approx(1e-4, abs=1e-12)


def test_a_seed_that_needs_several_molecules_is_not_taken_for_impossible(monkeypatch):
    """The mean is 0.005, and comes from paths that have a probability of 1e-22."""
    monkeypatch.setattr(limits, "NETWORK_WORK", 3e8)
    scheme = {"0 -> A": 1e-3, "A -> 0": 1, "6A -> 6A + C": 1e-3, "C -> 2C": 1}
    with pytest.raises(es.AccuracyError, match="simulate"):
        es.expectation(es.reactions(scheme), "C", 45)


def test_prey_is_not_followed_once_its_predator_has_died_out():
    scheme = {"X -> 2X": 1, "X + Y -> 2Y": 2, "Y -> 0": 3}
    jumps = [((1, 0), lambda x, y: x * (y > 0)), ((-1, 1), lambda x, y: 2 * x * y)]
    dense = Dense([*jumps, ((0, -1), lambda x, y: 3 * y)], (1, 1), (24, 40))
    exact = dense.start @ expm(30 * (dense.rates - np.diag(dense.rates.sum(axis=1))))
    found = es.expectation(es.reactions(scheme, initial={"X": 1, "Y": 1}), "Y == 0", 30)
    assert found == approx(exact @ (dense.counts[1] == 0), abs=1e-9)
