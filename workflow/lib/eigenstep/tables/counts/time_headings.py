"""Headings that are times, such as 2015, Day 3, 10 h or a date."""

import re
from dataclasses import replace

import numpy as np

from eigenstep.inputs import MINUS_SIGNS, Floats, shown
from eigenstep.tables.cells import Duration
from eigenstep.tables.counts.dates import is_date
from eigenstep.tables.counts.table import Column
from eigenstep.tables.counts.times import SECONDS, STATIONARY, read_times
from eigenstep.tables.counts.values import numbers

_SPELLINGS = {
    "year": "y yr yrs year years",
    "month": "mo month months",
    "week": "w wk wks week weeks",
    "day": "d day days dpi",
    "hour": "h hr hrs hour hours hpi",
    "minute": "min mins minute minutes",
    "second": "s sec secs second seconds",
    "generation": "gen generation generations",
    "m": "m",  # minutes or months, so it is never converted
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# Before a number, a single letter is as often a well or a site: H1, S2. R writes 2015 as X2015.
_BEFORE = "|".join(word for word in _UNITS if len(word) > 1)
_TIME = re.compile(
    rf"(?:(?P<before>{_BEFORE})[ _.]?|(?:time|t|x)[ _=:]*|(?:y|n|counts?)[ _.]?(?=\d{{4}}$)|d)?"
    r"(?P<number>[-+]?\d+(?:[.,]\d+)?)"
    rf"(?:[ _.-]?[(\[]?(?P<after>{'|'.join(_UNITS)})\.?[)\]]?)?",
    re.IGNORECASE | re.ASCII,
)
_SMALL = re.compile(r"[-+]?\d{1,3}([.,]\d+)?")


def is_time(heading: str) -> bool:
    return (
        bool(_parts(heading))
        or is_date(heading)
        or isinstance(heading, Duration)
        or heading.lower() in STATIONARY
    )


def is_plainly_time(heading: str) -> bool:
    """A year, a date or a number with a unit, which a count is not mistaken for."""
    if heading.isdecimal():
        return len(heading) == 4 and heading[:2] in ("18", "19", "20")
    return is_time(heading) and not _SMALL.fullmatch(heading)


def heading_times(
    column: Column, unit: str | None, snapshots: bool
) -> tuple[Floats, str, list[str]]:
    """From a column whose cells are the headings: the times, their unit or "", and notes."""
    parts = [_parts(cell) for cell in column.cells]
    units = [part[1] if part else "" for part in parts]
    bare = [
        part[0] if part and part[0] != cell else cell  # a workbook's cell keeps its type
        for part, cell in zip(parts, column.cells, strict=True)
    ]
    plain = replace(column, cells=np.array(bare, dtype=object))
    if not (stated := sorted(set(units) - {""})):
        times, notes = read_times(plain, unit, snapshots)
        return times, unit or "", notes
    for row, value in enumerate(numbers(plain)):
        if not units[row] and value != 0 and bare[row].lower() not in STATIONARY:
            raise column.error(row, "has no unit, but other headings have. Give one to each.")
    times, notes = read_times(plain, None, snapshots)
    if len(stated) == 1 and unit in (None, stated[0]):
        return times, stated[0] if stated[0] in SECONDS else "", notes
    for row, each in enumerate(units):
        if each and each not in SECONDS:
            raise column.error(
                row, f"cannot be converted. Write its unit as one of: {', '.join(SECONDS)}."
            )
    if unit is None:
        first, second = (units.index(each) for each in stated[:2])
        raise column.error(
            second,
            f"is in {stated[1]}s, but {shown(column.cells[first])} is in {stated[0]}s. Give the"
            f" unit of your rates, as in {column.route.setting('time_unit', stated[0])}.",
        )
    seconds = times * [SECONDS[each or unit] for each in units]
    return seconds / SECONDS[unit], unit, [f"The times in the header were converted to {unit}s."]


def _parts(heading: str) -> tuple[str, str] | None:
    """The number, and the unit or ""."""
    match = _TIME.fullmatch(" ".join(heading[:200].translate(MINUS_SIGNS).split()))
    if not match:
        return None
    return match["number"], _UNITS.get((match["after"] or match["before"] or "").lower(), "")
