"""What the calls say to arguments that do not suit a network."""

import numpy as np
import pytest

import eigenstep as es

SIR = es.reactions({"S + I -> 2I": 0.1, "I -> R": 1}, initial={"S": 5, "I": 1})
LINE = es.reactions({"0 -> A": 2, "A -> B": 1, "B -> 0": 1})


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (es.probabilities, ([1], range(3)), r"states: range\(0, 3\) .* like \{'S'"),
        (es.probabilities, ([1], {"i": 0}), "states: 'i' is not a species. Did you mean 'I'"),
        (es.probabilities, ([1], {"I": -1}), r"states\[I\]: -1 is negative"),
        (es.probabilities, ([1], {"I": 0}, 3), "initial: 3 .* counts by name"),
        (es.probabilities, ([1], {"I": 0}, {0: 0.5, 1: 0.5}), "initial: .* counts by name"),
        (es.probabilities, ([1], {"I": 0}, "steady"), "counts by name.*'stationary'"),
        (es.probabilities, ([1], {"I": 0}, {"I": 1.5}), r"initial\[I\]: 1.5"),
        (es.probabilities, ([1], {"I": 0}, "stationary"), "no single stationary"),
        (es.probabilities, ([1], {"I": 0}, None, "spectral"), "spectral takes one species"),
        (es.stationary, (None, ["S", "S"]), "each once"),
        (es.stationary, (None, [np.arange(2)]), "is not a species"),
        (es.expectation, ("n", [1]), r"uses 'n'.*\(S, I, R\)"),
        (es.expectation, ("S/I", [1]), "no finite value at .*I = 0"),
        (es.expectation, ("(S > 0) & (I > 0)", [1]), "For 'and' write a product"),
        (es.first_passage, ("S == 0 or I == 0",), "for 'or' a maximum"),
        (es.first_passage, (0,), "target: 0 .* Give a condition"),
        (es.first_passage, ("I",), "not a condition"),
        (es.first_passage, ("I > t",), "changes in time"),
        (es.decay_rate, (), "takes one species.*first_passage"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(call, arguments, message):
    with pytest.raises(es.InputError, match=message):
        call(SIR, *arguments)


def test_species_may_be_an_array():
    found = es.stationary(LINE, species=np.array(["B", "A"]))
    assert (found == es.stationary(LINE).T).all()


def test_a_negative_rate_that_is_reached_is_refused():
    network = es.reactions({"0 -> A": 1, "A -> B": "3.5 - B", "B -> 0": 1})
    with pytest.raises(es.InputError, match=r"'A -> B': the propensity is negative .* B = 4"):
        es.stationary(network)


def test_only_a_start_that_is_left_out_gets_a_warning():
    with pytest.warns(UserWarning, match="`initial` is left out"):
        es.expectation(es.reactions({"A -> B": 1}), "B", [1])
    assert es.expectation(es.reactions({"A -> B": 1}, initial={"A": 0}), "B", [1]) == 0


@pytest.mark.parametrize("call", [es.stationary, es.quasi_stationary, es.decay_rate])
@pytest.mark.parametrize("initial", ["stationary", np.array([0.5, 0.5]), {1: 0.5, 2: 0.5}])
def test_the_long_times_of_one_species_start_from_one_state(call, initial):
    with pytest.raises(es.InputError, match=r"initial: .* is a distribution.*whole number"):
        call(es.reactions({"0 -> A": 1, "A -> 0": 1}), initial)


def test_a_stationary_start_from_a_forgotten_gene_gets_a_warning():
    gene = es.reactions({"G -> H": 1, "H -> G": 1, "H -> H + M": 20, "M -> 0": 1})
    with pytest.warns(UserWarning, match="no `initial` of its own"):
        assert es.expectation(gene, "M", 1, "stationary") == 0
