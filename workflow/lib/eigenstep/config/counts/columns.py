"""Which column holds the times, which the counts, and which the series."""

import re
from collections.abc import Mapping

from eigenstep.config.tables.headings import Heading
from eigenstep.config.tables.sheet import Wanted
from eigenstep.errors import InputError
from eigenstep.inputs import folded, nearest, shown, with_known_keys

Named = Mapping[str, str | None]  # headings by role; None for a column that is not to be used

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


def named_columns(columns: object, snapshots: bool) -> Named:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError(
            f"columns: {shown(columns)} is not a mapping. Write it like {{t: Year, n: Females}}."
        )
    try:
        given = with_known_keys(columns, _ROLES, "key")
    except InputError as error:
        raise InputError(
            f"columns: {error} Your headings are the values, as in {{t: Year, n: Females}}."
        ) from None
    if given.get("count") is not None and not snapshots:
        raise InputError(
            f"columns: `count` ({shown(given['count'])}) is the number of cells in a row of"
            " snapshots. Set `snapshots`; or for the counts of a series, name the column as `n`."
        )
    return {role: None if name is None else str(name).strip() for role, name in given.items()}


def wanted(named: Named) -> Wanted:
    """What tells the header of a file."""
    known = _KNOWN | {folded(name) for name in named.values() if name}

    def is_heading(title: str) -> bool:
        return bool(title) and (
            title in named.values() or bool({folded(title[:200]), _stem(title)} & known - {""})
        )

    return Wanted(
        is_heading,
        lambda cells: (
            f"Its first cells are {listed(cells)}. Head the columns t and n, or name"
            " yours, as in columns: {t: Year, n: Females}."
        ),
    )


def find_columns(
    headings: list[str], named: Named, snapshots: bool
) -> tuple[dict[str, int], list[str]]:
    """The index of each role's column, and a note on those taken by another name."""
    found = {role: _named(role, name, headings) for role, name in named.items() if name is not None}
    for role, index in found.items():
        if others := [other for other in found if other != role and found[other] == index]:
            raise InputError(
                f"columns: {shown(headings[index])} is named for both {role} and {others[0]}. Give"
                " each its own column."
            )
    roles = [role for role in _ROLES if role not in named and (snapshots or role != "count")]
    stems = [_stem(heading) for heading in headings]
    aliases = _OF_SNAPSHOTS if snapshots else _OF_SERIES
    assumed = []
    for role in roles:
        free = [index for index in range(len(headings)) if index not in found.values()]
        spelt = [index for index in free if stems[index] == role]
        alike = spelt or [index for index in free if stems[index] in aliases.get(role, ())]
        if len(alike) > 1:
            raise InputError(
                f"each of the columns {listed([headings[index] for index in alike])} could hold"
                f" the {_ROLES[role]}. Keep one, or name it, as in columns:"
                f" {{{role}: {shown(headings[alike[0]])}}}."
                + " A date must be in one column, like 2020-03-15."
                * (role == "t")
            )
        if alike:
            found[role] = alike[0]
            if folded(headings[alike[0]]) != role:
                assumed.append(f"{shown(headings[alike[0]])} as {role}")
    _check_found(found, headings, snapshots)
    note = f"Read the column {' and '.join(assumed)}. Set `columns` to choose otherwise."
    return found, [note] if assumed else []


def listed(names: list[str]) -> str:
    text = ", ".join(shown(str(name).strip()) for name in names[:_MOST_SHOWN])
    return text + ", ..." * (len(names) > _MOST_SHOWN) or "none"


def _named(role: str, name: str, headings: list[str]) -> int:
    matches = [index for index, heading in enumerate(headings) if heading == name] or [
        index for index, heading in enumerate(headings) if folded(heading) == folded(name) != ""
    ]
    if len(matches) > 1:
        raise InputError(f"columns: {role}: several columns are headed {shown(name)}. Rename one.")
    if not matches:
        guess = nearest(name, headings)
        raise InputError(
            f"columns: {role}: no column is headed {shown(name)}."
            + (f" Did you mean {shown(guess)}?" if guess else "")
            + f" Choose from: {listed(headings)}."
        )
    return matches[0]


def _check_found(found: dict[str, int], headings: list[str], snapshots: bool) -> None:
    if lacking := [role for role in ("t", "n") if role not in found]:
        example = ", ".join(f"{role}: HEADING" for role in lacking)
        raise InputError(
            f"no column was found for {' or '.join(f'the {_ROLES[r]} ({r})' for r in lacking)}."
            f" The headings are {listed(headings)}. Name yours, as in columns: {{{example}}}."
            + " Stationary snapshots have inf in a column t."
            * (snapshots and "t" in lacking)
        )
    for heading in (headings[found[role]] for role in ("n", "count") if role in found):
        if (match := _UNIT.fullmatch(heading[:200])) and Heading(match[1], match[2]).is_scaled:
            raise InputError(
                f"the column {shown(heading)} seems to be scaled, and a likelihood needs whole"
                " individuals. Give those, under a heading with no such unit."
            )


def _stem(heading: str) -> str:
    """Without case, and without a unit in brackets."""
    match = _UNIT.fullmatch(heading[:200])
    return folded(match[1] if match else heading[:200])
