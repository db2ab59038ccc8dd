"""Which column holds the times, which the counts, and which the series."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

from eigenstep.errors import InputError
from eigenstep.inference.counts import Design
from eigenstep.inputs import folded, nearest, shown, with_known_keys
from eigenstep.tables.cells import Row
from eigenstep.tables.counts import layouts
from eigenstep.tables.counts.time_headings import is_time
from eigenstep.tables.headings import is_scaled
from eigenstep.tables.routes import Choice, Named, Route
from eigenstep.tables.sheet import Start, Wanted, fullest

_ROLES = {"t": "times", "n": "counts", "series": "series", "count": "numbers of cells"}
_PERIODS = ("year", "month", "week", "day", "hour", "minute", "second", "generation")
_TIMES = {"time", "times", "date", "dates", "datetime", "timestamp", "timepoint", "yr", "datum"}
_TIMES |= {period + ending for period in _PERIODS for ending in ("", "s")}
_OF_SERIES = {"t": _TIMES, "n": {"count", "counts", "abundance", "individuals", "populationsize"}}
_OF_SNAPSHOTS = {
    "t": _TIMES,
    "n": {"copies", "copynumber", "molecules"},
    "count": {"counts", "cells", "ncells", "numberofcells", "frequency", "freq"},
}
_KNOWN = set(_ROLES).union(*_OF_SERIES.values(), *_OF_SNAPSHOTS.values())
_UNIT = re.compile(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]")
_MOST_SHOWN = 20
_POSITION = re.compile(r"[1-9][0-9]{0,2}")
_NO_COLUMN = ("none", "null", "")  # a flag has no other way to say None


def named_columns(columns: object, snapshots: bool, route: Route) -> Named:
    if columns is None:
        return {}
    key, example = route.key("columns"), route.columns(t="Year", n="Females")
    if not isinstance(columns, Mapping):
        raise InputError(f"{key}: {shown(columns)} is not a mapping. Write it like {example}.")
    try:
        given = with_known_keys(columns, _ROLES, "key")
    except InputError as error:
        raise InputError(f"{key}: {error} Your headings are the values, as in {example}.") from None
    named = {role: _choice(role, name, key) for role, name in given.items()}
    if (tally := named.get("count")) and str(tally).lower() not in _NO_COLUMN and not snapshots:
        raise InputError(
            f"{key}: `count` ({shown(tally)}) is the number of cells in a row of snapshots. Set"
            f" {route.snapshots}; or for the counts of a series, {route.columns(n=tally)}."
        )
    return named


def _choice(role: str, name: object, key: str) -> Choice:
    if not isinstance(name, list | tuple):
        return None if name is None else str(name).strip()
    names = [str(each).strip() for each in name]
    if len(names) == 1:
        return names[0]
    if role != "series" or not names:
        raise InputError(
            f"{key}: {role}: {shown(name)} is not usable. Give one heading; only series may have"
            " several."
        )
    return names


def wanted(route: Route, snapshots: bool, wide: str | None, design: Design) -> Wanted:
    """What tells the header of a file."""
    names = [name for role in route.named for name in _names(route.named[role])]
    names += [part.strip() for name in names if "," in name for part in name.split(",")]
    names = [name for name in names if name.lower() not in _NO_COLUMN]
    is_positional = bool(names) and all(map(_POSITION.fullmatch, names))
    names += [*design.observed, *design.species]
    known = _KNOWN | set(map(folded, names))

    def is_heading(title: str) -> bool:
        return bool(title) and (
            title in names or bool({folded(title[:200]), stem(title)} & known - {""})
        )

    def is_heading_of_times(title: str) -> bool:
        return names_times(title) or stem(title) == "t" or title == route.named.get("t")

    def start(rows: list[Row]) -> Start | None:
        if wide == "times":
            return layouts.start_of_times(rows)
        if wide == "series":
            return layouts.start_of_series(rows, is_heading_of_times)
        if is_positional:
            numeric = [route.named.get(role) for role in ("t", "n", "count")]
            positions = [int(str(x)) for x in numeric if _POSITION.fullmatch(str(x))]
            return layouts.start_by_position(rows, positions)
        if snapshots and "t" in route.named and all(len(cells) == 1 for _, cells in rows):
            return layouts.start_of_column(rows)
        # No word of such a header is known, or only one that a title may have too.
        if (full := fullest(rows)) and layouts.visit_columns(full[1]):
            has_more = any(sum(map(is_heading, cells)) > 1 for _, cells in rows)
            return None if has_more else Start(full[0])
        return None

    return Wanted(
        is_heading,
        lambda cells: (
            f"Its first cells are {listed(cells)}. Head the columns t and n, or name"
            f" yours, as in {route.columns(t='Year', n='Females')}."
        ),
        start,
        is_positional and not wide and len(set(names)) > 1,
        partial(layouts.advice, route=route, snapshots=snapshots),
    )


def find_columns(
    headings: list[str], route: Route, snapshots: bool, hint: str
) -> tuple[dict[str, int], list[str]]:
    """The index of each role's column, and a note on those taken by another name."""
    named = route.named
    found = {role: index for role in named for index in located(role, headings, route)[:1]}
    for role, index in found.items():
        if others := [other for other in found if other != role and found[other] == index]:
            raise InputError(
                f"{route.key('columns')}: {shown(headings[index])} is named for both {role} and"
                f" {others[0]}. Give each its own column."
            )
    roles = [role for role in _ROLES if role not in named and (snapshots or role != "count")]
    stems = [stem(heading) for heading in headings]
    aliases = _OF_SNAPSHOTS if snapshots else _OF_SERIES
    assumed = []
    for role in roles:
        free = [index for index in range(len(headings)) if index not in found.values()]
        spelt = [index for index in free if stems[index] == role]
        alike = spelt or [index for index in free if stems[index] in aliases.get(role, ())]
        if len(alike) > 1:
            raise InputError(
                f"each of the columns {listed([headings[index] for index in alike])} could hold"
                f" the {_ROLES[role]}. Keep one, or name it, as in"
                f" {route.columns(**{role: headings[alike[0]]})}."
                + " A date must be in one column, like 2020-03-15."
                * (role == "t")
            )
        if alike:
            found[role] = alike[0]
            # Beside counts under another heading, `count` may mean anything.
            is_beside_n = role != "count" or ("n" in found and stems[found["n"]] == "n")
            if folded(headings[alike[0]]) != role or not is_beside_n:
                assumed.append(
                    f"{shown(headings[alike[0]])} as {role}" + " (of cells)" * (role == "count")
                )
    free = [k for k, heading in enumerate(headings) if heading and k not in found.values()]
    if (
        snapshots
        and "t" in named
        and not {"t", "n"} & {*found}
        and "n" not in named
        and len(free) == 1
    ):
        found["n"] = free[0]
        assumed.append(f"{shown(headings[free[0]])} as n")
    _check_found(found, headings, route, snapshots, hint)
    note = (
        f"Read the column {' and '.join(assumed)}. Set {route.name('columns')} to choose otherwise."
    )
    return found, [note] if assumed else []


