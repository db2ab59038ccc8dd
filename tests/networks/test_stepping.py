"""The set of states that follows a distribution, and the steps on it, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import binom, poisson

import eigenstep as es
from eigenstep import limits

pytestmark = pytest.mark.slow

N = np.arange(400)


def independent(mean, count=2):
    names = [f"X{i}" for i in range(count)]
    scheme = {f"0 -> {x}": mean for x in names} | {f"{x} -> 0": 1 for x in names}
    return es.reactions(scheme), {x: [0] for x in names}


def check(network, times, means):
    """A network of first order that starts empty has independent Poisson counts."""
    found = es.probabilities(network, times, {"A": N, "B": N})
    for values, errors, (a, b) in zip(found.values, found.errors, means, strict=True):
        exact = np.outer(poisson.pmf(N, a), poisson.pmf(N, b))
        assert np.abs(values - exact).sum() <= errors.max() + 3e-13 <= 1e-10


@pytest.mark.parametrize("exchange", [1, 1e5])
def test_many_times_from_the_first_jump_to_rest(exchange):
    """They fall inside the steps of every stepper. The larger exchange is stiff."""
    scheme = {"0 -> A": 12, "A -> B": exchange, "B -> A": exchange, "B -> 0": 1}
    a = np.array([[-exchange, exchange], [exchange, -exchange - 1]])
    times = np.r_[1e-7, np.linspace(0.01, 6, 25), 300, 1e9]
    rates, vectors = np.linalg.eigh(a)
    rates[1] = exchange / rates[0]  # without cancellation
    means = (np.expm1(np.outer(times, rates)) / rates * (vectors.T @ [12, 0])) @ vectors.T
    check(es.reactions(scheme), times, means)


@pytest.mark.parametrize(
    ("formula", "rate"),
    [
        ("60*(1 + sin(3*t))", lambda t: 60 * (1 + np.sin(3 * t))),
        ("5e4*(t > 2)*(t < 2.002)", lambda t: 5e4 * (2 < t < 2.002)),
        ("3e3*exp(-(100*(t - 2))^2)", lambda t: 3e3 * np.exp(-((100 * (t - 2)) ** 2))),
    ],
)
def test_rates_that_change_in_time(formula, rate):
    a = np.array([[-1, 0], [1, -0.5]])

    def mean(k):
        points = [1.9, 2, 2.002, 2.1]
        return quad(lambda s: rate(s) * expm(a * (3 - s))[k, 0], 0, 3, points=points)[0]

    network = es.reactions({"0 -> A": formula, "A -> B": 1, "B -> 0": 0.5})
    check(network, [3], [(mean(0), mean(1))])


def test_a_narrow_distribution_is_followed_far():
    network = es.reactions({"A -> B": 1, "0 -> C": 3}, initial={"A": 3000})
    n = np.arange(3001)
    found = es.probabilities(network, [4], {"B": n, "C": [12]}).values[0, :, 0]
    assert found == pytest.approx(
        binom.pmf(n, 3000, -np.expm1(-4)) * poisson.pmf(12, 12), abs=1e-12
    )


def test_twelve_species():
    scheme = {f"X{i} -> X{(i + 1) % 12}": 1 for i in range(12)}
    network = es.reactions(scheme, initial={"X0": 5})
    share = poisson.pmf(np.arange(3, 100, 12), 4).sum()
    found = es.probabilities(network, [4], {"X3": range(6)}).values[0]
    assert found == pytest.approx(binom.pmf(range(6), 5, share), abs=1e-12)


def test_a_set_that_is_grown_in_batches(monkeypatch):
    monkeypatch.setattr("eigenstep.truncation.networks.growth._MOST_RAYS", 200)
    check(es.reactions({"0 -> A": 50, "A -> B": 1}), [1], [(50 - 50 / np.e, 50 / np.e)])


def test_a_question_past_the_limit_of_states_is_refused_with_their_number():
    network, states = independent(1e4, 3)
    with pytest.raises(es.AccuracyError, match=r"about 1e\+09 states.*simulate") as caught:
        es.probabilities(network, [3], states)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_question_past_the_limit_of_work_is_refused_before_that_is_done():
    network, states = independent(5e4)
    with pytest.raises(es.AccuracyError, match=r"states by t = 3, and .* limit of work.*simulate"):
        es.probabilities(network, [3], states)


def test_a_set_may_fill_its_memory_but_not_more(monkeypatch):
    network, states = independent(60)
    monkeypatch.setattr(limits, "NETWORK_BYTES", 2.7e6)
    found = es.probabilities(network, [9], {x: [60] for x in states}).values.item()
    assert found == pytest.approx(poisson.pmf(60, -60 * np.expm1(-9)) ** 2, abs=1e-11)
    monkeypatch.setattr(limits, "NETWORK_BYTES", 1e6)
    with pytest.raises(es.AccuracyError, match=r"more than .* states.*simulate"):
        es.probabilities(network, [9], states)
