"""What a study asked, as tables of text: each value for a few cases, and ranges for many."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eigenstep.config import quantities
from eigenstep.config.quantities import Quantity
from eigenstep.config.study import Study
from eigenstep.digits import supported
from eigenstep.stages.gallery.case_names import case_names
from eigenstep.stages.gallery.picking import differ, spread, telling_time, unevenly
from eigenstep.stages.gallery.stored import Stored

Rows = list[list[str]]  # the first is the header

_FEW_CASES = 12  # up to this many are listed
_TIMES = {1: 6, 2: 5, 3: 4, 4: 3}  # rows for each case, by the number of cases
_FEW_STATES = 3  # of more, only the lowest is shown
_SAMPLED_TIMES = 200  # among which the most telling is looked for
_DIGITS = 6
_NUDGE = 1 + 1e-9  # of an error, so that a bound is the same at a value of 0 as beside it
_WIDTH = 96  # characters, past which columns go on in another table
_GAP = 3


@dataclass(frozen=True)
class _Column:
    heading: str
    rows: pd.DataFrame  # as `Stored.values` gives them
    is_asked: bool

    @property
    def varies(self) -> bool:
        return differ(self.rows["value"].to_numpy(), self.rows["error"].to_numpy())


def asked(study: Study) -> list[Quantity]:
    """By the keys plot, observables and passages."""
    named = [each for each in quantities.plotted(study) if each.table != "accuracy"]
    named += map(quantities.observable, study.observables)
    named += [each for name in study.passages for each in quantities.of_passage(name)]
    return list(dict.fromkeys(named))


def answers(stored: Stored) -> list[Rows]:
    study, own = stored.study, asked(stored.study)
    wanted = {quantity: quantity in own for quantity in (*own, *_usual(stored, brief=bool(own)))}
    if study.cases in _TIMES:
        return _over_time(stored, wanted)
    columns = [column for each in wanted.items() for column in _side_by_side(stored, *each)]
    columns = [column for column in columns if column.is_asked or column.varies] or columns
    if study.cases <= _FEW_CASES:
        return list(_listed(study, columns, ["case"]))
    return [_ranges(study, columns)] if columns else []


def _usual(stored: Stored, brief: bool) -> list[Quantity]:
    """They are `brief` beside questions of the user's own."""
    states = stored.all_states
    shown = states if len(states) <= _FEW_STATES else states[: not brief]
    extinction, _, stationary, quasi_stationary = quantities.LONG_TIMES
    usual = [*map(quantities.probability, shown), extinction, stationary]
    return usual if brief else [*usual, quantities.MEAN, quasi_stationary]


def _over_time(stored: Stored, wanted: Mapping[Quantity, bool]) -> list[Rows]:
    """A table with some times for each case, and one of what has no time."""
    study = stored.study
    every = stored.all_times[::-1]
    pick = unevenly if study.schedules or "t" in study.family.names else spread
    times = [math.inf, *(t for t in pick(every, _TIMES[study.cases]) if t > 0 or t == every[0])]
    tables: dict[bool, list[_Column]] = {}
    for quantity, is_asked in wanted.items():
        rows = stored.values(quantity, range(study.cases), times)
        if is_asked or _says_something(quantity, rows):
            tables.setdefault(quantity.is_timed, []).append(_Column(quantity.words, rows, is_asked))
    return [
        rows
        for timed, columns in tables.items()
        for rows in _listed(study, columns, ["case", "t"] if timed else ["case"])
    ]


def _side_by_side(stored: Stored, quantity: Quantity, is_asked: bool) -> list[_Column]:
    """When the cases differ most; if it is asked, also at the last time and in the limit."""
    cases, times = range(stored.study.cases), list[float]()
    if quantity.is_timed:
        every = unevenly(stored.all_times, _SAMPLED_TIMES)
        sample = stored.values(quantity, spread(cases, _FEW_CASES), every)
        times = [telling_time(sample, every[-1]), *[every[-1], math.inf] * is_asked]
    rows = stored.values(quantity, cases, times)
    if not (is_asked or _says_something(quantity, rows)):
        return []
    if not quantity.is_timed:
        return [_Column(quantity.words, rows, is_asked)]
    return [
        _Column(f"{quantity.words} at t = {t:.6g}", part, is_asked) for t, part in rows.groupby("t")
    ]


def _says_something(quantity: Quantity, rows: pd.DataFrame) -> bool:
    """The stationary mean of a process that dies out is 0."""
    values = rows["value"][np.isfinite(rows["value"])]
    return bool(len(values) if quantity.is_timed else values.any())


def _listed(study: Study, columns: Sequence[_Column], keys: list[str]) -> Iterator[Rows]:
    """A row for each value of the `keys`, in as many tables as the width demands."""
    if not columns:
        return
    index = pd.concat([column.rows[keys] for column in columns]).drop_duplicates().sort_values(keys)
    stub = [[name, *cells] for name, cells in case_names(study, index["case"].tolist()).items()]
    if "t" in keys:
        stub.append(["t", *(f"{t:.6g}" for t in index["t"])])
    table: Rows = []
    for column in columns:
        rows = index.merge(column.rows, how="left", on=keys, indicator=True)
        texts = map(_cell, rows["value"], rows["error"])
        cells = [
            column.heading,
            *(x * has for x, has in zip(texts, rows["_merge"] == "both", strict=True)),
        ]
        if table and sum(max(map(len, each)) + _GAP for each in (*stub, *table, cells)) > _WIDTH:
            yield _transposed([*stub, *table])
            table = []
        table.append(cells)
    yield _transposed([*stub, *table])


def _ranges(study: Study, columns: Sequence[_Column]) -> Rows:
    table = [[f"over {study.cases:,} cases", "least", "at", "greatest", "at"]]
    for column in columns:
        rows = column.rows.dropna(subset="value")
        share = f" (in {len(rows):,} cases)" * (len(rows) < study.cases)
        table.append(line := [column.heading + share])
        if rows.empty:
            line += ["-", "", "-", ""]
            continue
        for end in (rows["value"].idxmin(), rows["value"].idxmax()):
            row = rows.loc[end]
            line += [_cell(row["value"], row["error"]), _place(study, rows, row)]
    return table


def _place(study: Study, rows: pd.DataFrame, end: pd.Series) -> str:
    """Errors may leave it open which case holds the `end` of a range."""
    near = (rows["value"] - end["value"]).abs() <= rows["error"] + end["error"]
    if (ties := (near | (rows["value"] == end["value"])).sum()) > 1:
        return f"{ties:,} cases"
    names = case_names(study, [int(end["case"])])
    return ", ".join(f"{name} = {cell}" for name, (cell,) in names.items())


def _cell(value: float, error: float) -> str:
    return "-" if math.isnan(value) else supported(value, error * _NUDGE, _DIGITS)


def _transposed(columns: Rows) -> Rows:
    return [list(row) for row in zip(*columns, strict=True)]
