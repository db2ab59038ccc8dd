"""The `states` of a study: an axis of counts, or for a network, grids of counts by species."""

from collections.abc import Mapping, Sequence
from typing import Any

from eigenstep import limits
from eigenstep.config.axes import Axis, checked_axis, expanded, is_range
from eigenstep.errors import InputError
from eigenstep.inputs import integer, shown, suggestion
from eigenstep.processes.process import by_species

Grid = dict[str, Axis]  # every combination of these counts; other species are summed over


def checked_states(given: Any, species: str) -> Axis:
    """Of one species, which may be named."""
    entries = given if isinstance(given, list) else [given]
    if entries and all(_is_by_name(entry, [species]) for entry in entries):
        axes = [checked_axis(by_species(x, species, "states"), "states", integer) for x in entries]
        return axes[0] if len(axes) == 1 else [n for axis in axes for n in expanded(axis)]
    return checked_axis(given, "states", integer)


def checked_grids(given: Any, species: Sequence[str]) -> list[Grid]:
    entries = given if isinstance(given, list) else [given]
    if not (entries and all(_is_by_name(entry, species) for entry in entries)):
        raise InputError(
            f"states: {shown(given)} is not usable for several species. Give the counts by name,"
            f" like {{{species[-1]}: {{start: 0, stop: 50}}}}, or a list of such mappings."
        )
    if len(entries) > limits.GRIDS:
        raise InputError(
            f"states: {len(entries):,} mappings are past the limit of {limits.GRIDS}. Put the"
            " counts of the same species in one."
        )
    for name in (name for entry in entries for name in entry if name not in species):
        raise InputError(
            f"states: {shown(name)} is not a species.{suggestion(name, species)} The network has:"
            f" {', '.join(species)}. For a sum or a formula, use `observables`."
        )
    return [
        {name: checked_axis(counts, f"states.{name}", integer) for name, counts in entry.items()}
        for entry in entries
    ]


def _is_by_name(given: object, species: Sequence[str]) -> bool:
    """A species may be called `start` or `count`, as the keys of a range are."""
    if not (isinstance(given, Mapping) and given):
        return False
    if is_range(given):
        return all(name in species for name in given)
    return len(species) > 1 or set(given) <= {*species, "n"} or len(given) == 1
