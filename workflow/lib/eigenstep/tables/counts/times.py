"""A column of times: numbers as they are, and dates as the time since the earliest."""

import re
from dataclasses import replace

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, choice, folded, shown
from eigenstep.tables.cells import Duration
from eigenstep.tables.counts.dates import Dates, is_date, parse_dates
from eigenstep.tables.counts.table import Column
from eigenstep.tables.counts.values import explain_ambiguous, missing, numbers
from eigenstep.tables.routes import Route

_DAY = 86_400
_YEAR = 365.25 * _DAY
SECONDS = {
    "year": _YEAR,
    "month": _YEAR / 12,
    "week": 7 * _DAY,
    "day": _DAY,
    "hour": 3600,
    "minute": 60,
    "second": 1,
}
_MONTHS = {"year": 12, "month": 1}
STATIONARY = {"inf", "+inf", ".inf", "infinity", "∞", "stationary"}
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")  # 20200315
_DOTTED_MONTH = re.compile(r"(0[1-9]|1[0-2])\.(19|20)\d\d")  # 03.2020
_SERIALS = (10_000, 80_000)  # a spreadsheet's numbers for the days from 1927 to 2119
_CLOCK = re.compile(r"\d+:\d\d(:\d\d(\.\d+)?)?")


def checked_unit(unit: object, route: Route) -> str | None:
    if unit is None:
        return None
    try:
        singular = folded(unit).removesuffix("s")
        return singular if singular in SECONDS else choice(unit, SECONDS, "unit")
    except InputError as error:
        raise InputError(f"{route.key('time_unit')}: {error}") from None


def stated_unit(column: Column, unit: str | None) -> str:
    """The one that was given, or that the heading names, as `Year` and `time (days)` do."""
    words = {word.removesuffix("s") for word in re.findall("[a-z]+", column.heading.lower())}
    named = words & SECONDS.keys()
    return unit or (
        named.pop() if len(named) == 1 and words <= {"t", "time", "in", *SECONDS} else ""
    )


def read_times(column: Column, unit: str | None, snapshots: bool) -> tuple[Floats, list[str]]:
    """The times, with inf for the stationary law, and notes on how they were read."""
    if (absent := missing(column)).any():
        raise InputError(
            f"{column.place(int(absent.argmax()))}: the time is missing. Fill it in; or remove the"
            " row, if it is a total or has no date."
        )
    column.check_values()
    stationary = np.zeros(len(absent), dtype=bool)
    if column.is_text:
        stationary[:] = [cell.lower() in STATIONARY for cell in column.cells]
    elif column.cells.dtype.kind == "f":
        stationary = column.cells == np.inf
    if stationary.any() and not snapshots:
        raise column.error(
            int(stationary.argmax()),
            "stands for the stationary law, which only independent cells can follow. Set"
            f" {column.route.snapshots}, or give a finite time.",
        )
    times, notes = np.full(len(absent), np.inf), list[str]()
    if not stationary.all():
        times[~stationary], notes = _finite_times(column.take(~stationary), unit)
    if snapshots and (times < 0).any():
        raise column.error(
            int((times < 0).argmax()), "is negative. Count a snapshot's time from the start, at 0."
        )
    return times + 0.0, notes


def _finite_times(column: Column, unit: str | None) -> tuple[Floats, list[str]]:
    if (seconds := _durations(column)) is not None:
        return seconds / SECONDS[_needed(unit, column, "a duration")], []
    if column.cells.dtype.kind == "M":
        return _elapsed(column.cells, column, unit)
    if column.is_text and _are_dates(column):
        return _elapsed(parse_dates(column), column, unit)
    values = numbers(column)
    if (wrong := ~np.isfinite(values)).any():
        row = int(wrong.argmax())
        if column.is_text and is_date(column.cells[row]):
            raise column.error(row, "is a date, but other times are numbers. Use one kind.")
        if column.is_text and _CLOCK.fullmatch(column.cells[row]):
            raise column.error(
                row,
                "could be a time of day or a duration. Write a duration as a number, or format it"
                " as [h]:mm in a workbook. Give a time of day its date, like 2020-03-15 14:30.",
            )
        if column.is_text and type(column.cells[row]) is str and column.cells[row].count(".") < 2:
            explain_ambiguous(column, row)
        raise column.error(
            row,
            "is not a time. Write a number like 1989 or 2.5, or a date with its whole year, like"
            " 2020-03-15.",
        )
    return _from_numbers(values, column, unit)