def names_times(heading: str) -> bool:
    return stem(heading) in _TIMES


def names_counts(heading: str) -> bool:
    return stem(heading) in {"n", *_OF_SERIES["n"]}


def listed(names: list[str]) -> str:
    text = ", ".join(shown(str(name).strip()) for name in names[:_MOST_SHOWN])
    return text + ", ..." * (len(names) > _MOST_SHOWN) or "none"


def located(role: str, headings: list[str], route: Route) -> list[int]:
    """The columns that the user has named for a role. A flag parts several by commas."""
    names = _names(route.named.get(role))
    if role == "series" and len(names) == 1 and folded(names[0]) not in map(folded, headings):
        names = [name.strip() for name in names[0].split(",")]
    found = [k for name in names if (k := _named(role, name, headings, route)) is not None]
    if len(set(found)) < len(found):
        raise InputError(f"{route.key('columns')}: {role} names a column twice. Name it once.")
    return found


def _names(choice: Choice) -> list[str]:
    return choice if isinstance(choice, list) else [] if choice is None else [str(choice)]


def _are_positions(headings: Sequence[str], route: Route) -> bool:
    """Numbers are headings if the table has them all, as a DataFrame may have 0, 1 and 2."""
    names = [name for choice in route.named.values() for name in _names(choice)]
    return any(name.isdecimal() and name not in headings for name in names)


def _named(role: str, name: str, headings: list[str], route: Route) -> int | None:
    is_position = _POSITION.fullmatch(name) and int(name) <= len(headings)
    if is_position and _are_positions(headings, route):
        return int(name) - 1
    key = f"{route.key('columns')}: {role}"
    matches = [index for index, heading in enumerate(headings) if heading == name] or [
        index for index, heading in enumerate(headings) if folded(heading) == folded(name) != ""
    ]
    if len(matches) > 1:
        raise InputError(f"{key}: several columns are headed {shown(name)}. Rename one.")
    if not matches:
        if name.lower() in _NO_COLUMN:
            return None
        guess = nearest(name, headings)
        raise InputError(
            f"{key}: no column is headed {shown(name)}."
            + (f" Did you mean {shown(guess)}?" if guess else "")
            + f" Choose from: {listed(headings)}."
        )
    return matches[0]


def _check_found(
    found: dict[str, int], headings: list[str], route: Route, snapshots: bool, hint: str
) -> None:
    is_stationary = snapshots and "t" in route.named
    if lacking := [role for role in ("t", "n")[is_stationary:] if role not in found]:
        example = route.columns(**dict.fromkeys(lacking, "HEADING"))
        raise InputError(
            f"no column was found for {' or '.join(f'the {_ROLES[r]} ({r})' for r in lacking)}."
            f" The headings are {listed(headings)}. Name yours, as in {example}."
            + (hint or _advice(lacking, found, headings, route, snapshots))
        )
    for heading in (headings[found[role]] for role in ("n", "count") if role in found):
        if is_scaled(heading):
            raise InputError(
                f"the column {shown(heading)} seems to be scaled, and a likelihood needs whole"
                " individuals. Give those, under a heading with no such unit."
            )


def _advice(
    lacking: list[str], found: dict[str, int], headings: list[str], route: Route, snapshots: bool
) -> str:
    free = [heading for k, heading in enumerate(headings) if heading and k not in found.values()]
    text = ""
    if "n" in lacking and "count" not in found:
        text = layouts.advice([headings], route, snapshots, "t" in found)
    if snapshots and "t" in lacking and not any(map(is_time, free)):
        bins = {"n": free[0] if len(free) == 1 else "HEADING"} if "n" in lacking else {}
        text += f" If the cells are stationary, set {route.columns(t=None, **bins)}."
    return text


def stem(heading: str) -> str:
    """Without case, and without a unit in brackets."""
    match = _UNIT.fullmatch(heading[:200])
    return folded(match[1] if match else heading[:200])
