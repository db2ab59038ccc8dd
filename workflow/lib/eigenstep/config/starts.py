"""The values of `initial` in a config: states, distributions, counts by species, "stationary"."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from eigenstep import limits
from eigenstep.config.axes import Axis, checked_axis, expanded, is_range
from eigenstep.config.questions import refuse_cut_formulas
from eigenstep.errors import InputError
from eigenstep.inputs import distribution, integer, says_stationary, shown, suggestion
from eigenstep.processes.description import count_of
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.process import Parameters, species_named

STATIONARY = "stationary"
Counts = dict[str, Any]  # by species; each a whole number, or a formula in the parameters
Start = int | str | Mapping[Any, Any]


def checked_initial(given: object, species: Sequence[str] = ("n",)) -> Axis:
    """An axis of starts. Of one species, a count by name is stored as the count."""
    if len(species) == 1 and is_range(given) and not _is_by_name(given, species):
        return checked_axis(given, "initial", integer)
    values = given if isinstance(given, list) and given else [given]
    checked = [start for value in values for start in _starts(value, species)]
    is_single = len(checked) == 1 and not isinstance(given, list) and not is_counts(checked[0])
    return checked[0] if is_single else checked


def fit_initial(given: object) -> Start | None:
    """One start, which may be a law like poisson(x). Its names are checked with the model."""
    if given is None:
        return None
    if says_stationary(given):
        return STATIONARY
    if isinstance(given, Mapping) and any(str(name).isidentifier() for name in given):
        refuse_cut_formulas(given)
        return {str(name): _count_or_law(x, f"initial.{name}") for name, x in given.items()}
    return distribution(given) if isinstance(given, Mapping) else _count_or_law(given, "initial")


def _count_or_law(given: object, key: str) -> int | str:
    return given if isinstance(given, str) and "(" in given else _count(given, key)


def checked_counts(given: object, species: Sequence[str]) -> Counts:
    """The start of a process itself, which is no axis."""
    is_bare = len(species) == 1 and not isinstance(given, Mapping)
    counts: Any = {species[0]: given} if is_bare else given
    if not _is_by_name(counts, species) or any(
        isinstance(x, list | Mapping) or says_stationary(x) for x in counts.values()
    ):
        raise InputError(
            f"initial: {shown(given)} is not one count for each species, like {{{species[0]}: 10}}."
            " Several starts, a distribution and 'stationary' go in the study's own `initial`."
        )
    return {_named(name, species): _count(x, f"initial.{name}") for name, x in counts.items()}


def is_counts(start: object) -> bool:
    return isinstance(start, Mapping) and all(isinstance(name, str) for name in start)


def formulas_in(initial: Axis) -> list[str]:
    starts = (start for start in expanded(initial) if is_counts(start))
    return list(dict.fromkeys(x for start in starts for x in start.values() if isinstance(x, str)))


def evaluated(counts: Counts, values: Parameters) -> dict[str, int]:
    return {name: count_of(x, values, f"initial.{name}") for name, x in counts.items()}


def _is_by_name(given: Any, species: Sequence[str]) -> bool:
    """A species may be called `start` or `count`, as the keys of a range are."""
    if not isinstance(given, Mapping):
        return False
    if is_range(given):
        return all(name in species for name in given)
    return any(isinstance(name, str) and name.isidentifier() for name in given)


def _starts(given: Any, species: Sequence[str]) -> list[Start]:
    if says_stationary(given):
        return [STATIONARY]
    if not _is_by_name(given, species):
        if len(species) == 1:
            return [
                distribution(given) if isinstance(given, Mapping) else integer(given, "initial")
            ]
        raise InputError(
            f"initial: {shown(given)} is not usable for several species. Give their counts by name,"
            f" like {{{species[0]}: 10}}, a list of those, or stationary."
        )
    axes = {_named(name, species): _counts(x, f"initial.{name}") for name, x in given.items()}
    if (size := math.prod(map(len, axes.values()))) > limits.STARTS:
        raise InputError(
            f"initial: {size:,} starts by species are past the limit of {limits.STARTS:,}. Write a"
            " count as a parameter, and sweep that."
        )
    starts = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
    if len(species) > 1:
        return [*starts]
    return [start if isinstance(x := start[species[0]], str) else x for start in starts]


def _named(name: object, species: Sequence[str]) -> str:
    if len(species) == 1:
        return species_named(name, species[0], "initial")
    if name not in species:
        raise InputError(
            f"initial: {shown(name)} is not a species.{suggestion(name, species)} The network has:"
            f" {', '.join(species)}."
        )
    return str(name)


def _counts(given: object, key: str) -> list[int | str]:
    if isinstance(given, Mapping):
        return expanded(checked_axis(given, key, integer))
    return [_count(x, key) for x in (given if isinstance(given, list) and given else [given])]


def _count(given: object, key: str) -> int | str:
    if not isinstance(given, str):
        return integer(given, key)
    try:
        return count_of(given, {}, key)
    except InputError:
        if isinstance(parse(given, key).tree, float) or not any(map(str.isalpha, given)):
            raise
    return given