def _durations(column: Column) -> Floats | None:
    """In seconds, if the column holds durations."""
    cells = column.cells
    if cells.dtype.kind == "m":
        return np.asarray(cells / np.timedelta64(1, "s"))
    if not column.is_text or not any(isinstance(c, Duration) and not c.is_clock for c in cells):
        return None
    for row, cell in enumerate(cells):
        if not isinstance(cell, Duration) and cell != "0":
            raise column.error(row, "is not a duration, but other times are. Format all as [h]:mm.")
    return np.array([cell.seconds if isinstance(cell, Duration) else 0.0 for cell in cells])


def _are_dates(column: Column) -> bool:
    cells = column.cells
    if all(_DOTTED_MONTH.fullmatch(cell) for cell in cells):
        return any(cell.startswith("0") for cell in cells)
    # By the majority, so that an error names the odd cell. 5.1234 is a number.
    sample = cells[:: 1 + len(cells) // 100]
    dates = sum(is_date(cell) and not re.fullmatch(r"\d+\.\d+", cell) for cell in sample)
    return 2 * dates >= len(sample)


def _from_numbers(values: Floats, column: Column, unit: str | None) -> tuple[Floats, list[str]]:
    """Numbers are kept, unless they are dates in disguise."""
    name = shown(column.heading)
    if all(_COMPACT.fullmatch(f"{value:.15g}") for value in values):
        texts = [_COMPACT.sub(r"\1-\2-\3", f"{value:.15g}") for value in values]
        dates = parse_dates(replace(column, cells=np.array(texts, dtype=object)))
        return _elapsed(dates, column, unit)
    is_dated = re.search(r"(?<![a-z])dat(e|um)", column.heading.lower())
    if is_dated and _SERIALS[0] < values.min() and values.max() < _SERIALS[1]:
        note = f"The column {name} seems to hold a spreadsheet's numbers for dates"
        if unit is None:
            fix = column.route.setting("time_unit", "day")
            return values, [f"{note}, which count days. To read them as dates, set {fix}."]
        dates = np.datetime64(column.epoch, "s") + np.round(values * _DAY).astype("timedelta64[s]")
        times, notes = _elapsed(dates, column, unit)
        return times, [f"{note}, and was read so.", *notes]
    if unit is None:
        return values, []
    option = column.route.name("time_unit")
    return values, [f"The times in {name} are numbers, kept as they are: {option} is for dates."]


def _elapsed(dates: Dates, column: Column, unit: str | None) -> tuple[Floats, list[str]]:
    unit = _needed(unit, column, "a date")
    dates = dates.astype("datetime64[us]")
    start, months = dates.min(), dates.astype("datetime64[M]")
    origin = np.datetime_as_string(start, unit="auto")
    note = f"t is the time in {unit}s since {origin}, the earliest date"
    if unit in _MONTHS:
        # Counts on each first of June are whole years apart, whatever the leap days.
        if (dates - months == dates[0] - months[0]).all():
            return (months - months.min()).astype(float) / _MONTHS[unit], [f"{note}."]
        note += f"; a {unit} is {SECONDS[unit] / _DAY:g} days"
    return (dates - start) / np.timedelta64(1, "s") / SECONDS[unit], [f"{note}."]


def _needed(unit: str | None, column: Column, what: str) -> str:
    if unit is None:
        raise column.error(
            0,
            f"is {what}. Give the unit of your rates, as in"
            f" {column.route.setting('time_unit', 'day')}. Choose from: {', '.join(SECONDS)}.",
        )
    return unit
