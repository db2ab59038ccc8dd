"""Whether a model counts molecules. A deterministic one in moles has no master equation."""

import math
from collections.abc import Collection
from typing import Any

from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.processes.sbml.document import label
from eigenstep.processes.sbml.symbols import Symbols

_AVOGADRO = 6.02214076e23
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": _AVOGADRO, "avogadro": _AVOGADRO}
_DIGITS = 1e-3  # to which a file may give a molecule as a fraction of a mole
_LITRES = 1e-3  # a smaller compartment is a volume in litres, so its concentrations are molar
CONVERT = "convert its amounts to numbers of molecules and its kinetic laws to events per time"


def unit_notes(model: Any, symbols: Symbols, changing: Collection[str]) -> list[str]:
    """Refuses units that are declared and are no molecules. Level 2 has moles if none are."""
    is_level_2 = model.getLevel() == 2
    declared = "substance" if model.getUnitDefinition("substance") else ""
    declare = (
        'give the unitDefinition "substance" the one unit kind="item"'
        if is_level_2
        else 'set substanceUnits="item" and extentUnits="item"'
    )

    def check(unit: str, subject: str) -> None:
        if unit and (meaning := _unless_molecules(model, unit)):
            raise InputError(
                f"{subject} {meaning}, not molecules, as in a deterministic model. Choose a volume,"
                f" and {CONVERT}. Once the numbers are counts, {declare}."
            )

    doubtful = []
    for sid in changing:
        species = symbols.elements[sid]
        unit = species.getSubstanceUnits()
        if not unit or (is_level_2 and unit == "substance"):
            unit = model.getSubstanceUnits() or declared
        check(unit, f"{label(species)}: its amount is in")
        is_concentration = species.isSetInitialConcentration() or not symbols.is_amount(sid)
        home = model.getCompartment(species.getCompartment())
        if not unit and is_concentration and (is_level_2 or (home and home.getSize() < _LITRES)):
            doubtful.append(species)
    check(declared if is_level_2 else model.getExtentUnits(), "the kinetic laws count")
    where = "Level 2's default unit, the mole" if is_level_2 else "an undeclared unit"
    return [
        f"{label(species)} is a concentration in {where}, as in a deterministic model, but its"
        f" amount is read as a number of molecules. If it is one, {declare}. If not, the results"
        f" mean nothing: {CONVERT}."
        for species in doubtful[:1]
    ]


def _unless_molecules(model: Any, name: str) -> str | None:
    """The unit in words, or None if it is one molecule."""
    import libsbml

    if (definition := model.getUnitDefinition(name)) is None:
        return None if _MOLECULES.get(name) == 1 else shown(name)
    size, words = 1.0, []
    for unit in definition.getListOfUnits():
        kind, power = libsbml.UnitKind_toString(unit.getKind()), unit.getExponentAsDouble()
        factor = unit.getMultiplier() * float(f"1e{unit.getScale()}")
        size *= factor * _MOLECULES.get(kind, math.nan) if power == 1 else math.nan
        words.append(f"{factor:g} " * (factor != 1) + kind + f"^{power:g}" * (power != 1))
    return None if abs(size - 1) < _DIGITS else f"{shown(name)} ({' '.join(words[:5])})"
