"""Stationary laws and limits of networks with infinitely many states, or too many to hold."""

import math
from math import inf

import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax
from scipy.stats import poisson

import eigenstep as es
from eigenstep import limits
from network_oracle import Dense, limit

NOISE = {"0 -> A": 5, "A -> 0": 1}


def in_the_end(scheme, formula, **initial):
    return es.expectation(es.reactions(scheme, initial=initial), formula, [inf])[0]


def test_queues_in_a_row_have_a_product_form():
    found = es.stationary(es.reactions({"0 -> A": 0.98, "A => B": 1, "B => 0": 4}))
    a, b = np.indices(found.shape)
    assert found == approx(0.02 * 0.98**a * 0.755 * 0.245**b, abs=1e-13)
    assert found.sum() == approx(1, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("volume", "inflow"), [(300, 0.6), (1500, 0.6), (1500, 0.636)])
def test_the_wells_of_schloegls_model_have_their_weights(volume, inflow):
    scheme = {"0 -> X": inflow * volume, "X -> 0": 1.1, "2X -> 3X": 0.6 / volume}
    scheme |= {"3X -> 2X": 0.1 / volume**2, "X => X + Y": 0.1, "Y -> 0": 1}
    x = np.arange(1.0, 8 * volume)
    up = inflow * volume + 0.6 / volume * (x - 1) * (x - 2)
    down = 1.1 * x + 0.1 / volume**2 * x * (x - 1) * (x - 2)
    exact = softmax(np.append(0, np.log(up / down).cumsum()))
    found = es.stationary(es.reactions(scheme)).sum(axis=1)
    assert np.abs(found - exact[: found.size]).sum() + exact[found.size :].sum() < 1e-10


def test_a_deep_toggle_switch_forgets_its_start():
    scheme = {"0 -> U": "500/(1 + (V/125)**2)", "0 -> V": "500/(1 + (U/125)**2)"}
    found = in_the_end(scheme | {"U -> 0": 1, "V -> 0": 1}, "(U > V) - (V > U)", U=500)
    assert found == approx(0, abs=1e-9)


@pytest.mark.parametrize("rate", [1e-12, 1e-60])
def test_a_gene_that_hardly_ever_switches(rate):
    scheme = {"Off -> On": rate, "On -> Off": 3 * rate, "On -> On + M": 2000, "M -> 0": 1}
    assert in_the_end(scheme, "M > 1000", Off=1) == approx(0.25, abs=1e-9)


@pytest.mark.parametrize("gate", ["1e-40*A", "(A >= 60)", "(A == 70)"])
def test_a_rare_switch_is_taken_in_the_end(gate):
    assert in_the_end(NOISE | {"G -> H": gate}, "G", G=1) == 0
    either = {"G -> H": gate, "G -> K": f"3*{gate}"}
    assert in_the_end(NOISE | either, "H", G=1) == approx(0.25, abs=1e-9)


def test_a_switch_too_rare_for_a_float_is_taken_or_refused():
    assert in_the_end(NOISE | {"G -> H": "A == 600"}, "G", G=1) == 0
    with pytest.raises(es.AccuracyError, match="too small to resolve"):
        in_the_end(NOISE | {"G -> H": "A == 600", "G -> K": "A == 600"}, "H", G=1)


def test_a_large_endemic_population_dies_out_in_the_end():
    scheme = {"S + I -> 2I": 1e-4, "I -> R": 1, "R -> S": 1}
    assert in_the_end(scheme, "S", S=19_990, I=10) == approx(20_000, rel=1e-12)


@pytest.mark.parametrize("made", [1, 3])
def test_the_way_down_from_a_far_start_is_not_held(made):
    scheme = {f"A -> {made}B": 1, "B -> 0": 1}
    assert es.stationary(es.reactions(scheme), {"A": 20_000}) == approx(np.ones((1, 1)))
    found = es.stationary(es.reactions(scheme | {"0 -> A": 2}), {"A": 20_000}).sum(axis=1)
    assert found == approx(poisson.pmf(np.arange(found.size), 2), abs=1e-12)


@pytest.mark.slow
def test_the_way_down_is_held_if_it_decides_between_ends():
    scheme = {"A -> B": 1, "B -> 0": 1, "B + G -> B + H": 1e-3}
    assert in_the_end(scheme, "G", A=500, G=1) == approx(1.001**-500, abs=1e-9)
    with pytest.raises(es.InputError, match="can end in 2 or more closed classes"):
        es.stationary(
            es.reactions({"A -> B": 1, "B => 0": "B*(B > 2)", "2B => 0": "B == 3"}), {"A": 600}
        )


def test_the_final_size_of_an_epidemic():
    jumps = [((-1, 1), lambda s, i: s * i / 80), ((0, -1), lambda s, i: i / 4)]
    dense = Dense(jumps, (30, 2))
    exact = limit(dense.rates, dense.start)[0] @ (32 - dense.counts[0]) ** 2
    found = in_the_end({"S + I -> 2I": 1 / 80, "I -> R": 0.25}, "R**2", S=30, I=2)
    assert found == approx(exact, rel=1e-9)


@pytest.mark.slow
def test_the_final_size_of_a_large_epidemic():
    """S/(1 + β/γ)^(S + I) is a martingale."""
    scheme = {"S + I -> 2I": 5e-4, "I -> R": 0.25}
    assert in_the_end(scheme, "S*1.002**R", S=990, I=10) == approx(990, rel=1e-9)


