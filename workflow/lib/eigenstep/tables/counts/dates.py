"""Dates as people write them. A day and a month are never told apart by a guess."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.tables.counts.table import Column

Dates = NDArray[Any]  # of datetime64

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: month for month, name in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?", re.ASCII)
_CLOCK = re.compile(
    r"[T,\s]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ", re.IGNORECASE)
_YEAR, _SMALL, _NAME = r"(?P<year>\d{4})", r"\d\d?", r"(?P<name>[a-z]{3,9})"
_DAY, _MONTH = rf"(?P<day>{_SMALL})(?:st|nd|rd|th)?", rf"(?P<month>{_SMALL})"
_FORMS = [
    re.compile(r"(?:[-/., ]+)".join(parts) + r"\.?", re.IGNORECASE | re.ASCII)
    for parts in (
        (_YEAR, _MONTH, _DAY),
        (rf"(?P<first>{_SMALL})", rf"(?P<second>{_SMALL})", _YEAR),
        (_DAY, _NAME, _YEAR),
        (_NAME, _DAY, _YEAR),
        (_YEAR, _NAME, _DAY),
        (_NAME, _YEAR),
        (_YEAR, _NAME),
        (rf"{_YEAR}[-/](?P<month>\d\d)",),
        (rf"{_MONTH}[-/.]{_YEAR}",),
        (rf"{_DAY}{_NAME}{_YEAR}",),
    )
]
_EPOCH, _TICK = datetime(1970, 1, 1), timedelta(microseconds=1)
_FIX = "Write dates year first, like 2020-03-15"


def is_date(cell: str) -> bool:
    return _fields(cell) is not None


def parse_dates(column: Column) -> Dates:
    """The dates in a column of text; in UTC, if they have offsets."""
    texts = column.cells.tolist()
    rows: dict[str, int] = {}  # where each is first
    for row, text in enumerate(texts):
        rows.setdefault(text, row)
    written = {text: _fields(text) for text in rows if not _ISO.fullmatch(text)}
    fields = {}
    for text, parts in written.items():
        if parts is None:
            raise column.error(rows[text], f"is not a date with a year of four digits. {_FIX}.")
        fields[rows[text]] = parts
    _check_months(column, fields, len(rows))
    day_first = _is_day_first(column, fields)
    ticks: dict[str, int] = {}
    zoned: dict[bool, int] = {}  # the first row with an offset, and the first without
    for text in rows:
        try:
            parts = written.get(text)
            date = _date(parts, day_first) if parts else datetime.fromisoformat(text)
            zoned.setdefault(date.tzinfo is not None, rows[text])
            date = date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
        except (ValueError, OverflowError):
            raise column.error(rows[text], f"is not in the calendar. {_FIX}.") from None
        ticks[text] = (date - _EPOCH) // _TICK
    if len(zoned) > 1:
        raise column.error(
            zoned[False],
            f"has no time zone, but {column.places[zoned[True]]} has. Give one to all, or to none.",
        )
    return np.array([ticks[text] for text in texts]).astype("datetime64[us]")


def _fields(cell: str) -> dict[str, Any] | None:
    if len(cell) > 80:
        return None
    text = _WEEKDAY.sub("", " ".join(cell.split()))
    clock = _CLOCK.search(text)
    text = text[: clock.start()] if clock else text
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts: dict[str, Any] = match.groupdict() | {"clock": clock}
            if "name" in parts:
                parts["month"] = _MONTHS.get(parts["name"].lower())
            return parts if parts.get("month", "") is not None else None
    return None


def _check_months(column: Column, fields: dict[int, dict[str, Any]], distinct: int) -> None:
    """A month with no day stands for its first, if every date is one."""
    months = {row: parts for row, parts in fields.items() if not {"day", "first"} & set(parts)}
    if not months:
        return
    if len(months) < distinct:
        raise column.error(min(months), f"has no day, but other dates have. {_FIX}.")
    if all(
        "name" not in parts and int(parts["month"]) == (int(parts["year"]) + 1) % 100
        for parts in months.values()
    ):
        raise column.error(
            min(months), "could be a season. Write a season as one year, and a month as 2010-11-01."
        )


def _is_day_first(column: Column, fields: dict[int, dict[str, Any]]) -> bool:
    """One order holds for the column, and a number above 12 settles it."""
    pairs = {row: (int(f["first"]), int(f["second"])) for row, f in fields.items() if "first" in f}
    days = [row for row, (first, second) in pairs.items() if first > 12 >= second]
    months = [row for row, (first, second) in pairs.items() if second > 12 >= first]
    if days and months:
        raise column.error(
            months[0], f"has the month first, but {column.places[days[0]]} has the day. {_FIX}."
        )
    doubtful = [row for row, pair in pairs.items() if pair[0] != pair[1] and max(pair) <= 12]
    if doubtful and not (days or months):
        (first, second), year = pairs[doubtful[0]], fields[doubtful[0]]["year"]
        raise column.error(
            doubtful[0],
            f"is ambiguous: its day and month could be swapped, and no other date settles it. Write"
            f" the dates year first ({year}-{second:02}-{first:02} or {year}-{first:02}-"
            f"{second:02}), or with the month's name.",
        )
    return bool(days)


def _date(parts: dict[str, Any], day_first: bool) -> datetime:
    day, month = parts.get("day", 1), parts.get("month")
    if "first" in parts:
        day, month = (parts["first"], parts["second"])[:: 1 if day_first else -1]
    text = f"{parts['year']}-{int(month or 0):02}-{int(day):02}"
    if not parts["clock"]:
        return datetime.fromisoformat(text)
    hour, minute, second, half, zone = parts["clock"].groups()
    if half and int(hour) <= 12:
        hour = int(hour) % 12 + 12 * (half.lower() == "p")
    zone = "Z" if zone and zone.isalpha() else zone or ""
    return datetime.fromisoformat(f"{text}T{int(hour):02}:{minute}:{second or '00'}{zone}")
