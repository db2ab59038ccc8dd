"""Formulas that a question adds to a process, which may use its parameters and no others."""

from collections.abc import Collection

from eigenstep.errors import InputError
from eigenstep.inputs import shown, suggestion
from eigenstep.processes.formulas.parsing import BUILT_IN, Formula, parse
from eigenstep.processes.formulas.walk import fold, rebuilt


def parse_with(text: str, parameters: Collection[str], key: str, species: str = "n") -> Formula:
    """`key` names it in messages. `species` is another name for n, unless a parameter has it."""
    formula, known = parse(text, key), ["n", species, *parameters, *BUILT_IN]
    for name in formula.names:
        if name not in known:
            raise InputError(
                f"{key}: {shown(formula.text)} uses {name!r}, which has no value."
                f"{suggestion(name, known)} Use a number or one of:"
                f" {', '.join(dict.fromkeys(known))}."
            )
    return counting(formula, species, parameters)


def counting(formula: Formula, species: str, parameters: Collection[str]) -> Formula:
    """With n in place of the species' name, unless a parameter or a built-in name hides that."""
    if species not in formula.names or species in (*parameters, *BUILT_IN):
        return formula
    tree = fold(formula.tree, lambda leaf: "n" if leaf == species else leaf, rebuilt)
    return Formula(formula.text, tree, tuple(name for name in formula.names if name != species))
