"""Which column holds the times, which the counts, and which the series."""

import re
from collections.abc import Mapping

from eigenstep.errors import InputError
from eigenstep.inputs import folded, nearest, shown, with_known_keys
from eigenstep.tables.headings import Heading
from eigenstep.tables.routes import Named, Route
from eigenstep.tables.sheet import Wanted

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
    named = {role: None if name is None else str(name).strip() for role, name in given.items()}
    if (tally := named.get("count")) and tally.lower() not in _NO_COLUMN and not snapshots:
        raise InputError(
            f"{key}: `count` ({shown(tally)}) is the number of cells in a row of snapshots. Set"
            f" {route.snapshots}; or for the counts of a series, {route.columns(n=tally)}."
        )
    return named


def wanted(route: Route) -> Wanted:
    """What tells the header of a file."""
    named = route.named
    known = _KNOWN | {folded(name) for name in named.values() if name}

    def is_heading(title: str) -> bool:
        return bool(title) and (
            title in named.values() or bool({folded(title[:200]), stem(title)} & known - {""})
        )

    return Wanted(
        is_heading,
        lambda cells: (
            f"Its first cells are {listed(cells)}. Head the columns t and n, or name"
            f" yours, as in {route.columns(t='Year', n='Females')}."
        ),
    )


def find_columns(
    headings: list[str], route: Route, snapshots: bool
) -> tuple[dict[str, int], list[str]]:
    """The index of each role's column, and a note on those taken by another name."""
    named = route.named
    found = {role: index for role in named if (index := _named(role, headings, route)) is not None}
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
    _check_found(found, headings, route, snapshots)
    note = (
        f"Read the column {' and '.join(assumed)}. Set {route.name('columns')} to choose otherwise."
    )
    return found, [note] if assumed else []


def names_times(heading: str) -> bool:
    return stem(heading) in _TIMES


def listed(names: list[str]) -> str:
    text = ", ".join(shown(str(name).strip()) for name in names[:_MOST_SHOWN])
    return text + ", ..." * (len(names) > _MOST_SHOWN) or "none"


def _named(role: str, headings: list[str], route: Route) -> int | None:
    if (name := route.named[role]) is None:
        return None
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


def _check_found(found: dict[str, int], headings: list[str], route: Route, snapshots: bool) -> None:
    if lacking := [role for role in ("t", "n") if role not in found]:
        example = route.columns(**dict.fromkeys(lacking, "HEADING"))
        raise InputError(
            f"no column was found for {' or '.join(f'the {_ROLES[r]} ({r})' for r in lacking)}."
            f" The headings are {listed(headings)}. Name yours, as in {example}."
            + " Stationary snapshots have inf in a column t."
            * (snapshots and "t" in lacking)
        )
    for heading in (headings[found[role]] for role in ("n", "count") if role in found):
        if (match := _UNIT.fullmatch(heading[:200])) and Heading(match[1], match[2]).is_scaled:
            raise InputError(
                f"the column {shown(heading)} seems to be scaled, and a likelihood needs whole"
                " individuals. Give those, under a heading with no such unit."
            )


def stem(heading: str) -> str:
    """Without case, and without a unit in brackets."""
    match = _UNIT.fullmatch(heading[:200])
    return folded(match[1] if match else heading[:200])
