"""SBML files that give no numbers, or none in silence. Any other warning fails a test."""

import sys

import pytest

import eigenstep as es
from eigenstep import limits
from sbml_files import CONCENTRATION, birth_death, document, listed, mathml, saved

PLAIN = birth_death()
ONE = mathml("1")
DELAY = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/delay">delay</csymbol>'
PACKAGE = 'xmlns:p="http://www.sbml.org/sbml/level3/version1/{}/version1" p:required="{}" level='


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: es.sbml(saved(tmp_path, text), **options)


def before_reactions(tag, element):
    return PLAIN.replace("<listOfReactions>", listed(tag, [element]) + "<listOfReactions>")


def pair(reaction, a=5, **options):
    return document({"A": a, "B": 0}, {"R": reaction}, {"f": 2, "r": 1}, **options)


def unit(name, kind, scale=0, multiplier=1):
    part = f'<unit kind="{kind}" exponent="1" scale="{scale}" multiplier="{multiplier}"/>'
    return [f'<unitDefinition id="{name}">{listed("Units", [part])}</unitDefinition>']


def doubling(count):
    bodies = {f"f{i + 1}": f"lambda(x, f{i}(f{i}(x)))" for i in range(count)}
    return birth_death(f"f{count}(X)", functions={"f0": "lambda(x, x + x)"} | bodies)


def chained(count, formula):
    rules = {f"y{i + 1}": formula.replace("y", f"y{i}") for i in range(count)} | {"y0": "k"}
    return birth_death(f"y{count}", parameters=dict.fromkeys(rules), rules=rules)


