"""Networks from the literature, with values that were computed by other means."""

from math import inf

import pytest
from pytest import approx

import eigenstep as es


def test_a_gene_that_switches():
    scheme = {"Off -> On": 0.25, "On -> Off": 0.15, "On -> On + M": 15, "M -> 0": 1}
    gene = es.reactions(scheme, initial={"Off": 1})
    assert es.probabilities(gene, [10], {"M": [0]}).values == approx(0.205157424051, abs=1e-10)
    assert es.stationary(gene, species="M")[0] == approx(0.184002715504, abs=1e-12)


def test_a_toggle_switch():
    scheme = {"0 -> U": "16/(1 + V)", "0 -> V": "50/(1 + U**2.5)", "U -> 0": 1, "V -> 0": 1}
    found = es.expectation(es.reactions(scheme), "U > V", [10, inf])
    assert found == approx([0.2242224649, 0.709515076193], abs=1e-9)


@pytest.mark.parametrize(("name", "means"), [("A", [2.4971535957, 3]), ("B", [3.1294901742, 4])])
def test_two_queues_that_feed_each_other(name, means):
    scheme = {"0 -> A": 4, "0 -> B": 5, "A => B": 4, "A => 0": 4, "B => A": 2.5, "B => 0": 7.5}
    assert es.expectation(es.reactions(scheme), name, [5, inf]) == approx(means, rel=1e-9)


def test_two_species_that_bind():
    scheme = {"0 -> A": 2, "0 -> B": 2, "A + B -> C": 0.1, "A -> 0": 1, "B -> 0": 1, "C -> 0": 1}
    means = es.moments(es.reactions(scheme), [5]).set_index("species")["mean"]
    assert [means["A"], means["B"]] == approx([1.7147329920] * 2, rel=1e-9)


def test_the_time_to_annihilation():
    found = es.first_passage(es.reactions({"A + B -> 0": 0.01}), "B == 0", {"A": 100, "B": 90})
    assert found.probability == approx(1, rel=1e-12)
    assert (found.mean, found.variance) == approx((28.24161339177, 115.42683567), rel=1e-9)


def test_the_time_until_two_parts_are_both_down():
    parts = es.reactions({"A -> a": 0.09, "B -> b": 0.12, "a -> A": 1.3, "b -> B": 1.3})
    found = es.first_passage(parts, {"a": 1, "b": 1}, {"A": 1, "B": 1})
    assert found.mean == approx(74.7759325161, rel=1e-9)
