"""From a file, a DataFrame or a mapping of columns to checked counts."""

import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts, Design
from eigenstep.inputs import Floats, Integers, shown
from eigenstep.tables.counts.columns import find_columns, listed, named_columns, wanted
from eigenstep.tables.counts.layouts import numbers_visits
from eigenstep.tables.counts.long_form import long_form
from eigenstep.tables.counts.observed import observed_columns, observed_values
from eigenstep.tables.counts.rivals import count_doubts, parameter_doubts, time_doubts
from eigenstep.tables.counts.series import (
    check_distinct_times,
    empty_series_doubts,
    label_doubts,
    series_of,
)
from eigenstep.tables.counts.summaries import find_summaries
from eigenstep.tables.counts.table import Column, Table, from_file
from eigenstep.tables.counts.tallies import tally_doubts, unused_tally_doubts
from eigenstep.tables.counts.times import checked_unit, read_times, stated_unit
from eigenstep.tables.counts.values import Mask, missing, whole_numbers
from eigenstep.tables.counts.wide import checked_wide
from eigenstep.tables.routes import Keywords, Route

_PYTHON = Keywords()
_EXACT = Design()


def read_counts(
    data: object,
    *,
    snapshots: bool = False,
    columns: object = None,
    wide: object = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    key: str = "data",
    route: Route = _PYTHON,
    parameters: Collection[str] = (),
    design: Design = _EXACT,
) -> Counts:
    """Series, or snapshots of independent cells, in the forms that docs/counts.md describes.

    `columns` maps t, n, series and count to headings or positions. `wide` says that there is a
    column for each of the series or times. Every error starts with `key`, and every fix
    is spelled for the `route`. `parameters` are those of the models to be fitted.
    """
    try:
        if not isinstance(snapshots, bool | np.bool_):
            raise InputError(f"snapshots: {shown(snapshots)} is not allowed. Use True or False.")
        route = replace(route, named=named_columns(columns, snapshots, route))
        unit = checked_unit(time_unit, route)
        snapshots, layout = bool(snapshots), checked_wide(wide, route)
        table = _table(data, route, encoding, sheet, snapshots, layout, design)
        table = long_form(table, layout, snapshots, design, unit)
        # The times of a header are in the unit already.
        return _counts(table, None if layout == "times" else unit, snapshots, parameters, design)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _table(
    data: object,
    route: Route,
    encoding: object,
    sheet: object,
    snapshots: bool,
    wide: str | None,
    design: Design,
) -> Table:
    if isinstance(data, str | os.PathLike):
        encoding, sheet = (None if value is None else str(value) for value in (encoding, sheet))
        return from_file(Path(data), wanted(route, snapshots, wide, design), route, encoding, sheet)
    for option, value in (("encoding", encoding), ("sheet", sheet)):
        if value is not None:
            raise InputError(f"{option}: {shown(value)} applies only to a file. Leave it out.")
    from eigenstep.tables.counts.frames import from_memory  # a file needs no pandas

    return from_memory(data, route, bool(wide), snapshots)


def _counts(
    table: Table, unit: str | None, snapshots: bool, parameters: Collection[str], design: Design
) -> Counts:
    several: dict[str, int] = {}
    headings = table.headings
    if design.species or list(design.observed) not in ([], ["n"]):
        several = observed_columns(table, design.observed, design.species)
        first, *rest = several.values()
        named = {**table.route.named, "n": headings[first]}
        table = replace(table, route=replace(table.route, named=named))
        headings = ["" if index in rest else x for index, x in enumerate(headings)]
    found, notes = dict(table.roles or {}), list[str]()
    if table.roles is None:
        found, notes = find_columns(headings, table.route, snapshots, table.hint)
    if "t" not in found:
        found["t"] = len(table.headings)
        stationary = table.with_column("t", np.full(len(table.places), np.inf))
        table = replace(stationary, route=table.route)
    seen_in = {name: table.column(index) for name, index in several.items()}
    columns = {role: table.column(index) for role, index in found.items()}
    summaries, said = find_summaries(table, found)
    notes += said
    kept, said = _counted(columns, ~summaries, list(seen_in.values()))
    notes += said
    values, said = observed_values(seen_in, kept)
    if several:
        n = np.nan_to_num(next(iter(values.values()))).astype(np.int64)
    else:
        n, said = whole_numbers(columns["n"].take(kept))
    notes += said
    cells = np.ones_like(n)
    if "count" in columns:
        cells, said = _tally(columns["count"].take(kept))
        notes += said
    t, said = _times(columns["t"], kept, ~summaries, unit, snapshots)
    notes += said
    if not cells.any():
        raise InputError("every row has 0 cells, so there is nothing to fit. Check `count`.")
    seen = cells > 0
    rows, t, n, cells = np.flatnonzero(kept)[seen], t[seen], n[seen], cells[seen]
    names, series = [""], np.zeros_like(n)
    if "series" in columns:
        names, series, said = series_of(columns["series"].take(rows))
        notes += said
    order = np.lexsort((n, t, series) if snapshots else (t, series))
    rows, series, t, n, cells = rows[order], series[order], t[order], n[order], cells[order]
    places = table.places.take(rows)
    notes, unit = [*table.notes, *notes], stated_unit(columns["t"], unit)
    counts = Counts(snapshots, tuple(names), series, t, n, cells, places, tuple(notes), unit)
    counts = replace(counts, columns={name: x[seen][order] for name, x in values.items()})
    found |= {f"observed {name}": index for name, index in several.items()}
    doubts = list(table.doubts)
    if table.roles is None:
        doubts += _doubts(counts, table, found, rows, design.has_repeats)
        doubts += parameter_doubts(table, found, parameters)
    elif not (snapshots or design.has_repeats):
        check_distinct_times(counts, columns["t"].take(rows), [], [])
    counts = replace(counts, notes=(*counts.notes, *doubts), doubts=tuple(doubts))
    return counts if snapshots or design.has_start else _without_singles(counts, table, rows)


