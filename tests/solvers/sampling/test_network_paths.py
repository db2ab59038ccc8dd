import math

import numpy as np
import pytest
from scipy import stats

import eigenstep as es
from eigenstep import limits
from eigenstep.processes.formulas.tree import at_time, evaluate
from eigenstep.processes.networks.description import formula_in
from eigenstep.solvers.sampling.network_loops import bounds
from eigenstep.solvers.sampling.network_paths import sample_paths
from eigenstep.solvers.sampling.programs import programs

SHIFTS = es.schedule({0: 1, 0.25: 0, 0.5: 7}, period=1)


def sampled(scheme, times, paths=20_000, seed=1, **options):
    network = es.reactions(scheme, {"s": SHIFTS}, **options)
    start = np.array([list(network.initial.values())]).T
    return sample_paths(network, np.array(times, float), start, np.ones(1), paths, seed)


def assert_law(counts, law):
    """By the inequality of Dvoretzky, Kiefer and Wolfowitz, at a level of 1e-5."""
    values = np.unique(counts)
    found = np.searchsorted(np.sort(counts), values, "right") / counts.size
    assert np.abs(found - law.cdf(values)).max() < 2.5 / math.sqrt(counts.size)


def assert_mean(values, mean):
    assert abs(values.mean() - mean) < 4.5 * values.std() / math.sqrt(values.size)


def test_conversions_are_multinomial_and_the_seed_decides():
    question = {"A -> B": 1, "A -> C": 3}, [0, 0.2, 1e9]
    found = sampled(*question, initial={"A": 30})
    assert (found[:, 0] == [30, 0, 0]).all()
    assert (found.sum(axis=2) == 30).all()
    assert_law(found[:, 1, 1], stats.binom(30, -math.expm1(-0.8) / 4))
    assert_law(found[:, 2, 2], stats.binom(30, 0.75))
    assert (found == sampled(*question, initial={"A": 30})).all()
    assert (found != sampled(*question, seed=2, initial={"A": 30})).any()


def test_networks_that_are_not_of_first_order():
    toggle = {"0 -> U": "16/(1 + V)", "0 -> V": "50/(1 + U^2.5)", "U -> 0": 1, "V -> 0": 1}
    u, v = sampled(toggle, [10], 5000)[:, 0].T
    assert_mean(u > v, 0.2242224649)
    sir = sampled({"S + I -> 2I": 5e-4, "I -> R": 0.25}, [40], 2000, initial={"S": 990, "I": 10})
    assert_mean(sir[:, 0, 0], 217.2852760539)
    assert_mean(sampled({"2A -> B": 1}, [0.1], initial={"A": 3})[:, 0, 1], -math.expm1(-0.6))


def test_starts_are_drawn_by_weight_at_any_count():
    network, starts = es.reactions({"A -> B": 1e-12}), np.array([[10**12, 0], [0, 5]])
    found = sample_paths(network, np.array([0, 3.0]), starts, np.array([0.7, 0.3]), 9000, 0)
    large = found[:, 0, 0] == 10**12
    assert_mean(large, 0.7)
    assert_law(found[large, 1, 1], stats.poisson(3))
    assert (found[~large] == [0, 5]).all()


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1 + sin(t)", 5 - math.cos(4)),
        ("0.3 + 0.3*cos(5*t)", 1.2 + 0.06 * math.sin(20)),
        ("abs(sin(t)) + sin(t)", 4),
        ("s", 15),
        ("mod(t, 1.5)", 2.75),
        ("1e9*(2 < t < 2 + 3e-9)", 3),
        ("1e6*exp(-((t - 3)/1e-6)^2)", math.sqrt(math.pi)),
        ("1/sqrt(t)", 4),
        ("(t > 3)*sqrt(t - 3)", 2 / 3),
        ("max(t - B, 0)", 4.5),
        ("t*(B - 1)^2/(B - 1)^2", 8),
    ],
)
def test_arrivals_in_time_are_poisson(rate, integral):
    found = sampled({"0 -> A": rate, "B -> 0": 0}, [1, 4], 10_000, initial={"B": 1})
    assert_law(found[:, 1, 0], stats.poisson(integral))


