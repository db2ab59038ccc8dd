"""The value of a parameter in a config: an axis of numbers, a schedule, or named schedules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eigenstep.config.axes import checked_axis
from eigenstep.config.questions import checked_name
from eigenstep.errors import InputError
from eigenstep.inputs import matching, shown, with_known_keys
from eigenstep.processes.formulas.leaves import Schedule, schedule

_EXAMPLE = "[{name: lean, schedule: {0: 3, 2: 5}}, {name: flat, schedule: {0: 4}}]"


@dataclass(frozen=True)
class Named:
    """An axis of schedules."""

    schedules: dict[str, Schedule]


def checked_parameter(given: Any, name: str) -> Any:
    if isinstance(given, Schedule | Named):
        return given
    if isinstance(given, list) and any(map(_is_schedule, given)):
        return _named(given, name)
    if isinstance(given, Mapping) and given and all(str(key)[:1].isdigit() for key in given):
        raise InputError(f"{name}: if these keys are times, write {{schedule: {{0: 8, 5: 14}}}}.")
    if isinstance(given, Mapping) and any(map(_is_schedule, given.values())):
        raise InputError(
            f"{name}: to sweep schedules, list them with their names, like {_EXAMPLE}."
        )
    if not _is_schedule(given):
        return checked_axis(given, name)
    if any(matching(key, ["name"]) for key in given):
        return _named([given], name)
    return _schedule(with_known_keys(given, ["schedule", "period"], "key of a schedule"), name)


def written_schedule(given: Schedule) -> dict[str, Any]:
    """As a config writes it."""
    levels = dict(zip(given.times, given.values, strict=True))
    return {"schedule": levels} | ({"period": given.period} if given.period else {})


def _is_schedule(given: object) -> bool:
    return isinstance(given, Mapping) and any(matching(k, ["schedule", "period"]) for k in given)


def _schedule(parts: Mapping[str, Any], key: str) -> Schedule:
    try:
        return schedule(parts.get("schedule", {}), parts.get("period"))
    except InputError as error:
        raise InputError(f"{key}.{error}") from None


def _named(given: list[Any], key: str) -> Named:
    found: dict[str, Schedule] = {}
    for entry in given:
        parts: dict[str, Any] = {}
        if _is_schedule(entry):
            parts = with_known_keys(entry, ["name", "schedule", "period"], "key of a schedule")
        if parts.get("name") is None:
            raise InputError(
                f"{key}: to sweep schedules, each entry needs a name and a schedule, and"
                f" {shown(entry)} has not both. Write them like {_EXAMPLE}."
            )
        name = checked_name(parts["name"], key, found)
        found[name] = _schedule(parts, f"{key}[{name}]")
    return Named(found)
