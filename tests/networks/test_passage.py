"""First passage in networks with infinitely many states."""

import math
from math import inf

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

import eigenstep as es
from eigenstep import limits
from eigenstep.truncation.networks.sequence import Sequence
from network_oracle import Dense, limit, passage

GENE = es.reactions(
    {"Off -> On": 0.25, "On -> Off": 0.15, "On -> On + M": 15, "M -> 0": 1}, initial={"Off": 1}
)
GENE_JUMPS = [
    ((1, 0), lambda on, m: 0.25 * (1 - on)),
    ((-1, 0), lambda on, m: 0.15),
    ((0, 1), lambda on, m: 15 * on),
    ((0, -1), lambda on, m: m),
]
SWITCH = {"G -> H": 1, "H -> G": 1}  # makes a network of a process of one species


def statistics(found):
    return found.probability, found.mean, found.variance


@pytest.mark.parametrize("level", [5, 60, 150])
def test_a_rare_target(level):
    dense = Dense(GENE_JUMPS, (0, 0), level)
    exact = passage(dense.rates, dense.start, dense.counts[1] == level)
    assert statistics(es.first_passage(GENE, f"M >= {level}")) == approx(exact, rel=1e-9)


def test_a_sure_target_that_takes_too_long_for_a_float_is_refused():
    with pytest.raises(es.AccuracyError, match="outside the range that a float resolves"):
        _ = es.first_passage(GENE, "M >= 400").probability


def test_a_well_too_deep_for_a_float_is_not_left_out_of_the_mean():
    scheme = {"0 -> X": "(X < 30) + 1000*(X >= 30)*(X < 200)", "X => 0": 10}
    found = es.first_passage(es.reactions(scheme | SWITCH), "(X == 0)*(G < 2)", {"X": 1, "G": 1})
    assert found.probability == approx(1, rel=1e-9)
    with pytest.raises(es.AccuracyError, match="outside the range that a float resolves"):
        _ = found.mean


def test_a_far_well_that_is_hardly_ever_entered_decides_the_moments():
    scheme = {"0 -> X": "(X < 30) + 30*(X >= 30)*(X < 100)", "X => 0": 10}
    jumps = [((1,), lambda x: (x < 30) + 30 * (30 <= x < 100)), ((-1,), lambda x: 10)]
    dense = Dense(jumps, (1,))
    found = es.first_passage(es.reactions(scheme | SWITCH), "(X == 0)*(G < 2)", {"X": 1, "G": 1})
    exact = passage(dense.rates, dense.start, dense.counts[0] == 0)
    assert statistics(found) == approx(exact, rel=1e-9)


def test_a_stationary_start():
    dense = Dense(GENE_JUMPS, (0, 0), 90)
    law, (on, m) = limit(dense.rates, dense.start)[0], dense.counts
    found = es.first_passage(GENE, "M >= 20", "stationary", avoid="(Off == 1)*(M == 0)")
    exact = passage(dense.rates, law, m >= 20, (on == 0) & (m == 0))
    assert statistics(found) == approx(exact, rel=1e-9)
    assert found.cdf([0]) == approx(law @ (m >= 20), rel=1e-9)


@pytest.mark.parametrize(
    ("target", "avoid"),
    [("On == 2", None), ("M < 0", None), ("M == 3", "M == 2"), ("M > 0", "M == 0")],
)
def test_a_target_out_of_reach(target, avoid):
    found = es.first_passage(GENE, target, avoid=avoid)
    assert found.probability == 0
    assert found.cdf([1, inf]).tolist() == [0, 0]
    with pytest.raises(es.InputError, match="never reaches the target"):
        _ = found.mean


def test_a_target_of_the_wrong_parity():
    pairs = es.reactions({"0 -> 2A": 1, "2A -> B": 1, "B -> 0": 1})
    assert es.first_passage(pairs, {"A": 3, "B": 1}).probability == 0
    assert es.first_passage(pairs, {"A": 4, "B": 1}).probability == approx(1, rel=1e-9)


def test_rate_equations_with_a_singular_step():
    scheme = {"0 => A + B": "1.373*(A > B)", "0 -> A": 1.872, "A => A + B": "1.118*min(A, 2)"}
    jumps = [((1, 1), lambda a, b: 1.373 * (a > b)), ((1, 0), lambda a, b: 1.872)]
    dense = Dense([*jumps, ((0, 1), lambda a, b: 1.118 * min(a, 2))], (1, 3), (6, 12))
    exact = passage(dense.rates, dense.start, dense.counts[0] == 6)
    found = es.first_passage(es.reactions(scheme), "A == 6", {"A": 1, "B": 3})
    assert statistics(found) == approx(exact, rel=1e-9)


