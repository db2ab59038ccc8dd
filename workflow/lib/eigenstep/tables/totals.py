"""Rows that sum up a table's other rows, told by their label and their values together."""

import math
import re
import statistics
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.tables.sheet import Sheet
from eigenstep.tables.total_words import (
    ALSO_SITES,
    FILLERS,
    KEYWORDS,
    MEANS,
    NAMES,
    SUMS,
    words,
)

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "sum": math.fsum,
    "mean": statistics.fmean,
    "median": statistics.median,
    "minimum": min,
    "maximum": max,
    "deviation": statistics.stdev,
    "variance": statistics.variance,
    "error": lambda column: statistics.stdev(column) / math.sqrt(len(column)),
    "variation": lambda column: statistics.stdev(column) / statistics.fmean(column),
    "range": lambda column: max(column) - min(column),
    "count": len,
}
_TOTALS = ("sum", "mean")
_MOST_DOUBTS = 3  # notes on the last rows that are kept
_MOST_TRAILING = 8  # more rows than this under a summary are another group of points
_NAME = re.compile(r"(?![=#]).*?([^\W\d_]|∑)")
_NO_WORDS = frozenset[str]()
_KEEP = "write the table as {path: ..., verbatim: true}"


@dataclass(slots=True)
class _Entry:
    """A row, as its words and its numbers."""

    line: int
    label: str
    words: frozenset[str]  # of the label, if one of them is a keyword
    cells: tuple[str, ...]
    values: tuple[float | None, ...]

    @property
    def has_only_keywords(self) -> bool:
        return bool(self.words & KEYWORDS) and self.words <= KEYWORDS | FILLERS

    @property
    def says_total(self) -> bool:
        return bool(self.words & (SUMS | MEANS))

    @property
    def is_plain_total(self) -> bool:
        """As `Grand total:` is, and `Total Creek` is not."""
        return self.says_total and self.has_only_keywords


def find_totals(
    sheet: Sheet, numeric: Mapping[int, Sequence[float | None]], labels: Sequence[int]
) -> tuple[set[int], list[str]]:
    """The lines that are not data, and a note on each that is left out or in doubt.

    `numeric` holds the values by the index of their column, and `labels` are indices too. Values
    alone never drop a row: 3 is the sum of 1 and 2, and also the next value of a sweep.
    """
    if not numeric:
        return set(), []
    entries = list(_entries(sheet, numeric, sorted(labels)))
    # A gap in a column of remarks, which follows the numbers, means nothing.
    has_names = min(labels, default=math.inf) < min(numeric)
    suspects = _suspects(entries, has_names)
    notes: list[str] = []
    dropped: set[int] = set()
    for count, entry in enumerate(suspects):
        name = shown(entry.label) if entry.label else "with no label"
        where = f"{sheet.place(entry.line)}: the row {name}"
        if count < limits.TOTAL_ROWS and _sums_up(
            entry, _groups(entry, entries, suspects, dropped)
        ):
            dropped.add(entry.line)
            notes.append(f"{where} sums up other rows, and is left out. To keep it, {_KEEP}.")
        elif entry.is_plain_total and count >= limits.TOTAL_ROWS:
            raise InputError(
                f"{where} is named like a total or a mean, and is past the limit of"
                f" {limits.TOTAL_ROWS} such rows. Remove them; or if they are points, {_KEEP}."
            )
        elif entry.is_plain_total:
            raise InputError(
                f"{where} is named like a total or a mean, but its values do not match the other"
                f" rows. Remove it; or if it is a point, rename it or {_KEEP}."
            )
        elif count >= len(suspects) - _MOST_DOUBTS:
            notes.append(f"{where} is kept as a point. If it sums up other rows, remove it.")
    notes += _trailing_notes(sheet, entries, suspects, dropped)
    *above, last = (entry for entry in entries if entry.line not in dropped)
    if not notes and _looks_like_a_total(last, above):
        notes.append(
            f"{sheet.place(last.line)}: the last row is kept as a point, though it matches the sum"
            f" or the mean of the rows above. If it is one, remove it; if not, {_KEEP} to end this"
            " note."
        )
    return dropped, notes


def _trailing_notes(
    sheet: Sheet, entries: list[_Entry], suspects: list[_Entry], dropped: set[int]
) -> list[str]:
    """A few rows under a table's one block of summaries may be statistics that we do not know."""
    if not dropped or entries[0].line in dropped:
        return []
    first, doubted = min(dropped), {entry.line for entry in suspects}
    below = [entry for entry in entries if entry.line > first and entry.line not in doubted]
    if len(below) > _MOST_TRAILING or any(entry.line < max(dropped) for entry in below):
        return []
    return [
        f"{sheet.place(entry.line)}: the row {shown(entry.label)} follows a summary, and is kept as"
        " a point. If it sums up other rows, remove it."
        for entry in below
    ]