def _doubts(
    counts: Counts, table: Table, found: dict[str, int], rows: Integers, has_repeats: bool
) -> list[str]:
    """Whether another column was meant. A role that the user has named is settled."""
    used = {role: table.column(index).take(rows) for role, index in found.items()}
    others = [column.take(rows) for column in table.others([*found.values(), *table.keys])]
    named, doubts = table.route.named, []
    if has_repeats:
        others = [column for column in others if not numbers_visits(column.heading)]
    elif not counts.snapshots:
        keys = table.keys or [found[role] for role in found if role == "series"]
        check_distinct_times(counts, used["t"], others, [table.headings[k] for k in keys])
    if "series" in used:
        doubts += empty_series_doubts(used["series"])
    if not counts.snapshots and "series" not in named:
        doubts += label_doubts(counts, others)
    if counts.snapshots and "count" not in named:
        if "count" in used:
            is_first = found["count"] < min(found["t"], found["n"])
            doubts += tally_doubts(counts, used["count"], used["n"], is_first)
        else:
            doubts += unused_tally_doubts(counts, others)
    if "n" not in named:
        doubts += count_doubts(counts, used["n"], others)
    if "t" not in named:
        doubts += time_doubts(counts, used["t"], others)
    return doubts


def _tally(column: Column) -> tuple[Integers, list[str]]:
    try:
        return whole_numbers(column)
    except InputError as error:
        raise InputError(
            f"{error} If the column does not hold numbers of cells, set"
            f" {column.route.columns(count=None)}."
        ) from None


def _counted(
    columns: dict[str, Column], data: Mask, several: list[Column]
) -> tuple[Mask, list[str]]:
    """The rows that have a count, and one note on the others."""
    absent = np.logical_and.reduce([missing(each) for each in several or [columns["n"]]])
    if "count" in columns:
        absent |= missing(columns["count"])
    if not (kept := data & ~absent).any():
        raise InputError(
            f"no row has a count in the column {shown(columns['n'].heading)}"
            + (f" and in {shown(columns['count'].heading)}" if "count" in columns else "")
            + ", so there is nothing to fit. Fill them in, or set"
            f" {columns['n'].route.name('columns')}."
        )
    skipped = columns["n"].places.take(data & absent)
    note = f"Skipped {len(skipped):,} missing count{'s' * (len(skipped) > 1)}: {skipped.listed()}."
    return kept, [note] if skipped else []


def _times(
    column: Column, kept: Mask, data: Mask, unit: str | None, snapshots: bool
) -> tuple[Floats, list[str]]:
    """The times of the rows kept. A skipped row may still hold the earliest date."""
    dated = kept | (data & ~missing(column))
    if (dated != kept).any():
        with suppress(InputError):  # or it may hold a footnote
            times, notes = read_times(column.take(dated), unit, snapshots)
            return times[kept[dated]], notes
    return read_times(column.take(kept), unit, snapshots)


def _without_singles(counts: Counts, table: Table, rows: Integers) -> Counts:
    """A series is taken given its first count, so one count alone says nothing."""
    useful = np.bincount(counts.series) > 1
    if useful.all():
        return counts
    if not useful.any():
        raise InputError(
            f"no series has more than one count ({table.places.take(rows).listed()}), so there is"
            " nothing to fit. Add later counts; or if the rows are independent cells, set"
            f" {table.route.snapshots}."
        )
    kept, names = useful[counts.series], np.array(counts.names, dtype=object)
    note = (
        f"Left out series with a single count, which adds nothing: {listed(list(names[~useful]))}."
    )
    return replace(
        counts,
        names=tuple(names[useful]),
        series=(np.cumsum(useful) - 1)[counts.series[kept]],
        t=counts.t[kept],
        n=counts.n[kept],
        cells=counts.cells[kept],
        columns={name: x[kept] for name, x in counts.columns.items()},
        rows=table.places.take(rows[kept]),
        notes=(*counts.notes, note),
    )
