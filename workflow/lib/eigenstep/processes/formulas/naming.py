"""Formulas that a question adds to a process, which may use its parameters and no others."""

from collections.abc import Collection

from eigenstep.errors import InputError
from eigenstep.inputs import shown, suggestion
from eigenstep.processes.formulas.parsing import BUILT_IN, Formula, parse


def parse_with(text: str, parameters: Collection[str], key: str) -> Formula:
    """`key` names it in messages."""
    formula, known = parse(text, key), ["n", *parameters, *BUILT_IN]
    for name in formula.names:
        if name not in known:
            raise InputError(
                f"{key}: {shown(formula.text)} uses {name!r}, which has no value."
                f"{suggestion(name, known)} Use a number or one of:"
                f" {', '.join(dict.fromkeys(known))}."
            )
    return formula