def test_rates_in_both_time_and_the_counts():
    found = sampled({"A -> B": "s*t"}, [0.75], initial={"A": 20})
    assert_law(found[:, 0, 0], stats.binom(20, math.exp(-1 / 32 - 7 * 5 / 32)))
    found = sampled({"A => B": "max(A*t, A)"}, [1.5], initial={"A": 20})
    assert_law(found[:, 0, 0], stats.binom(20, math.exp(-1.625)))


def test_limits_stop_reactions():
    found = sampled({"0 -> A": 500, "B => 0": 9}, [3.5], 50, max_state={"A": "t"}, initial={"B": 2})
    assert (found == [3, 0]).all()
    assert (sampled({"0 -> 2A + B": 50}, [9], 50, max_state=5) == [4, 2]).all()


@pytest.mark.parametrize(
    "rate", ["1 - A/49", "49 - A", "1 - A*(1/49)", "4.9 - 0.1*A", "0.1*A < 4.9", "t*(4.9 - 0.1*A)"]
)
def test_a_zero_up_to_rounding_is_a_zero(rate):
    assert (sampled({"0 -> A + B": rate}, [1e18], 20) == 49).all()


def test_a_formula_has_its_limit_where_it_reads_zero_over_zero():
    assert not sampled({"0 -> A + B": "A*B/(A + B)"}, [5], 5).any()


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("2.5 - A", r"negative \(-0.5\) at A = 3"),
        ("1/(2 - A)", "not finite .* at A = 2"),
        ("50 - t", "negative .* near t = 50"),
        ("1 - 2*(7 < t < 7.000001)", "negative .* near t = 7"),
        ("sqrt(3 - t)", "not finite .* near t = 3"),
        ("t + sqrt(3 - A)", "not finite .* at A = 4"),
    ],
)
def test_a_faulty_rate_is_refused_where_it_is_reached(rate, message):
    with pytest.raises(es.InputError, match=message):
        sampled({"0 -> A + B": rate}, [100], 3)
    assert not sampled({"C -> C + A + B": rate}, [100], 3).any()


def test_what_cannot_be_followed_is_refused(monkeypatch):
    with pytest.raises(es.AccuracyError, match="digits of t"):
        sampled({"A -> B": "1e20*(t > 1)"}, [2], 1, initial={"A": 5})
    with pytest.raises(es.AccuracyError, match="no bound"):
        sampled({"0 -> A + B": "A/(exp(A/(1 + t)) - 1)"}, [2], 1)
    assert not sampled({"0 -> A + B": "(A > 0)*A/(exp(A/(1 + t)) - 1)"}, [2], 1).any()
    monkeypatch.setattr(limits, "SIMULATION_WORK", 10**6)
    with pytest.raises(es.InputError, match=r"limit of work.* Path 1 got to t = .* explode"):
        sampled({"2A -> 3A + B": 1}, [50], 1, initial={"A": 2})


@pytest.mark.parametrize(
    "formula",
    [
        "-abs(A - 3*t) + +floor(t/0.7)*mod(A, 3) - min(t, A)/max(s, 0.1)",
        "(1 - exp(-t))*log(1 + A*t) + log(t) + sqrt(t)*tanh(2 - t)*exp(t)",
        "sin(3*t) - cos(A*t)",
        "(t - 2)^2 + (t - 3)^3 + (t + 1)^-1.5 + t^t + (-t)^-2",
        "(t < A) + 2*(t <= 2) + 4*(A > 2) + 8*(s >= 1) + 16*(floor(t) == A) + 32*(A != 3)",
    ],
)
def test_the_bounds_hold_a_formula_and_close_in_on_it(formula):
    tree, random = formula_in(formula, ["A"], {"s": SHIFTS}, "f"), np.random.default_rng(0)
    program = programs([tree], ["A"])
    for _ in range(60):
        n, t = random.integers(6, size=1).astype(float), random.uniform(1, 5)
        value = evaluate(at_time(tree, t), {"A": n})[0]
        low, high = bounds(program, 0, n, t - random.random(), t + random.random())
        assert low <= value <= high
        np.testing.assert_allclose(bounds(program, 0, n, t, t), value, rtol=1e-11, atol=1e-12)
