"""Which parameters are free, and between which bounds."""

import math
import unicodedata
from collections.abc import Mapping, Sequence

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inference.hidden.model import Observed
from eigenstep.inputs import number, shown, suggestion
from eigenstep.processes.description import start_parameters
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.process import Process

Bounds = dict[str, tuple[float, float]]
# Where detection and abundance trade off, a search would follow p towards 0 and n without end.
_LEAST_SHARE = 0.01


def bounds_of(model: Process | Observed, free: object, bounds: object) -> Bounds:
    """For each free parameter, in the order given. Without bounds it is at least 0, or a share."""
    process, shares = (model.process, model.shares) if isinstance(model, Observed) else (model, [])
    listed = [free] if isinstance(free, str) else free
    if not isinstance(listed, Sequence | Mapping | type({}.keys())) or not listed:
        raise InputError(
            f"free: {shown(free)} is not usable. List the parameters to fit, out of:"
            f" {_known(model)}."
        )
    names = [_parameter(model, name, "free") for name in listed]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"free: {twice[0]!r} is listed twice. Keep one.")
    if starts := [name for name in names if name in start_parameters(process)]:
        raise InputError(
            f"free: {starts[0]!r} sets the count at the start, which is a whole number and cannot"
            " be fitted. Write that count as a number."
        )
    if len(names) > limits.FREE:
        raise InputError(
            f"free: {len(names)} parameters are past the limit. Fit at most {limits.FREE}."
        )
    if not isinstance(bounds, Mapping | None):
        raise InputError(
            f"bounds: {shown(bounds)} is not a mapping. Write it like {{'{names[0]}': [0, 5]}}."
        )
    given = {_parameter(model, name, "bounds"): pair for name, pair in (bounds or {}).items()}
    if fixed := [name for name in given if name not in names]:
        raise InputError(f"bounds: {fixed[0]!r} is not free. Add it to `free`, or drop its bounds.")
    values = (model.parameters.get(name) for name in shares)
    usual = {
        name: (min(_LEAST_SHARE, p / 10), 1)
        for name, p in zip(shares, values, strict=True)
        if isinstance(p, float)
    }
    return {name: _pair(model, name, (usual | given).get(name, (0, None))) for name in names}


def _known(model: Process | Observed) -> str:
    return ", ".join(model.parameters) or "none; write its rates with parameters"


def _parameter(model: Process | Observed, given: object, key: str) -> str:
    if (name := unicodedata.normalize("NFKC", str(given)).strip()) in model.parameters:
        return name
    raise InputError(
        f"{key}: {shown(given)} is not a parameter.{suggestion(name, model.parameters)} The"
        f" model has: {_known(model)}."
    )


def _pair(model: Process | Observed, name: str, pair: object) -> tuple[float, float]:
    start, key = model.parameters[name], f"bounds.{name}"
    if isinstance(start, Schedule):
        raise InputError(
            f"free: {name!r} is a schedule. Give each level a parameter, as in"
            " a*(t < 5) + b*(t >= 5)."
        )
    if isinstance(pair, str) or not isinstance(pair, Sequence) or len(pair) != 2:
        raise InputError(
            f"{key}: {shown(pair)} is not usable. Give [low, high]; None, or null in a config, is"
            " no bound."
        )
    low, high = (
        none
        if end is None or end == none or str(end).strip().lower() == str(none)
        else number(end, key)
        for end, none in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"{key}: {low:g} is not below {high:g}. Give the lower one first.")
    if not low <= start <= high:
        raise InputError(
            f"{key}: the model starts {name} at {start:g}, outside {low:g} to {high:g}. Change the"
            " start, or `bounds`."
        )
    nudge = 1e-6 * (abs(start) or 1)
    try:
        model.with_parameters(**{name: start + (nudge if start < high else -nudge)})
    except InputError as error:
        raise InputError(
            f"free: {name!r} cannot vary continuously ({error}) Fix it, and compare fits at several"
            " values."
        ) from None
    return low, high
