"""Formulas that a question adds to a process, which may use its parameters and no others."""

from collections.abc import Collection, Mapping

from eigenstep.errors import InputError
from eigenstep.inputs import shown, suggestion
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.parsing import BUILT_IN, Formula, parse
from eigenstep.processes.formulas.walk import fold, rebuilt


class Scope(dict[str, float | Schedule]):
    """Parameters that come with names for formulas, such as a file's assigned variables."""

    def __init__(
        self, values: Mapping[str, float | Schedule], definitions: Mapping[str, str]
    ) -> None:
        super().__init__(values)
        self.definitions = definitions  # in the species, the parameters and time


def definitions_in(parameters: Collection[str]) -> Mapping[str, str]:
    return parameters.definitions if isinstance(parameters, Scope) else {}


def written_out(formula: Formula, parameters: Collection[str]) -> Formula:
    """With its formula in place of each name that the parameters' scope defines."""
    if not (texts := definitions_in(parameters)):
        return formula
    parts = {name: parse(texts[name], name) for name in ("n", *formula.names) if name in texts}
    tree = fold(formula.tree, lambda leaf: parts[leaf].tree if leaf in parts else leaf, rebuilt)
    names = (
        x
        for name in ("n", *formula.names)
        for x in (parts[name].names if name in parts else [name])
    )
    return Formula(formula.text, tree, tuple(name for name in dict.fromkeys(names) if name != "n"))


def parse_with(text: str, parameters: Collection[str], key: str, species: str = "n") -> Formula:
    """`key` names it in messages. `species` is another name for n, unless a parameter has it."""
    formula = written_out(parse(text, key), parameters)
    known = ["n", species, *parameters, *definitions_in(parameters), *BUILT_IN]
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
