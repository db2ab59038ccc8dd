"""What an SBML file means, against closed forms and published tables."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eigenstep as es
from eigenstep.cli import main
from eigenstep.processes.sbml.family import read_sbml
from sbml_files import CONCENTRATION, birth_death, document, saved

WITH_EVENTS = (28, 29, 32, 33)
BOUNDARY = {"boundaryCondition": "true"}


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: es.sbml(saved(tmp_path, text), **options)


def mean(process, formula, t=1):
    return es.expectation(process, formula, t)[0]


@pytest.mark.parametrize("case", [case for case in range(1, 40) if case not in WITH_EVENTS])
def test_the_published_moments(reference, case):
    stem = f"{reference}/sbml/{case:05}"
    table = pd.read_csv(f"{stem}-results.csv")
    for level in ("l2v4", "l3v1"):
        process = es.sbml(f"{stem}-sbml-{level}.xml")
        moments = es.moments(process, table.iloc[:, 0])
        for name in (column[:-5] for column in table if column.endswith("-mean")):
            if name in process.species:
                rows = moments[moments.species == name] if "species" in moments else moments
                first, variance = rows["mean"], rows["variance"]
            else:
                first = es.expectation(process, name, table.iloc[:, 0])
                variance = es.expectation(process, f"{name}^2", table.iloc[:, 0]) - first**2
            # The tables have five decimals, or seven digits.
            for found, column in ((first, "mean"), (np.sqrt(np.abs(variance)), "sd")):
                np.testing.assert_allclose(found, table[f"{name}-{column}"], 1e-6, 1e-5)


@pytest.mark.parametrize("case", WITH_EVENTS)
def test_the_published_cases_with_events_are_refused(reference, case):
    with pytest.raises(es.InputError, match="event 'reset': events are not supported"):
        es.sbml(reference / f"sbml/{case:05}-sbml-l2v4.xml")


@pytest.mark.parametrize("level", [2, 3])
def test_concentrations_follow_the_size_of_the_compartment(read, level):
    species = {
        "X": {"initialConcentration": 5, "substanceUnits": "item"} | CONCENTRATION,
        "S": {"initialConcentration": 1.5} | CONCENTRATION | BOUNDARY,
    }
    reactions = {"In": "S -> X; V*k*S", "Out": "X -> ; V*X"}
    process = read(document(species, reactions, {"k": 2}, size=2, level=level))
    larger = process.with_parameters(V=4, S_concentration=2)
    assert (process.initial, larger.initial) == ({"X": 10}, {"X": 20})
    assert mean(process, "X") == pytest.approx(6 + 4 / math.e)
    assert mean(larger, "X") == pytest.approx(16 + 4 / math.e)
    assert mean(larger, "S") == pytest.approx(8)
    with pytest.raises(es.InputError, match=r"'X': its initial amount is 5\*V = 2.5, not a whole"):
        process.with_parameters(V=0.5)


def test_a_compartment_may_grow(read):
    species = {"X": {"initialConcentration": 3} | CONCENTRATION}
    process = read(document(species, {"Out": "X -> ; X"}, rules={"V": "2 + time"}, size=None))
    assert mean(process, "X", 3) == pytest.approx(6 * 2 / 5)  # each lasts with chance 2/(2 + t)
    assert mean(process, "X/V", 3) == pytest.approx(6 * 2 / 25)


def test_overrides_flow_through_functions_rules_and_initial_assignments(read):
    text = document(
        {"X": 1, "Twice": 0, "Y": {"initialAmount": 0} | CONCENTRATION},
        {"In": "-> X; inflow", "Out": "X -> ; scaled(Twice, 0.5)"},
        {"a": 2, "b": 99, "inflow": None, "first": None},
        size=3,
        functions={
            "scaled": "lambda(a, b, product(b, a))",
            "product": "lambda(b, a, a*b)",
        },
        assignments={"first": "Twice + time", "X": "b + 1", "b": "2*a"},
        rules={"inflow": "3*b", "Twice": "2*X", "Y": "Out"},
    )
    process = pickle.loads(pickle.dumps(read(text).with_parameters(a=3)))
    assert (process.parameters, process.initial) == ({"V": 3, "a": 3}, {"X": 7})
    expected = 18 - 11 / math.e
    for formula, value in {
        "X": expected,
        "Twice + first": 2 * expected + 14,
        "Y": 3 * expected,
    }.items():
        assert mean(process, formula) == pytest.approx(value)
    assert es.first_passage(process, "Twice >= 16").mean == es.first_passage(process, 8).mean
    with pytest.raises(es.InputError, match=r"the file sets b = 2\*a\. Change the parameters in"):
        process.with_parameters(b=1)
    with pytest.raises(es.InputError, match="'X' is a species"):
        process.with_parameters(X=1)


def test_a_network_has_its_assigned_variables_and_boundary_species(read):
    text = document(
        {"A": 5, "B": 0, "E": 2, "Fuel": {"initialAmount": 0.5} | BOUNDARY, "Idle": 7},
        {"First": "A + E + Fuel -> B + E; k*A*E*Fuel", "Second": "A -> B; A"},
        {"k": 1, "share": None},
        rules={"share": "B/(A + B)"},
    )
    network = pickle.loads(pickle.dumps(read(text).with_parameters(E=4)))
    assert network.species == ("A", "B")
    assert mean(network, "share + Idle + Fuel") == pytest.approx(8.5 - math.exp(-3))
    assert es.first_passage(network, "share >= 0.4").mean == pytest.approx(1 / 15 + 1 / 12)


def test_local_parameters_hide_others_and_have_the_name_of_their_reaction(tmp_path):
    text = document({"X": 0}, {"In": "-> X; k*X; k=2; X=3", "Out": "X -> ; k*c*X; c=1"}, {"k": 5})
    family = read_sbml(saved(tmp_path, text))
    assert family.defaults == {"V": 1, "k": 5, "In_k": 2, "In_X": 3, "Out_c": 1}
    assert family.scheme == {"0 => X": "In_k*In_X", "X => 0": "k*Out_c*X"}
    process = pickle.loads(pickle.dumps(family)).process({"k": 7, "In_k": 1, "c": 2})
    assert (process.birth(1), process.death(1)) == (3, 14)
    with pytest.raises(es.InputError, match=r"unknown parameter 'In_kk'\. Did you mean 'In_k'"):
        family.process({"In_kk": 1})


@pytest.mark.parametrize(
    "name", ["n", "t", "pi", "e", "E", "lambda", "min", "step", "in", "None", "series", "x" * 50]
)
@pytest.mark.parametrize("role", ["parameter", "species", "rule"])
@pytest.mark.parametrize("others", [{}, {"Z": 0}])
def test_an_id_never_takes_on_one_of_our_meanings(read, name, role, others):
    text = document(
        {"XX": 3} | others,
        {"Out": f"XX -> {''.join(others)}; RR*XX*(1 + sin(pi*time))"},
        {"KK": 2, "RR": None},
        rules={"RR": "KK/4"},
    )
    process = read(text.replace({"parameter": "KK", "species": "XX", "rule": "RR"}[role], name))
    if role == "parameter":
        process = process.with_parameters(**{name[:40]: 4})
    hazard = (1 if role == "parameter" else 0.5) * (1 + 2 / math.pi)
    assert es.moments(process, 1)["mean"][0] == pytest.approx(3 * math.exp(-hazard))


FUNCTIONS = {
    "X - (d - X) - -2 + X/(k/d)/2": lambda x: 2 * x + 1 + x / 8,
    "(-2)^X + 2^-X + (X^2)^3 + 2^(1^X) - X^2": lambda x: (-2) ** x + 2**-x + x**6 + 2 - x**2,
    "ln(X) + log10(X) + log(3, X)": lambda x: math.log(x) + math.log10(x) + math.log(x, 3),
    "sqrt(X) + root(3, X - 3) + exponentiale^X": lambda x: x**0.5 + np.cbrt(x - 3) + math.exp(x),
    "ceil(X/4) + floor(X/3) + abs(2 - X)": lambda x: math.ceil(x / 4) + x // 3 + abs(2 - x),
    "tan(X) + 2*cot(X)": lambda x: math.tan(x) + 2 / math.tan(x),
    "sec(X) + 2*csc(X)": lambda x: 1 / math.cos(x) + 2 / math.sin(x),
    "sinh(X) + 2*cosh(X) + tanh(X)": lambda x: math.sinh(x) + 2 * math.cosh(x) + math.tanh(x),
    "sech(X) + 2*csch(X) + coth(X)": lambda x: 1 / math.cosh(x) + (2 + math.cosh(x)) / math.sinh(x),
    "quotient(X - 4, 2) + 10*rem(X - 4, 2)": lambda x: int((x - 4) / 2) + 10 * math.fmod(x - 4, 2),
    "min(X, 3, k) + max(X, 2) + factorial(4)": lambda x: min(x, 3) + max(x, 2) + 24,
    "1e-3*X + 2.5e2 + avogadro/1e23": lambda x: x / 1000 + 256.02214179,
    '<cn type="rational">1<sep/>4</cn>': lambda x: 0.25,
    "piecewise(1, X < 3, 2, X < 5, 0, X == 5, 4)": lambda x: [1, 1, 2, 2, 0, 4][x - 1],
    "piecewise(1, X <= 2, 2, X > 2)": lambda x: 1 + (x > 2),
    "piecewise(sqrt(X - 3) + ln(X - 3), X > 3, 7)": lambda x: (
        (x - 3) ** 0.5 + math.log(x - 3) if x > 3 else 7
    ),
    "piecewise(1/(d - 1), d > 1, X)": lambda x: x,
    "piecewise(1, 1 < X < 4 || !(X != 6) && true, 0)": lambda x: x in (2, 3, 6),
    "piecewise(1, xor(X > 1, X > 2, X >= 4), 0)": lambda x: x in (2, 4, 5, 6),
    "piecewise(1, implies(X > 2, X - 5), 0)": lambda x: x != 5,
}


@pytest.mark.parametrize("formula", FUNCTIONS)
def test_the_functions_of_mathml(read, formula):
    process = read(birth_death("y", parameters={"y": None}, rules={"y": formula}))
    expected = [float(FUNCTIONS[formula](x)) for x in range(1, 7)]
    assert process.birth(range(1, 7)) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("law", "total"),
    [
        ("piecewise(k, time < 1, 1)", 5),
        ("piecewise(k, time < 1, 1, time >= 1)", 5),
        ("piecewise(3*sqrt(time - 1), time > 1, 0)", 2),
    ],
)
def test_pieces_in_time(read, law, total):
    found = es.probabilities(read(birth_death(law, "0")), 2, range(9)).values[0]
    np.testing.assert_allclose(found, stats.poisson.pmf(range(9), total), atol=1e-9)


def test_a_law_with_no_piece_that_applies_gives_no_number(read):
    with pytest.raises(es.InputError, match=r"not finite.*n = 3"):
        es.moments(read(birth_death("piecewise(k, X < 3)")), 1)


def test_a_schedule_overrides_a_parameter(read):
    process = read(birth_death(death="0")).with_parameters(k=es.schedule({0: 1, 1: 5}))
    assert mean(process, "X", 2) == pytest.approx(6)


def test_no_count_goes_below_zero(read):
    """The laws of two queues in tandem are positive where a queue is empty."""
    reactions = {"Arrive": "-> A; 1", "Pass": "A -> B; 2", "Leave": "B -> ; 3"}
    law = es.stationary(read(document({"A": 0, "B": 0}, reactions)), species="B")
    assert law[:3] == pytest.approx([2 / 3, 2 / 9, 2 / 27])


def test_a_fit_moves_a_parameter_inside_a_rule(read):
    process = read(birth_death("y", parameters={"y": None}, rules={"y": "2*k"}))
    cells = pd.DataFrame({"t": 1.0, "n": [2, 3, 7]})
    fit = es.fit(process, cells, ["k"], snapshots=True)
    assert fit.estimates["k"] == pytest.approx(2 / (1 - 1 / math.e), rel=1e-5)
    assert mean(fit.process, "y") == pytest.approx(4 / (1 - 1 / math.e), rel=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "ISO-8859-1"])
def test_other_encodings(tmp_path, encoding):
    text = birth_death().replace("UTF-8", encoding.removesuffix("-sig"))
    (path := tmp_path / "é.xml").write_text(text.replace('id="m"', 'name="µ"'), encoding=encoding)
    assert es.sbml(path).birth(0) == 4


def test_the_commands_take_a_file(tmp_path, capsys):
    reactions = {"In": "Source -> X; mu1", "Out": "X -> ; X"}
    path = str(saved(tmp_path, document({"Source": 1, "X": 2}, reactions, {"mu1": 1})))
    (data := tmp_path / "cells.csv").write_text("t,n\n50,3\n50,5\n")

    def run(*words, status=0):
        assert main([*words, "--sbml", path]) == status
        return "".join(capsys.readouterr())

    held = ["--constant", "Source"]
    assert "--constant Source" in run("explain", status=2)
    assert f"{5 - 3 / math.e:.8f}" in run("expect", "X", "-t", "1", "--mu1", "5", *held)
    assert " 0.2000000" in run("expect", "X == 2", "-t", "inf", "--max-state", "2", *held)
    fit = run("fit", str(data), "--snapshots", "--free", "mu1", "--no-intervals", *held)
    assert fit.split("mu1")[1].split()[0] == "4"
    assert "--sbml and --birth are both" in run("explain", "--birth", "1", status=2)
    assert main(["explain", "--model", "linear", *held]) == 2
    assert "Add --sbml" in capsys.readouterr().err
