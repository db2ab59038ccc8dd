"""From a table with a column for each series, time or visit to one with a row for each count."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inference.counts import Design
from eigenstep.inputs import choice, shown
from eigenstep.tables.cells import NoValue, Stored
from eigenstep.tables.counts.columns import listed, located, names_times, stem
from eigenstep.tables.counts.dates import is_date
from eigenstep.tables.counts.keys import are_distinct, by_row, joined
from eigenstep.tables.counts.layouts import advice, numbers_visits
from eigenstep.tables.counts.margins import margins, sums_up
from eigenstep.tables.counts.series import coded, is_label
from eigenstep.tables.counts.summaries import labelled
from eigenstep.tables.counts.table import Cells, Column, Table
from eigenstep.tables.counts.time_headings import heading_times, is_plainly_time, is_time
from eigenstep.tables.counts.topics import topic_of
from eigenstep.tables.counts.values import missing, numbers
from eigenstep.tables.headings import is_scaled
from eigenstep.tables.routes import Route

_BINS = {"n", "copies", "copynumber", "molecules", "mrna", "rna", "transcripts", "count", "bin"}
_NUMBERING = {"cell", "cells", "cellnumber", "cellno", "no", "nr"}
_SAMPLE = 1000  # rows that show what a column holds
_FEWEST_BY_DESIGN = 3  # fewer values than this can be sums, or run 1, 2, by chance


def checked_wide(wide: object, route: Route) -> str | None:
    try:
        return None if wide is None else choice(wide, ("series", "times"), "layout")
    except InputError as error:
        raise InputError(f"{route.key('wide')}: {error}") from None


def from_series(table: Table, snapshots: bool, design: Design) -> Table:
    """A column for each series. `columns.series` may say which they are."""
    route, headings = table.route, table.headings
    roles = _roles(table, snapshots, "series")
    if "t" not in roles and not snapshots:
        raise InputError(
            f"no column was found for the times (t). The headings are {listed(headings)}. Name"
            f" yours, as in {route.columns(t='HEADING')}.{advice([headings], route, snapshots)}"
        )
    rest = [k for k in range(len(headings)) if k not in roles.values()]
    chosen = located("series", headings, route)
    numeric = [k for k in rest if _holds_numbers(table.column(k))]
    labels = [k for k in rest if k not in numeric + chosen and _is_filled(table.column(k))]
    keys = []
    if not snapshots and not are_distinct([(t := table.column(roles["t"])).take(~missing(t))]):
        # The rows are grouped as well, as by species.
        labels += [k for k in numeric if k not in chosen and _is_plain_label(headings[k])]
        keys = _keys(table, sorted(labels), design, [t])
    values = chosen or [k for k in numeric if k not in labels and _may_be_series(table, k)]
    if not chosen:
        values, table = _without_summary_columns(table, values)
    if not values:
        raise InputError(
            f"no column holds counts. The headings are {listed(headings)}. Name those of the"
            f" series, as in {route.columns(series=['HEADING', 'HEADING'])}."
        )
    names = [headings[k] for k in values]
    for k, name in zip(values, names, strict=True):
        if names.count(name) > 1:
            raise InputError(f"the heading {shown(name)} stands twice. Give each series its own.")
        if snapshots and not chosen and "n" not in roles:
            _check_not_bins(table.column(k), names)
    fix = f"To choose the series, list their headings, as in {route.columns(series=names[:2])}."
    table = _noted(table, "a series", values, [*roles.values(), *keys], "" if chosen else fix)
    table = _without_summary_rows(table, values, [*labels, *roles.values()])
    if not snapshots:  # a footnote may stand under a column of counts
        table = table.take(~missing(table.column(roles["t"])) | _has_counts(table, values))
    each = np.tile(np.array(names, dtype=object), len(table.places))
    if keys:
        parts = [table.column(k).take(_spread(table, values)) for k in keys]
        each = joined([*parts, replace(parts[0], cells=each)])
    return _melted(table, values, roles, {"series": each})


def from_times(table: Table, snapshots: bool, design: Design, unit: str | None) -> Table:
    """A column for each time. A row is a series, or in snapshots holds one cell of each time."""
    route, headings = table.route, table.headings
    roles, keys = _roles(table, snapshots, "times"), located("series", headings, route)
    rest = [k for k in range(len(headings)) if k not in [*roles.values(), *keys]]
    values = [k for k in rest if is_time(headings[k])]
    if not values:
        raise InputError(
            f"no heading is a time, like 2015, 10 h or 2020-03-15. The headings are"
            f" {listed(headings)}."
            + advice([headings], route, snapshots, any(map(names_times, headings)))
        )
    header = table.header(values)
    labels = [k for k in rest if k not in values and _is_filled(table.column(k))]
    numeric = [k for k in labels if _holds_numbers(table.column(k))]
    summing, table = _without_summary_columns(table, sorted(values + numeric), keep=values)
    labels = [k for k in labels if k in summing or k not in numeric]
    for k in (k for k in labels if k in numeric):
        if re.search(r"\d", headings[k]) and topic_of(headings[k]) in (None, "time", "count"):
            raise table.header([k]).error(
                0, "is not a time. Write it like 2015, 10 h or 2020-03-15, or remove the column."
            )
        if snapshots and "n" not in roles and topic_of(headings[k]) in (None, "count"):
            _check_not_bins(table.column(k), [])
    times, stated, notes = heading_times(header, unit, snapshots)
    table = replace(table, notes=(*table.notes, *notes))
    table = _doubted(table, _header_doubts(header))
    table = _without_summary_rows(table, values, [*labels, *keys, *roles.values()])
    table = table.take(_has_counts(table, values, or_text=True))
    if "series" not in route.named:
        keys = [k for k in labels if stem(headings[k]) == "series"]
        if not keys and not snapshots:
            naming = [k for k in labels if k not in numeric or _may_name(table, k, values)]
            keys = _keys(table, naming, design, [])
    made = {"t": np.tile(times, len(table.places))}
    if keys or (not snapshots and "series" not in route.named and len(table.places) > 1):
        names = joined([table.column(k) for k in keys]) if keys else by_row(len(table.places))
        made["series"] = names[_spread(table, values)]
    used = [*roles.values(), *keys]
    table = _noted(table, "a time", values, used, "If one holds counts, head it with its time.")
    if keys and "series" not in route.named:
        note = f"The series are named by {listed([headings[k] for k in keys])}."
        table = replace(table, notes=(*table.notes, note))
    return _melted(table, values, roles, made, stated)


def from_visits(table: Table, values: list[int], design: Design) -> Table:
    """A column for each repeat count. With no times, each row is a site at t = 0."""
    route, headings = table.route, table.headings
    roles, keys = _roles(table, False, "visits"), located("series", headings, route)
    rest = [k for k in range(len(headings)) if k not in [*values, *roles.values(), *keys]]
    table = _without_summary_rows(table, values, [*rest, *keys, *roles.values()])
    if "series" not in route.named:
        labels = [k for k in rest if is_label(headings[k]) or stem(headings[k]) == "series"]
        keys = _keys(table, labels, design, [table.column(k) for k in roles.values()])
    made: dict[str, Cells] = {}
    rows, notes = len(table.places), []
    if keys:
        made["series"] = joined([table.column(k) for k in keys])
    if "t" not in roles:
        made["t"] = np.zeros(rows)
        if not keys or not ("series" in route.named or are_distinct([*map(table.column, keys)])):
            made["series"], keys = by_row(rows), []
        notes.append(
            f"There are no times, so each {'series' if keys else 'row'} is a site at t = 0."
        )
    table = replace(table, notes=(*table.notes, *notes))
    if design.observed:  # each visit has its own law, so it keeps its column
        for role, cells in made.items():
            table = table.with_column(role, cells)
        return table
    table = _noted(table, "a repeat count", values, [*roles.values(), *keys], "")
    spread = _spread(table, values)
    return _melted(table, values, roles, {role: cells[spread] for role, cells in made.items()})


def _roles(table: Table, snapshots: bool, layout: str) -> dict[str, int]:
    """The columns of the times, and of the bins if the table holds histograms."""
    route, headings = table.route, table.headings
    allowed = ["t"] * (layout != "times") + ["n"] * snapshots
    roles: dict[str, int] = {}
    for role in ("t", "n", "count"):
        if role not in allowed and route.named.get(role) not in (None, "none"):
            raise InputError(
                f"{route.key('columns')}: {role} has no use in a table with a column for each of"
                f" the {layout}. Leave it out."
            )
        if role in allowed and (found := located(role, headings, route)):
            roles[role] = found[0]
    if "t" in allowed and "t" not in route.named:
        alike = [k for k, x in enumerate(headings) if stem(x) == "t"]
        alike = alike or [k for k, x in enumerate(headings) if names_times(x)]
        if len(alike) > 1:
            raise InputError(
                f"each of the columns {listed([headings[k] for k in alike])} could hold the times."
                f" Name one, as in {route.columns(t=headings[alike[0]])}."
            )
        if alike:
            roles["t"] = alike[0]
        elif layout == "series" and not snapshots and _holds_years(table.column(0)):
            roles["t"] = 0
    if snapshots and "n" not in route.named:
        times = [table.column(roles["t"])] if "t" in roles else []
        for k in (k for k, x in enumerate(headings) if stem(x) in _BINS):
            if "n" not in roles and are_distinct([*times, table.column(k)]):
                roles["n"] = k
    return roles


def _keys(table: Table, labels: list[int], design: Design, given: list[Column]) -> list[int]:
    """The fewest columns of labels that tell the rows apart, with those `given`."""
    headings = table.headings
    visits = [k for k in labels if numbers_visits(headings[k])]
    labels = [k for k in labels if topic_of(headings[k]) != "circumstance" and k not in visits]
    if design.has_repeats:
        given = given + [table.column(k) for k in visits]
    likely = sorted(labels, key=lambda k: (topic_of(headings[k]) != "series", not headings[k]))
    for keys in [[k] for k in likely] + [labels[:end] for end in range(2, len(labels) + 1)]:
        if are_distinct([*given, *map(table.column, keys)]):
            return keys
    return labels


def _holds_years(column: Column) -> bool:
    """Or dates. The corner of a pivot table is often empty, and a heading in any language."""
    filled = column.take(~(missing(column) | labelled(column, loosely=True)))
    names = coded(filled)[0]
    are_dates = column.cells.dtype.kind == "M"
    return 1 < len(names) == len(filled.cells) and (are_dates or all(map(_is_year_or_date, names)))


def _is_year_or_date(cell: str) -> bool:
    return is_plainly_time(cell) if cell.isdecimal() else is_date(cell)


def _is_filled(column: Column) -> bool:
    return not missing(column).all()


def _holds_numbers(column: Column) -> bool:
    """By half of its cells, so that a mistyped count is an error and no reason to skip the rest."""
    filled = column.take(np.flatnonzero(~missing(column))[:_SAMPLE])
    if not column.is_text:
        return column.cells.dtype.kind == "f" and len(filled.cells) > 0
    like = [
        isinstance(cell, NoValue) or bool(re.fullmatch(r"[-+<>~]?\d[\d.,'’ e+]*[*?]?", cell))
        for cell in filled.cells
    ]
    return 0 < len(like) <= 2 * (np.isfinite(numbers(filled)) | like).sum()


def _has_counts(table: Table, values: list[int], or_text: bool = False) -> Cells:
    columns = [table.column(k) for k in values]
    return np.any([~missing(x) if or_text else np.isfinite(numbers(x)) for x in columns], axis=0)


def _is_plain_label(heading: str) -> bool:
    return (is_label(heading) or numbers_visits(heading)) and heading.isalpha()


def _may_name(table: Table, index: int, values: list[int]) -> bool:
    """Of a column of numbers. Under a heading that says nothing they may be areas or counts."""
    heading = table.headings[index]
    return is_label(heading) or numbers_visits(heading) or (not heading and index < values[0])


def _may_be_series(table: Table, index: int) -> bool:
    heading = table.headings[index]
    is_other = topic_of(heading) == "circumstance" or names_times(heading)
    return bool(heading) and not is_other and not _numbers_rows(heading)


def _numbers_rows(heading: str) -> bool:
    """As ID does, and pandas' Unnamed: 0. Row 3 and ID 101 are series."""
    is_one_of_many = heading[-1:].isdigit() and not heading.startswith("Unnamed")
    return stem(heading) in _NUMBERING or (topic_of(heading) == "identifier" and not is_one_of_many)


