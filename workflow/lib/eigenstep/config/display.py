"""How a study wants its figures: the `labels` of the axes, and the case to `show`."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from eigenstep import limits
from eigenstep.config.axes import expanded
from eigenstep.config.quantities import known_quantities
from eigenstep.config.starts import checked_initial
from eigenstep.config.study import Study
from eigenstep.errors import InputError
from eigenstep.inputs import number, shown, suggestion

_ROUNDED = 5e-3  # a value of a range may be given to three digits
_LISTED = 8


def checked_labels(given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError(f"labels: {shown(given)} is not a mapping. Write it like {{t: hours}}.")
    labels = {}
    for name, written in given.items():
        text = unicodedata.normalize("NFC", " ".join(str(written).split()))
        is_text = isinstance(written, str | int | float) and text.isprintable()
        if not (is_text and 0 < len(text) <= limits.LABEL):
            raise InputError(
                f"labels.{name}: {shown(written)} is not a label. Give text of up to"
                f" {limits.LABEL} characters, in quotes if it has a comma."
            )
        labels[str(name)] = text
    return labels


def check_labels(study: Study) -> None:
    known = ["t", *["n"] * (not study.is_network), *study.species, *study.columns, "initial"]
    known += [*study.label_columns, *known_quantities(study)]
    for name in (name for name in study.labels if name not in known):
        raise InputError(
            f"labels: {shown(name)} is on no axis.{suggestion(name, known)} Name t, a species, a"
            " parameter, an observable or a passage."
        )


def shown_steps(study: Study) -> dict[int, int]:
    """By the place in `Study.shape`, the step that `show` picks along that axis."""
    table: dict[str, Any] = {**study.table.numbers, **study.table.labels} if study.table else {}
    axes: dict[str, tuple[int, Sequence[Any]]] = {
        "initial": (len(study.shape) - 1, expanded(study.initial)),
        **{name: (0, column) for name, column in table.items()},
        **{x: (k, expanded(axis)) for k, (x, axis) in enumerate(study.parameters.items(), start=1)},
    }
    steps: dict[int, list[int]] = {}
    for name, wanted in study.show.items():
        if name not in axes:
            swept = [key for key, (_, values) in axes.items() if len(values) > 1]
            raise InputError(
                f"show: {shown(name)} is not an axis of the cases.{suggestion(name, axes)} "
                + (f"Use {', '.join(swept)}." if swept else "Leave show out: there is one case.")
            )
        place, values = axes[name]
        found = _matching(study, name, wanted, values)
        steps[place] = sorted(set(found) & set(steps.get(place, found)))
        if not steps[place]:
            raise InputError(f"show: no row of the table has all of {shown(study.show)}. Give one.")
    return {place: found[len(found) // 2] for place, found in steps.items()}


def _matching(study: Study, name: str, wanted: Any, values: Sequence[Any]) -> list[int]:
    key = f"show.{name}"
    if isinstance(wanted, list):
        raise InputError(f"{key}: {shown(wanted)} is a list. Give one value.")
    if name == "initial":
        wanted = expanded(checked_initial(wanted, study.species))[0]
    elif isinstance(values[0], str):
        wanted = " ".join(str(wanted).split())
    else:
        given = number(wanted, key)
        nearest = min(values, key=lambda value: abs(value - given))
        is_near = math.isclose(nearest, given, rel_tol=_ROUNDED, abs_tol=1e-12 * abs(max(values)))
        wanted = nearest if is_near else given
    if found := [step for step, value in enumerate(values) if _is_like(value, wanted)]:
        return found
    if isinstance(wanted, float):
        values = sorted(sorted(set(values), key=lambda value: abs(value - wanted))[:_LISTED])
    choices = (f"{x:.12g}" if isinstance(x, float) else shown(x) for x in values[:_LISTED])
    raise InputError(
        f"{key}: {shown(wanted)} is not one of its values. Choose from {', '.join(choices)}."
    )


def _is_like(value: object, wanted: object) -> bool:
    """Counts by species may be given in part."""
    if isinstance(value, Mapping) and isinstance(wanted, Mapping):
        return all(value.get(name, 0) == count for name, count in wanted.items())
    return value == wanted
