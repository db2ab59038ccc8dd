"""The profile-likelihood interval of a function of the parameters."""

from collections.abc import Callable
from typing import Any

from eigenstep.errors import InputError
from eigenstep.inputs import shown, suggestion
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import constant, variables


def formula_of(text: str, model: Any, key: str) -> Callable[[Any], float]:
    """A formula in the constant parameters, as a function of the model."""
    formula, known = parse(text, key), model.parameters
    unknown = [name for name in formula.names if name not in (*known, "pi")]
    if unknown or variables(formula.given(known)):
        name = (
            unknown or [x for x in formula.names if not isinstance(known.get(x), float)] or "n"
        )[0]
        raise InputError(
            f"{key}: {shown(text)} uses {name!r}, which is not a constant parameter."
            f"{suggestion(name, known) if unknown else ''} Use only numbers and: {', '.join(known)}."
        )
    return lambda model: constant(formula.given(model.parameters))