def _check_not_bins(column: Column, names: list[str]) -> None:
    values = numbers(column.take(~missing(column)))
    values = values[np.isfinite(values)]
    if stem(column.heading) in _NUMBERING or len(values) <= _FEWEST_BY_DESIGN:
        return
    if column.heading and values[0] <= 1 and (np.diff(values) == 1).all():
        rest = [name for name in names if name != column.heading]
        raise InputError(
            f"the column {shown(column.heading)} rises by 1 from row to row. If it holds the bins"
            f" of histograms, set {column.route.columns(n=column.heading)}. If it numbers the"
            " rows, " + (f"set {column.route.columns(series=rest)}." if rest else "head it ID.")
        )


def _header_doubts(header: Column) -> list[str]:
    cells, values = list(header.cells), numbers(header)
    if twins := [x for x in cells if is_plainly_time(x) and f"{x}.1" in cells]:
        return [
            f"The heading {shown(twins[0] + '.1')} was read as a time, but pandas and R also write"
            f" a second {shown(twins[0])} so. If it is one, head it {twins[0]}."
        ]
    steps = np.diff(values)
    if (steps < 0).any() and (steps > 0).any() and not all(map(is_plainly_time, cells)):
        return [
            f"The times in the header ({listed(cells)}) are out of order. If they are counts, add"
            " a header above them."
        ]
    return []