def _entries(
    sheet: Sheet, numeric: Mapping[int, Sequence[float | None]], labels: Sequence[int]
) -> Iterator[_Entry]:
    written = zip(*([cells[index] for _, cells in sheet.rows] for index in numeric), strict=True)
    parsed = zip(*numeric.values(), strict=True)
    for (line, row), cells, values in zip(sheet.rows, written, parsed, strict=True):
        texts = [row[index] for index in labels]
        if None in values:  # with no column of labels, Total stands among the numbers
            texts += [cell for cell, value in zip(cells, values, strict=True) if value is None]
        label, *later = list(filter(_NAME.match, texts)) or [texts[0] if labels else ""]
        # Later labels are mostly remarks, but a region's subtotal has its word there.
        for text in later:
            if _is_sum(words(text)):
                label += f" {text}"
        found = words(label)
        yield _Entry(line, label, _NO_WORDS if found.isdisjoint(KEYWORDS) else found, cells, values)


def _is_sum(label: frozenset[str]) -> bool:
    return bool(label & SUMS) and label <= SUMS | FILLERS


def _suspects(entries: list[_Entry], has_names: bool) -> list[_Entry]:
    """The closing rows that are labelled like a summary or not at all, and any subtotals."""
    end = len(entries)
    while end and (
        (last := entries[end - 1]).says_total
        or last.has_only_keywords
        or (has_names and not last.label)
    ):
        end -= 1
    # N1, SE and Var 2 are sites, unless another summary leads them.
    while end < len(entries) and entries[end].words and entries[end].words <= ALSO_SITES:
        end += 1
    closing = entries[end:] if end else []  # min, mean and max alone are scenarios
    body = entries[: end or None]
    if not all(entry.label for entry in body):
        closing = [entry for entry in closing if entry.label]  # gaps are usual in this table
    totals = list(_subtotals(body))
    return (totals if len(totals) < len(body) else []) + closing


def _subtotals(body: list[_Entry]) -> Iterator[_Entry]:
    """Here Average is more likely a scenario, unless it is the mean of the rows just above."""
    group: list[_Entry] = []
    for entry in body:
        if not entry.words:
            group.append(entry)
            continue
        if entry.words & SUMS or (
            entry.is_plain_total and _could_be_summed(entry, group) and _sums_up(entry, [group])
        ):
            yield entry
        if entry.says_total:
            group = []
        else:
            group.append(entry)


def _groups(
    entry: _Entry, entries: list[_Entry], suspects: list[_Entry], dropped: set[int]
) -> list[list[_Entry]]:
    """What a row could sum up: the points above it, those since a subtotal, or all the others."""
    above = [other for other in entries if other.line < entry.line and other.line not in dropped]
    subtotal, doubted = max(dropped, default=0), {other.line for other in suspects}
    return [
        above,
        [other for other in above if other.line > subtotal],
        [other for other in entries if other.line not in doubted],
    ]


def _sums_up(entry: _Entry, groups: list[list[_Entry]]) -> bool:
    """Whether each of its numbers is a statistic of its column, over one of the groups."""
    filled = [index for index, value in enumerate(entry.values) if value is not None]
    kinds: Collection[str]
    if entry.is_plain_total:
        kinds = _TOTALS  # under Total, rates are often averaged
    else:
        kinds = [kind for kind in NAMES if entry.words & NAMES[kind]] or _TOTALS
        # With less to go by, a mere replicate of the rows above must not count as their mean.
        groups = [group for group in groups if filled and _could_be_summed(entry, group)]
    return any(
        group and all(_matches(entry, group, index, kinds) for index in filled) for group in groups
    )


def _looks_like_a_total(last: _Entry, above: list[_Entry]) -> bool:
    columns = range(len(last.values))
    return _could_be_summed(last, above) and (
        all(_matches(last, above, index, _TOTALS) for index in columns)
        # From three rows on, one sum is already unlikely to be chance.
        or (
            len(above) > 2
            and any(last.values[k] and _matches(last, above, k, ["sum"]) for k in columns)
        )
    )


def _could_be_summed(entry: _Entry, group: list[_Entry]) -> bool:
    return len(group) > 1 and any(other.values != entry.values for other in group)


def _matches(entry: _Entry, group: list[_Entry], index: int, kinds: Collection[str]) -> bool:
    """Whether a cell is one of these statistics of its column, to the digits that it shows."""
    value, cell = entry.values[index], entry.cells[index]
    column = [known for other in group if (known := other.values[index]) is not None]
    if value is None or not column:
        return False
    digits = re.search(r"(?:[.,]([0-9]*))?(?:[eE]([+-]?[0-9]{1,2}))?$", cell)
    places = len(digits[1] or "") - int(digits[2] or 0) if digits else 0
    # A small whole number is rarely a rounded one.
    rounding = 0.5 * 10.0**-places if places or abs(value) >= 10 else 0
    for kind in kinds:
        with suppress(ArithmeticError, statistics.StatisticsError):
            if abs(_STATISTICS[kind](column) - value) <= rounding + 1e-9 * abs(value):
                return True
    return False
