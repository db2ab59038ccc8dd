"""Small SBML files, written from formulas in libSBML's own infix notation."""

import re

import pytest

libsbml = pytest.importorskip("libsbml")

ITEMS = 'substanceUnits="item" extentUnits="item"'
_SPECIES = {
    "compartment": "V",
    "hasOnlySubstanceUnits": "true",
    "boundaryCondition": "false",
    "constant": "false",
}
# A species that is given, and meant in formulas, as a concentration.
CONCENTRATION = {"hasOnlySubstanceUnits": "false"}


def mathml(formula):
    """Text that starts with < is MathML already."""
    if formula.startswith("<"):
        return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    settings = libsbml.L3ParserSettings()
    settings.setComparisonCaseSensitivity(True)
    tree = libsbml.parseL3FormulaWithSettings(formula, settings)
    assert tree, libsbml.getLastParseL3Error()
    return libsbml.writeMathMLToString(tree).partition("?>")[2]


def listed(tag, entries):
    return f"<listOf{tag}>{''.join(entries)}</listOf{tag}>" if entries else ""


def _attributes(values):
    return " ".join(f'{name}="{value}"' for name, value in values.items() if value is not None)


def _reaction(name, text, level):
    """Like `2 A -> B; k*A; k=2`, with local parameters last. `<->` marks it reversible."""
    equation, law, *own = (part.strip() for part in text.split(";"))
    sides = [
        [
            f'<speciesReference species="{species}" stoichiometry="{count or 1}"'
            + ' constant="true"' * (level == 3)
            + "/>"
            for count, species in re.findall(r"(?:([\d.]+) )?([A-Za-z_]\w*)", side)
        ]
        for side in equation.split("->")
    ]
    tag = "localParameter" if level == 3 else "parameter"
    own = ['<{} id="{}" value="{}"/>'.format(tag, *entry.split("=")) for entry in own]
    return (
        f'<reaction id="{name}" reversible="{str("<" in equation).lower()}">'
        f"{listed('Reactants', sides[0])}{listed('Products', sides[1])}<kineticLaw>{mathml(law)}"
        f"{listed(f'{tag[0].upper()}{tag[1:]}s', own)}</kineticLaw></reaction>"
    )


def document(species, reactions, parameters=(), *, level=3, units=ITEMS, size=1, **formulas):
    """`species` maps ids to amounts or attributes. `formulas`: functions, assignments, rules."""

    def each(kind, template):
        return [template.format(k, mathml(x)) for k, x in formulas.get(kind, {}).items()]

    given = {k: x if isinstance(x, dict) else {"initialAmount": x} for k, x in species.items()}
    values = [{"id": k, "value": x, "constant": "false"} for k, x in dict(parameters).items()]
    parts = {
        "FunctionDefinitions": each(
            "functions", '<functionDefinition id="{}">{}</functionDefinition>'
        ),
        "UnitDefinitions": formulas.get("definitions"),
        "Compartments": [f'<compartment id="V" {_attributes({"size": size})} constant="false"/>'],
        "Species": [f'<species id="{k}" {_attributes(_SPECIES | x)}/>' for k, x in given.items()],
        "Parameters": [f"<parameter {_attributes(x)}/>" for x in values],
        "InitialAssignments": each(
            "assignments", '<initialAssignment symbol="{}">{}</initialAssignment>'
        ),
        "Rules": each("rules", '<assignmentRule variable="{}">{}</assignmentRule>'),
        "Reactions": [_reaction(name, text, level) for name, text in reactions.items()],
    }
    space, version = ("level3/version2/core", 2) if level == 3 else ("level2/version4", 4)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/{space}" level="{level}" version="{version}">'
        f'<model id="m" {units * (level == 3)}>'
        + "\n".join(listed(tag, entries) for tag, entries in parts.items())
        + "</model></sbml>"
    )


def saved(folder, text):
    (path := folder / "model.xml").write_text(text, encoding="utf-8")
    return path


def birth_death(birth="k", death="d*X", parameters=(), **options):
    reactions = {"In": f"-> X; {birth}", "Out": f"X -> ; {death}"}
    return document({"X": 0}, reactions, {"k": 4, "d": 1} | dict(parameters), **options)
