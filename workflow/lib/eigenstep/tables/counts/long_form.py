"""From a table in any layout to one with a row for each count and one column for the series."""

from dataclasses import replace

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inference.counts import Design
from eigenstep.inputs import matching, shown
from eigenstep.tables.counts.columns import located, names_counts, names_times, stem
from eigenstep.tables.counts.keys import are_distinct, joined
from eigenstep.tables.counts.layouts import numbers_visits, visit_columns
from eigenstep.tables.counts.series import coded
from eigenstep.tables.counts.summaries import labelled
from eigenstep.tables.counts.table import Table
from eigenstep.tables.counts.topics import topic_of
from eigenstep.tables.counts.values import missing
from eigenstep.tables.counts.wide import from_series, from_times, from_visits


def long_form(
    table: Table, wide: str | None, snapshots: bool, design: Design, unit: str | None
) -> Table:
    if wide:
        if not snapshots and _visits(table, design) and not any(map(_is_t, table.headings)):
            raise InputError(
                f"{table.route.key('wide')}: the columns are repeat visits, which"
                f" {table.route.name('observe')} reads by itself. Leave it out."
            )
        _check_one_law(table, design)
        if wide == "series":
            table = from_series(table, snapshots, design)
        else:
            table = from_times(table, snapshots, design, unit)
        if design.observed and table.roles:  # the one law names the counts, whatever their heading
            headings = list(table.headings)
            headings[table.roles["n"]] = design.observed[0]
            table = replace(table, headings=headings)
        return table
    if not snapshots and (visits := _visits(table, design)):
        if list(design.observed) == ["n"]:
            design = replace(design, observed=())
        return from_visits(table, visits, design)
    table = _by_position(table, snapshots)
    keys = located("series", table.headings, table.route)
    if len(keys) > 1:
        return _with_keys(table, keys)
    if design.has_repeats and not snapshots and "series" not in table.route.named:
        return _with_sites(table)
    return table


def _is_t(heading: str) -> bool:
    return stem(heading) == "t" or names_times(heading)


def _check_one_law(table: Table, design: Design) -> None:
    route = table.route
    if design.species or len(design.observed) > 1:
        raise InputError(
            f"{route.key('wide')}: such a table holds one kind of count. Set"
            f" {route.name('observe')} to its one law, or to the species that is seen exactly."
        )


def _visits(table: Table, design: Design) -> list[int]:
    """The columns of repeat counts, if `observe` is set and the table has one for each."""
    headings, named = table.headings, table.route.named
    if not design.has_repeats:
        return []
    is_timeless = "t" in named and not located("t", headings, table.route)
    if list(design.observed) in ([], ["n"]):
        counts = located("n", headings, table.route)
        if counts or any(map(names_counts, headings)):
            return []
        return visit_columns(headings)
    found = [x for name in design.observed if (x := matching(name, headings))]
    has_times = "t" in named or any(map(_is_t, headings))
    if is_timeless or (not has_times and visit_columns(found)):
        return [headings.index(heading) for heading in found]
    return []


def _by_position(table: Table, snapshots: bool) -> Table:
    """Says what was assumed. Cells with no header are stationary, if no column is left over."""
    route = table.route
    used = {k for role in route.named for k in located(role, table.headings, route)}
    numbers = [x for x in route.named.values() if str(x).isdecimal()]
    if table.is_numbered:
        note = f"There is no header: the data start in {table.places[0]}."
        table = replace(table, notes=(*table.notes, note))
    elif numbers and table.headings[0] == "0" and all(x in table.headings for x in numbers):
        doubt = (
            f"The numbers in {route.name('columns')} were read as headings, which start at 0 here,"
            " and not as positions."
        )
        table = replace(table, doubts=(*table.doubts, doubt))
    is_whole = all(k in used or missing(table.column(k)).all() for k in range(len(table.headings)))
    if snapshots and numbers and "t" not in route.named and is_whole:
        note = "There are no times, so the cells were read as stationary."
        route = replace(route, named={**route.named, "t": None})
        table = replace(table, route=route, notes=(*table.notes, note))
    return table


def _with_keys(table: Table, keys: list[int]) -> Table:
    route, headings = table.route, table.headings
    for role in ("t", "n", "count"):
        if shared := set(keys) & set(located(role, headings, route)):
            raise InputError(
                f"{route.key('columns')}: {shown(headings[min(shared)])} is named for both series"
                f" and {role}. Give each its own column."
            )
    totals = np.any([labelled(table.column(k), loosely=False) for k in keys], axis=0)
    if totals.any() and not totals.all():
        note = f"Left out as a total or other summary: {table.places.take(totals).listed()}."
        table = replace(table.take(~totals), notes=(*table.notes, note))
    names = joined([table.column(k) for k in keys])
    # A footnote has no time and count, and is skipped later.
    is_data = np.sum([~missing(x) for x in table.others(keys)], axis=0) > 1
    for column in map(table.column, keys):
        labels, codes = coded(column)
        if (blank := is_data & (np.array(labels, dtype=object)[codes] == "")).any():
            place = column.place(int(blank.argmax()))
            raise InputError(f"{place}: the series has no name. Give one in every row.")
    return replace(table.with_column("series", names), keys=tuple(keys))


def _with_sites(table: Table) -> Table:
    """If a visit occurs twice at one time, the rows are of several sites and not all repeats."""
    headings = table.headings
    visits = [k for k, x in enumerate(headings) if numbers_visits(x)]
    sites = [k for k, x in enumerate(headings) if topic_of(x) == "series"]
    times = located("t", headings, table.route) or [k for k, x in enumerate(headings) if _is_t(x)]
    if not (visits and sites) or "series" in map(stem, headings):
        return table
    given = [table.column(k) for k in visits + times]
    if are_distinct(given):
        return table
    for keys in [[k] for k in sites] + [sites]:
        if are_distinct([*given, *map(table.column, keys)]):
            names = " and ".join(shown(headings[k]) for k in keys)
            note = f"Read {names} as series. Set {table.route.name('columns')} to choose otherwise."
            return _with_keys(replace(table, notes=(*table.notes, note)), keys)
    return table
