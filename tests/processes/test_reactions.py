"""Propensities of one species, in Python, on the command line and in a config."""

import math

import numpy as np
import pytest

import eigenstep as es
from eigenstep.cli import main
from eigenstep.processes.forms import described

N = np.arange(6.0)


def test_a_formula_may_be_the_whole_propensity_and_may_read_the_count():
    process = es.reactions({"0 -> A": "6/(1 + A)", "A => 0": "min(n, 4)", "2A -> A": "A/2"})
    assert process.birth(N) == pytest.approx(6 / (1 + N))
    assert process.death(N) == pytest.approx(np.minimum(N, 4) + N**2 * (N - 1) / 2)


def test_a_parameter_hides_the_name_of_the_species():
    process = es.reactions({"0 -> A": "A", "A -> 0": 1}, {"A": 3})
    assert es.expectation(process, "A + n", np.inf)[0] == pytest.approx(6)


def test_a_constant_may_not_undo_mass_action():
    with pytest.raises(es.InputError, match="no finite value at A = 0"):
        es.reactions({"A -> 2A": "1/A"})


def test_a_study_takes_no_species_for_a_parameter():
    family = described({"reactions": {"0 -> burst(b) M": "a/(1 + M)", "M => 0": "M"}})
    assert [name for name in family.names if name not in family.built_in] == ["a", "b"]
    assert described({"reactions": {"A -> B": "k/(1 + B)"}}).names == ("k",)


@pytest.mark.parametrize(
    ("reactions", "initial", "value"),
    [
        (["A => 0 = min(A, 4)"], "A=3", 3 / math.e),
        (["0 -> A = 2*(n >= 3)"], "3", 5),
        (["A=>=A"], "3", 3 / math.e),
        (["A->=1"], "3", 3 / math.e),
        (["0 -> burst(2*(t >= 0)) A = 3"], "0", 6),
        (["0 -> A = 20 + 30*(t > 0)", "A -> 0 = 1"], "stationary", 50 - 30 / math.e),
    ],
)
def test_the_flags(reactions, initial, value, capsys):
    flags = [word for reaction in reactions for word in ("--reaction", reaction)]
    assert main(["expect", "A", *flags, "--initial", initial, "-t", "1"]) == 0
    assert float(capsys.readouterr().out.split()[4]) == pytest.approx(value, rel=1e-7)