def _doubted(table: Table, doubts: list[str]) -> Table:
    return replace(table, doubts=(*table.doubts, *doubts))


def _without_summary_columns(
    table: Table, indices: list[int], keep: Collection[int] = ()
) -> tuple[list[int], Table]:
    if len(indices) < 2:
        return indices, table
    grid = np.array([numbers(table.column(k)) for k in indices])
    found = margins(["" if k in keep else table.headings[k] for k in indices], grid)
    kept, last = [k for k, x in zip(indices, found, strict=True) if not x], grid[~found]
    if not keep and last.shape[1] >= _FEWEST_BY_DESIGN and sums_up(last[-1], last[:-1]):
        name = shown(table.headings[kept[-1]])
        doubt = (
            f"The column {name} is the sum of the others. It was kept; remove it if it is a total."
        )
        table = _doubted(table, [doubt])
    return kept, replace(table, summaries=frozenset(indices) - frozenset(kept))


def _without_summary_rows(table: Table, values: list[int], labels: list[int]) -> Table:
    """Only labels to the left of the counts are heeded: a remark may well say `average`."""
    columns = [x for k in labels if k < min(values) and (x := table.column(k)).is_text]
    grid = np.column_stack([numbers(table.column(k)) for k in values])
    found = np.zeros(len(grid), dtype=bool)
    for column in columns:
        found |= margins(column.cells.tolist(), grid)
    if found.any() and not found.all():
        note = f"Left out as a total or other summary: {table.places.take(found).listed()}."
        return replace(table.take(~found), notes=(*table.notes, note))
    if min(grid.shape) >= _FEWEST_BY_DESIGN and sums_up(grid[-1], grid[:-1]):
        doubt = (
            f"The counts in {table.places[-1]} are the sums of those above. It was kept; remove it"
            " if it is a total."
        )
        return _doubted(table, [doubt])
    return table