def test_a_start_in_the_target_has_arrived_even_if_it_is_to_be_avoided():
    found = es.first_passage(GENE, "On + Off == 1", avoid="M == 0")
    assert (*statistics(found), *found.cdf([0, 1])) == (1, 0, 0, 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "target", "start", "chance"),
    [
        ({"A -> 2A": 1.3, "A -> B": 1, "B -> 0": 1}, "A + B == 0", 1, 1 / 1.3),
        ({"A -> A + E": 2, "E -> A": 0.5, "A -> R": 1}, "A + E == 0", 30, 2**-30),
        ({"A -> A + E": 4, "E -> F": 1, "F -> A": 1, "A -> 0": 1}, "A + E + F == 0", 1, 0.25),
        ({"0 -> A": 2, "0 -> B": 1}, "B > A", 3, 2**-4),
    ],
)
def test_paths_that_escape_do_not_arrive(scheme, target, start, chance):
    found = es.first_passage(es.reactions(scheme), target, {"A": start})
    assert found.probability == approx(chance, rel=1e-9, abs=0)


@pytest.mark.slow
def test_the_time_to_die_out_given_that_it_does():
    """Given that, the rates of birth and death change places."""
    growing = es.reactions({"A -> 2A": 3, "A -> 0": 1} | SWITCH, initial={"A": 1, "G": 1})
    found, t = es.first_passage(growing, "(A == 0)*(G < 2)"), np.array([0.5, 3, 30])
    assert found.mean == approx(math.log(1.5), rel=1e-9)
    assert found.cdf(t) == approx(np.expm1(2 * t) / (3 * np.exp(2 * t) - 1), rel=1e-9)


def test_growth_that_a_slow_switch_will_end_is_no_escape(monkeypatch):
    monkeypatch.setattr(limits, "NETWORK_BYTES", 2e7)
    scheme = {"G + A -> G + 2A": 2, "A -> 0": 1, "G -> H": 1e-10}
    with pytest.raises(es.AccuracyError, match="past the limit"):
        _ = es.first_passage(es.reactions(scheme), "A == 0", {"G": 1, "A": 1}).probability


@pytest.mark.parametrize(
    ("scheme", "target", "start"),
    [
        ({"0 -> A": 2, "A => B": 1, "B => 0": 5}, "B >= 30", {"B": 28}),
        ({"0 -> A": 2, "A => 0": 1, "0 -> B": 1, "B -> 0": 1}, "max(A == 0, B >= 20)", {"A": 3}),
    ],
)
def test_growth_is_no_escape_from_a_rare_value_of_another_count(monkeypatch, scheme, target, start):
    """B gets there in the end, long after A has outgrown any set."""
    monkeypatch.setattr(limits, "NETWORK_BYTES", 2e7)
    with pytest.raises(es.AccuracyError, match="past the limit"):
        _ = es.first_passage(es.reactions(scheme), target, start).probability


def test_a_counter_is_followed_only_as_far_as_the_target_asks():
    """The epidemic surely ends, so this is the chance of three infections."""
    sis = es.reactions({"S + I -> 2I + C": 0.01, "I -> S": 1}, initial={"S": 299, "I": 1})
    jumps = [((1, 1), lambda i, c: 0.01 * i * (300 - i)), ((-1, 0), lambda i, c: i)]
    dense = Dense(jumps, (1, 0), (4, 3))
    exact = passage(dense.rates, dense.start, dense.counts[1] == 3)[0]
    assert es.first_passage(sis, "(I == 0)*(C >= 3)").probability == approx(exact, rel=1e-9)


def test_a_small_outbreak_in_a_large_population():
    """The far ends of the epidemic are in the target, so the mean does not depend on them."""
    sir = es.reactions({"S + I => 2I": "2*I*(S > 0)", "I -> R": 1}, initial={"S": 10**7, "I": 1})
    dense = Dense([((1,), lambda i: 2 * i), ((-1,), lambda i: i)], (1,), 20)
    exact = passage(dense.rates, dense.start, dense.counts[0] == 0, dense.counts[0] == 20)
    assert statistics(es.first_passage(sir, "I == 0", avoid="I >= 20")) == approx(exact, rel=1e-9)


def test_a_count_that_nothing_reads():
    """The arrivals in B are those of a Poisson process."""
    counter = es.reactions({"0 -> A": "2 + 2*sin(t)", "A -> B": 1})
    found, t = es.first_passage(counter, "B >= 4"), np.array([0.05, 1, 6])
    made = 2 * t + np.exp(-t) - np.cos(t) - np.sin(t)
    assert found.cdf(t) == approx(poisson.sf(3, made), rel=1e-8, abs=0)
    with pytest.raises(es.InputError, match="Ask for cdf"):
        _ = found.mean


def test_a_refusal_is_not_worked_out_again_for_each_moment(monkeypatch):
    monkeypatch.setattr(limits, "NETWORK_BYTES", 2e7)
    critical = es.reactions({"A -> 2A": 1, "A -> B": 1, "B -> 0": 1})
    found = es.first_passage(critical, "A + B == 0", {"A": 1})
    with pytest.raises(es.AccuracyError, match=r"needs more than [\d,]+ states.*simulate"):
        _ = found.probability
    monkeypatch.delattr(Sequence, "factors")
    assert str(found).count("past the limit") == 3