REFUSED = {
    r"rateRule 'k': a rate rule": before_reactions(
        "Rules", f'<rateRule variable="k">{ONE}</rateRule>'
    ),
    r"algebraicRule at line \d+: ": before_reactions(
        "Rules", f"<algebraicRule>{ONE}</algebraicRule>"
    ),
    r"event 'dose': events": PLAIN.replace(
        "</model>",
        listed("Events", ['<event id="dose" useValuesFromTriggerTime="true"/>']) + "</model>",
    ),
    r"reaction 'In': delay is not": birth_death(f"<apply>{DELAY}<ci>X</ci><cn>1</cn></apply>"),
    r"reaction 'In': 'rateOf'": birth_death("rateOf(X)"),
    r"reaction 'In': 'arctan'": birth_death("arctan(X)"),
    r"reaction 'In': it holds the number inf": birth_death("<infinity/>"),
    r"reaction 'In': fast=": birth_death(level=2).replace('id="In"', 'id="In" fast="true"'),
    r"reaction 'In': it has no kineticLaw": PLAIN.replace(mathml("k"), ""),
    r"package 'comp'.* Flatten": PLAIN.replace("level=", PACKAGE.format("comp", "true")),
    r"model 'm': its conversionFactor 'k'": birth_death(units='conversionFactor="k"'),
    r"parameter 'k': it has no finite value": birth_death(parameters={"k": None}),
    r"compartment 'V': it has no finite size": birth_death("V", size=None),
    r"species 'A': it has no finite initialAmount": pair("A -> B; A", None),
    r"species 'A': its initial amount is 0.5, not a whole": pair("A -> B; A", 0.5),
    r"species 'A': its initial amount is 1e\+18": pair("A -> B; A", 1e18),
    r"reaction 'R': the stoichiometry of 'B' is 0.5": pair("A -> 0.5 B; A"),
    r"the stoichiometry of 'X' is missing": PLAIN.replace('stoichiometry="1"', ""),
    r"the stoichiometry of 'B' is a formula": pair("A -> 2 B; A", rules={"s": "f"}).replace(
        'stoichiometry="2"', 'id="s"'
    ),
    r"it changes 'A', which an assignment rule": pair("A -> B; A", rules={"A": "f"}),
    r"its species 'C' is not defined": pair("A -> C; A"),
    r"'kk', which the file does not define. Did you mean 'k'": birth_death("kk"),
    r"parameter 'X': another element": birth_death(parameters={"X": 1}),
    r"no reaction changes a species": pair("A -> A; f"),
    r"parameter 'k': its value depends on itself": birth_death(rules={"k": "d", "d": "k"}),
    r"functionDefinition 'f' calls itself": birth_death("f(X)", functions={"f": "lambda(x, f(x))"}),
    r"functionDefinition 'f' takes 1": birth_death("f(X, 1)", functions={"f": "lambda(x, x)"}),
    r"functionDefinition 'f' uses 'k'": birth_death("f(X)", functions={"f": "lambda(x, k)"}),
    r"functionDefinition 'f' is missing": birth_death("f(X)"),
    r"is not valid SBML": birth_death("<ci>k</ci>").replace('id="d"', 'id="d + 1"'),
    r"it uses .__import__": birth_death("<ci>__import__('os')</ci>"),
    r"it is not XML": PLAIN[:-9],
    r"root element is 'html'": "<html/>",
    r"its level is '1'": PLAIN.replace('level="3"', 'level="1"'),
    r"DOCTYPE": PLAIN.replace("<sbml", '<!DOCTYPE sbml [<!ENTITY a SYSTEM "other.txt">]><sbml'),
    r"levels of nesting": birth_death("<apply><abs/>" * 5000 + "<cn>1</cn>" + "</apply>" * 5000),
    r"elements in a formula": birth_death("<apply><plus/>" + "<cn>1</cn>" * 5000 + "</apply>"),
    r"limit of 50,000 elements": PLAIN.replace("</model>", "<a/>" * limits.SBML_ELEMENTS),
    r"limit of [\d,]+ bytes": PLAIN + " " * limits.SBML_BYTES,
    r"reaction 'In': with its functions and rules written out": doubling(40),
    r"assignmentRule 'y\d+': with its functions": chained(60, "y*y"),
    r"a chain of more than 100": chained(300, "y"),
    r"50,000 terms in all": birth_death(
        parameters={f"y{i}": None for i in range(300)},
        functions={"f": "lambda(x, sinh(sinh(sinh(x*x*x))))"},
        rules={f"y{i}": "f(X)" for i in range(300)},
    ),
    r"201 reactions, past": document({"X": 0}, {f"R{i}": "-> X; 1" for i in range(201)}),
    r"13 species, past the limit": document(
        {f"S{i}": 1 for i in range(13)}, {f"R{i}": f"S{i} -> ; S{i}" for i in range(13)}
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_element(read, message):
    with pytest.raises(es.InputError, match=message):
        read(REFUSED[message])


def test_bad_arguments(tmp_path, read):
    for path, message in ((tmp_path, "no such file"), (3, "not a path"), (PLAIN, "not a path")):
        with pytest.raises(es.InputError, match=message):
            es.sbml(path)
    with pytest.raises(es.InputError, match=r"constant: 'x' is not a species\. Did you mean 'X'"):
        read(PLAIN, constant=["x"])


def test_without_the_extra_the_message_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(es.InputError, match=r"eigenstep\[sbml\]"):
        read(PLAIN)


def test_a_package_that_is_not_required_is_ignored(read):
    assert read(PLAIN.replace("level=", PACKAGE.format("layout", "false"))).birth(0) == 4


@pytest.mark.parametrize(
    "reaction",
    [
        "A <-> B; f*A - r*B",
        "A -> B; V*(f*A - r*B)/(1 + A + B)",
        "A -> B; f*A + -1*r*B",
        "A -> B; -(r*B - f*A)",
        "A -> B; f*A*(1 - B/A/r)",
        "A <-> ; f*A - r",
        "A <-> ; f*(A - 1)",
        "<-> A; f - r*A",
        "<-> A; 1 - A^2",
    ],
)
def test_a_net_rate_is_refused_whatever_its_flag(read, reaction):
    with pytest.raises(
        es.InputError, match=r"reaction 'R': it is reversible with one net .* Split"
    ):
        read(pair(reaction))


@pytest.mark.parametrize(
    "reaction",
    [
        "A <-> B; f*A",
        "2 A <-> B; f*A*(A - 1)/2",
        "A <-> B; (f - r)*A*(1 - sin(time))",
        "A <-> B; piecewise(A, B > 2, f*A)",
        "A <-> B; 1 - exp(-A)",
        "A -> B; f*A*(1 - B/10)",
        "A -> 2 A; f*A - r*A^2",
        "A <-> B; max(0, A - B)",
    ],
)
def test_the_law_of_one_direction_is_read_whatever_its_flag(read, reaction):
    assert read(pair(reaction)).initial["A"] == 5


@pytest.mark.parametrize("other", ["", "+ B"])
def test_a_negative_law_does_not_hide_behind_another(read, other):
    reactions = {"Grow": f"-> A {other}; 2.5 - A", "Come": f"-> A {other}; 1 + A"}
    with pytest.raises(es.InputError, match=r"negative.* at A = 3"):
        es.moments(read(document({"A": 0, "B": 0}, reactions)), 1)


def test_laws_that_end_together_may_be_negative_past_that_state(read):
    process = read(document({"A": 0}, {"One": "-> A; 3 - A", "Two": "-> A; 2*(3 - A)"}))
    assert es.expectation(process, "A", float("inf")) == pytest.approx(3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": 'substanceUnits="mole"'}, "species 'A': its amount is in 'mole'"),
        ({"units": 'substanceUnits="item" extentUnits="mole"'}, "laws count 'mole'"),
        ({"units": 'substanceUnits="u"', "definitions": unit("u", "item", 3)}, "1000 item"),
        ({"level": 2, "definitions": unit("substance", "mole", -9)}, "1e-09 mole"),
        ({"units": "", "definitions": unit("substance", "mole", -6)}, "1e-06 mole"),
        ({"level": 2, "definitions": unit("substance", "gram")}, "gram"),
    ],
)
def test_amounts_that_are_not_molecules_are_refused(read, options, message):
    with pytest.raises(es.InputError, match=f"{message}.* not molecules.*item"):
        read(pair("A -> B; A", **options))


@pytest.mark.parametrize(
    "options",
    [
        {"units": ""},
        {"units": 'substanceUnits="dimensionless"'},
        {"units": 'substanceUnits="u"', "definitions": unit("u", "mole", -24, 1.66054)},
        {"level": 2, "definitions": unit("substance", "item")},
    ],
)
def test_other_amounts_are_counts(read, options):
    text = pair("A -> B; A", {"initialConcentration": 5} | CONCENTRATION, **options)
    assert read(text).initial == {"A": 5, "B": 0}


def test_the_default_of_level_2_is_doubted_for_concentrations_only(read):
    assert read(pair("A -> B; A", level=2)).initial["A"] == 5
    with pytest.warns(UserWarning, match="species 'A' is a concentration in .* the mole"):
        read(pair("A -> B; A", {"initialConcentration": 5} | CONCENTRATION, level=2))


def with_source(name, start, law="4", sink=""):
    reactions = {"In": f"{name} -> X; {law}", "Out": f"X -> {sink}; X"}
    return document({name: start, "X": 0}, reactions)


@pytest.mark.parametrize(
    ("name", "start", "sink"),
    [
        ("EmptySet", 0, "EmptySet"),
        ("source", 1, ""),
        ("s7", 1, ""),
        ("s7", {"initialAmount": 0, "sboTerm": "SBO:0000291"}, "s7"),
        ("s7", {"initialAmount": 0, "name": "∅"}, "s7"),
    ],
)
def test_a_dummy_source_is_refused_until_it_is_held(read, name, start, sink):
    text = with_source(name, start, sink=sink)
    with pytest.raises(es.InputError, match=rf"species '{name}' starts at .*constant=\['{name}'\]"):
        read(text)
    assert es.expectation(read(text, constant=name), "X", float("inf")) == pytest.approx(4)


@pytest.mark.parametrize(
    "text",
    [
        with_source("Source", 1, "4*Source"),
        with_source("Source", 1, "4*Source", "Source"),
        with_source("pool", 100),
        with_source("s7", 0, sink="s7"),
    ],
    ids=["named", "named and returned", "plenty", "returned"],
)
def test_a_doubtful_source_is_warned_of(read, text):
    with pytest.warns(UserWarning, match="reaction 'In' uses it up.*constant="):
        read(text)


@pytest.mark.parametrize(
    ("name", "start", "law"),
    [("Gene", 1, "4*Gene"), ("Source", 50, "4*Source"), ("pool", 1, "4*(pool > 0)")],
)
def test_a_real_reactant_may_run_out(read, name, start, law):
    assert read(with_source(name, start, law)).initial[name] == start


def test_a_reaction_that_fires_without_its_reactants_is_warned_of(read):
    assert read(pair("2 A -> A; A*(A - 1)")).death(1) == 0
    with pytest.warns(UserWarning, match=r"reaction 'R' takes 2 of 'A', but .* at A = 1"):
        assert read(pair("2 A -> A; A^2")).death(1) == 1


def test_a_constraint_is_warned_of(read):
    with pytest.warns(UserWarning, match="constraint at line .* is not checked"):
        read(before_reactions("Constraints", f"<constraint>{mathml('X < 3')}</constraint>"))