def _noted(table: Table, what: str, values: list[int], used: list[int], fix: str) -> Table:
    """Says which columns were read. One left out that may hold counts is a doubt, given a `fix`."""
    headings = table.headings
    notes = [f"Read each of these columns as {what}: {listed([headings[k] for k in values])}."]
    if summaries := [headings[k] for k in sorted(table.summaries)]:
        notes.append(f"Left out as a total or other summary: the column {listed(summaries)}.")
    unused = sorted(set(range(len(headings))) - {*values, *used, *table.summaries})
    unused = [k for k in unused if headings[k] or _is_filled(table.column(k))]
    numeric = [
        k
        for k in unused
        if fix and not _numbers_rows(headings[k]) and _holds_numbers(table.column(k))
    ]

    def named(indices: list[int]) -> str:
        return listed([headings[k] or f"column {k + 1}" for k in indices])

    if others := [k for k in unused if k not in numeric]:
        notes.append(f"These columns were not used: {named(others)}.")
    doubts = [f"These columns hold numbers, but were not used: {named(numeric)}. {fix}"]
    return _doubted(replace(table, notes=(*table.notes, *notes)), doubts if numeric else [])


def _spread(table: Table, values: list[int]) -> Cells:
    """The row of the wide table for each row of the long one."""
    if (size := len(table.places) * len(values)) > limits.CELLS:
        raise InputError(f"its {size:,} cells are past the limit of {limits.CELLS:,}. Use fewer.")
    if not size:
        raise InputError("no row has a count, so there is nothing to fit. Fill them in.")
    return np.repeat(np.arange(len(table.places)), len(values))


