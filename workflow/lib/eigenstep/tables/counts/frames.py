"""A DataFrame, or a mapping of columns, as a table."""

import datetime
import functools
import numbers
from collections.abc import Mapping, Sized
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.tables.cells import Stored
from eigenstep.tables.counts.columns import names_times, stem
from eigenstep.tables.counts.layouts import advice
from eigenstep.tables.counts.table import Cells, Places, Table
from eigenstep.tables.counts.time_headings import is_plainly_time
from eigenstep.tables.routes import Route

_SAMPLE = 50  # rows that show which column rises


def from_memory(data: object, route: Route, is_wide: bool, snapshots: bool) -> Table:
    """In wide snapshots, the columns of a mapping are samples that may differ in size."""
    if isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, route, is_wide, snapshots)
    if isinstance(data, Mapping):
        return _table(_frame(data, is_wide and snapshots), "the columns", route)
    raise InputError(
        f"{shown(data)} is not a table. Give the path of a CSV or .xlsx file, a DataFrame, or"
        " columns such as {'t': [0, 1], 'n': [30, 37]}."
    )


def _from_frame(frame: pd.DataFrame, route: Route, is_wide: bool, snapshots: bool) -> Table:
    if is_wide and frame.index.names == [None] and _holds_labels(frame.index):
        frame = frame.rename_axis("index")
    table = _table(frame, "the DataFrame", route)
    if list(frame.columns) == [0, 1]:  # read with no header
        rows = [list(map(str, row)) for row in frame.head(_SAMPLE).itertuples(index=False)]
        table = replace(table, hint=advice(rows, route, snapshots))
    return table


def _table(frame: pd.DataFrame, source: str, route: Route) -> Table:
    _check_length(len(frame))
    index = frame.index
    levels = [k for k, name in enumerate(index.names) if name is not None and name not in frame]
    names = [*(index.names[level] for level in levels), *frame.columns]

    @functools.cache
    def cells(column: int) -> Cells:
        if column < len(levels):
            return _cells(pd.Series(index.get_level_values(levels[column])))
        return _cells(frame.iloc[:, column - len(levels)])

    places = Places("row", source, index, np.arange(len(frame)), not index.is_unique)
    return Table([_heading(name) for name in names], cells, places, route)


def _holds_labels(index: Any) -> bool:
    """Names, dates or years, and not the numbers that pandas gives to rows."""
    return index.dtype.kind in "OM" or all(is_plainly_time(str(label)) for label in index)


def _heading(name: object) -> str:
    if isinstance(name, datetime.timedelta):
        return f"{name.total_seconds() / 3600!r} h"
    if isinstance(name, datetime.date):
        return str(name).removesuffix(" 00:00:00")
    return Stored(name) if isinstance(name, float) else str(name).strip()


def _frame(data: Mapping[Any, Any], is_ragged: bool) -> pd.DataFrame:
    """Columns are matched by position. A single value stands for a whole column."""
    columns = {
        name: _series(name, values)
        for name, values in data.items()
        if not pd.api.types.is_scalar(values)
    }
    lengths = {name: len(values) for name, values in columns.items()}
    is_ragged &= not any(stem(str(x)) in ("t", "n") or names_times(str(x)) for x in data)
    if len(set(lengths.values())) > 1 and not is_ragged:
        raise InputError(
            f"the columns differ in length: {shown(lengths)}. Give each a value for every row,"
            " with None for a missing count."
        )
    length = max(lengths.values(), default=1 if data else 0)
    return pd.DataFrame(
        {
            name: columns[name] if name in columns else _series(name, [value] * length)
            for name, value in data.items()
        }
    )


def _series(name: object, values: Any) -> Any:
    try:
        if isinstance(values, Sized) and not isinstance(values, Mapping):
            _check_length(len(values))
            return pd.Series(values).reset_index(drop=True)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"column {shown(name)}: {shown(values)} is not usable. Give a flat list.")


def _check_length(rows: int) -> None:
    if rows > limits.POINTS:
        raise InputError(
            f"its {rows:,} rows are past the limit of {limits.POINTS:,}. Use fewer; snapshots can"
            " be tallied in a column `count`."
        )
    if not rows:
        raise InputError("there are no rows, so there is nothing to fit. Add some.")


def _cells(column: Any) -> Cells:
    with suppress(OverflowError):
        column = column.infer_objects()  # numbers are much quicker to read than their text
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        # Changes of the clock must not stretch an interval, but midnights are plain dates.
        local = column.dt.tz_localize(None)
        is_daily = local.dt.normalize().equals(local)
        column = local if is_daily else column.dt.tz_convert(None)
    if column.dtype.kind in "iuf":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    if column.dtype.kind in "mM":
        return np.asarray(column.to_numpy())
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return np.array(["" if absent else _text(value) for value, absent in pairs], dtype=object)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a number with hundreds of digits"
    if isinstance(value, float | int | Decimal | numbers.Real) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))
    return str(value)