@pytest.mark.parametrize(
    "scheme",
    [
        {"0 -> A": 4, "A => B": 8, "B => 0": 3},
        {"0 -> A": 0.3, "0 -> B": 0.8, "A => 0": 1, "B => 0": "A == 0"},
        {"0 -> A": 1, "A => B": "2 - 1.1*(A >= 100)", "B -> 0": 1},
        {"0 -> A": 5, "2A -> 3A": 1e-5, "A -> B": 2, "B -> 0": 1},
        {"0 -> A": 1, "A -> B": 1},
        {"A -> 2A": 1, "A + B -> 2B": 0.02, "B -> 0": 0.6},
    ],
    ids=["overloaded", "priority", "far overload", "far explosion", "counter", "Lotka-Volterra"],
)
@pytest.mark.slow
def test_a_network_that_escapes_has_no_stationary_law(scheme):
    with pytest.raises(es.InputError, match=r"no stationary distribution.*grow without bound"):
        es.stationary(es.reactions(scheme), {"A": 30, "B": 40})


def test_a_count_that_drains_slowly_from_far_out_is_no_well():
    scheme = {"2A -> 0": 1, "B -> 0": "2/(1 + B**2)", "A + B -> 2B": "A > B", "0 -> A": 0.2}
    jumps = [((-2, 0), lambda a, b: a * (a - 1)), ((0, -1), lambda a, b: 2 * b / (1 + b**2))]
    jumps += [((-1, 1), lambda a, b: a * b * (a > b)), ((1, 0), lambda a, b: 0.2)]
    dense = Dense(jumps, (1, 3), 12)
    exact = limit(dense.rates, dense.start)[0] @ (dense.counts.sum(axis=0) == 0)
    assert in_the_end(scheme, "A + B == 0", A=1, B=3) == approx(exact, abs=1e-9)


def test_a_species_downstream_need_not_settle():
    found = es.stationary(es.reactions({"0 -> A": 3, "A -> B": 1}), species="A")
    assert found == approx(poisson.pmf(np.arange(found.size), 3), abs=1e-12)


def test_a_law_past_the_limits_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(limits, "NETWORK_BYTES", 2e7)
    critical = es.reactions({"0 -> A": 1, "A -> 2A": 1, "A -> B": 1, "B -> 0": 1})
    with pytest.raises(es.AccuracyError, match=r"needs more than [\d,]+ states.*simulate"):
        es.stationary(critical)
    with pytest.raises(es.AccuracyError, match=r"initial: 'stationary' .* [\d,]+ states"):
        es.probabilities(critical, [1], {"B": 0}, "stationary")


@pytest.mark.slow
def test_a_law_whose_factors_do_not_fit_comes_from_a_late_time(monkeypatch):
    monkeypatch.setattr(limits, "FACTOR_WORK", 1e6)
    scheme = {"0 -> A": 2, "A -> B": 1, "B -> C": 2, "C -> 0": 4}
    found = es.stationary(es.reactions(scheme))
    exact = math.prod(map(poisson.pmf, np.indices(found.shape), (2, 1, 0.5)))
    assert np.abs(found - exact).sum() < 1e-10
    # This one looks settled for as long as it is followed.
    slow = es.reactions(scheme | {"G + C -> H + C": 1e-14, "H -> G": 1e-14}, initial={"G": 1})
    with pytest.raises(es.AccuracyError, match="states, past the limit"):
        es.stationary(slow)


def test_a_stationary_start_has_the_rates_at_time_zero():
    induced = es.reactions({"0 -> A": "2 + 3*(t > 0)", "A -> B": 1, "B -> 0": 1})
    found = es.probabilities(induced, [0, 1], {"B": range(20)}, "stationary").values
    exact = poisson.pmf(np.arange(20), [[2], [5 - 6 / math.e]])
    assert found == approx(exact, abs=1e-10)


def test_a_border_between_two_rules_is_no_well():
    """Whichever queue is served, their sum is M/M/1."""
    longest = {"0 -> A": 0.475, "0 -> B": 0.475, "A => 0": "A >= B", "B => 0": "B > A"}
    assert es.expectation(es.reactions(longest), "A + B", inf) == approx(19, rel=1e-9)


def test_the_total_size_of_an_outbreak():
    """The number of infections has Catalan's law."""
    outbreak, p = es.reactions({"I -> 2I + C": 0.9, "I -> 0": 1}, initial={"I": 1}), 0.9 / 1.9
    law = [math.comb(2 * k, k) / (k + 1) * p**k * (1 - p) ** (k + 1) for k in range(10)]
    assert es.expectation(outbreak, "C >= 10", inf) == approx(1 - sum(law), rel=1e-9)
    mean = sum(k * x for k, x in enumerate(law[:4])) + 4 * (1 - sum(law[:4]))
    assert es.expectation(outbreak, "min(C, 4)", inf) == approx(mean, rel=1e-9)


def test_a_run_that_is_absorbed_does_not_follow_the_seasons(monkeypatch):
    sir = es.reactions({"S + I -> 2I": "0.05 + 0.03*sin(t)", "I -> 0": 1}, initial={"S": 9, "I": 1})
    early = es.expectation(sir, "S", 80)
    monkeypatch.setattr(limits, "NETWORK_WORK", 1e9)
    assert es.expectation(sir, "S", 1e9) == approx(early, rel=1e-9)