def _melted(
    table: Table,
    values: list[int],
    roles: Mapping[str, int],
    made: Mapping[str, Cells],
    unit: str = "",
) -> Table:
    """With bins under the role n, the `values` are numbers of cells."""
    rows, columns = _spread(table, values), [table.column(k) for k in values]
    for column in columns:
        if is_scaled(column.heading):
            raise InputError(
                f"the column {shown(column.heading)} seems to be scaled, and a likelihood needs"
                " whole individuals. Give those, under a heading with no such unit."
            )
    are_floats = all(column.cells.dtype.kind == "f" for column in columns)
    grid = np.column_stack([x.cells if are_floats else _texts(x) for x in columns])
    role = "count" if "n" in roles else "n"
    cells = {role: grid.ravel(), **made} | {x: table.cells(k)[rows] for x, k in roles.items()}
    headings = [table.headings[roles[x]] if x in roles else x for x in cells]
    if unit:
        headings[list(cells).index("t")] = unit
    notes = list(table.notes)
    if "n" in roles:
        bins = shown(table.headings[roles["n"]])
        notes.append(f"Read the columns as histograms: numbers of cells with the count in {bins}.")
    if "t" in roles and "t" not in table.route.named and stem(table.headings[roles["t"]]) != "t":
        notes.append(f"Read the column {shown(table.headings[roles['t']])} as t.")
    if "t" not in cells and "t" not in table.route.named:
        notes.append("There are no times, so the cells were read as stationary.")
    within = np.tile(np.array([x.heading for x in columns], dtype=object), len(table.places))
    return replace(
        table,
        headings=headings,
        cells=list(cells.values()).__getitem__,
        places=replace(table.places.take(rows), columns=within),
        notes=tuple(notes),
        roles={each: index for index, each in enumerate(cells)},
        melted=0,
    )


def _texts(column: Column) -> Cells:
    if column.is_text:
        return column.cells
    kind = Stored if column.cells.dtype.kind == "f" else str
    texts = ["" if np.isnan(x) else kind(str(x).removesuffix(".0")) for x in column.cells]
    return np.array(texts, dtype=object)
