"""Rows that sum up the counts, and so must not be taken for some."""

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.tables.cells import NoValue
from eigenstep.tables.counts.table import Column, Table
from eigenstep.tables.counts.values import Mask, missing, numbers
from eigenstep.tables.total_words import FILLERS, KEYWORDS, MEANS, SUMS, words

_TOTALS = SUMS | MEANS
_ALSO_FILLERS = FILLERS | words("all count counts cells year years")
_POOLED = SUMS | words("all overall combined pooled")
_MOST_POOLED = 5  # each is compared with the whole table
_LONGEST_LABEL = 60


def find_summaries(table: Table, found: dict[str, int]) -> tuple[Mask, list[str]]:
    """The rows to leave out, and notes on them and on those in doubt.

    A word like Total in place of a number is enough. Beside a time, the count must match too.
    """
    columns = {role: table.column(index) for role, index in found.items()}
    t, amount = columns["t"], columns.get("count", columns["n"])
    dropped = _in_place_of_numbers(t, columns["n"])
    labels = [columns["series"]] if "series" in columns else []
    labels += table.others(found.values())
    notes = []
    for label in labels:
        named = labelled(label, loosely=False)
        if not named.any() or (named | dropped).all():
            continue
        dropped |= named & (missing(t) | missing(amount))
        named &= ~dropped
        dropped |= _matching(named, ~named & ~dropped, t, numbers(amount))
        if (doubtful := named & ~dropped).any():
            error = label.error(
                int(doubtful.argmax()),
                "names a total or a mean, but its count does not match the other rows. Remove the"
                " row; or if it is a count, change the label.",
            )
            if label is columns.get("series"):
                raise error
            notes.append(f"{error} It was kept.")
    if "series" in columns:
        dropped |= _pooled(columns["series"], ~dropped, t, amount)
    if dropped.any():
        notes.append(f"Left out as a total or other summary: {t.places.take(dropped).listed()}.")
    elif _ends_in_sums(t, amount):
        notes.append(
            f"The time and the count in {t.places[-1]} are the sums of those above. It was kept;"
            " remove it if it is a total."
        )
    return dropped, notes


def _in_place_of_numbers(t: Column, n: Column) -> Mask:
    """A formula such as =SUM(C2:D2) with no result is no label, if the row has a time or count."""
    in_t, in_n = labelled(t, loosely=True), labelled(n, loosely=True)
    rows = in_t | in_n
    for row in np.flatnonzero(in_t != in_n):
        own, other = (t, n) if in_t[row] else (n, t)
        if isinstance(own.cells[row], NoValue):
            rows[row] = not any(map(str.isdigit, other.cells[row]))
    return rows


def labelled(column: Column, loosely: bool) -> Mask:
    """Total Creek can be a site, and Max an observer, but neither can be a time."""
    if not column.is_text:
        return np.zeros(len(column.cells), dtype=bool)

    def is_summary(cell: str) -> bool:
        if cell[:1].isdigit() and cell[-1].isdigit():  # a quick way past numbers and dates
            return False
        label = words(cell)
        if loosely:
            return bool(label & _TOTALS) or (cell.isalpha() and label <= KEYWORDS - {"n"})
        return bool(label & _TOTALS) and label <= _TOTALS | _ALSO_FILLERS

    hits = {cell for cell in set(column.cells) if len(cell) <= _LONGEST_LABEL and is_summary(cell)}
    return np.array([cell in hits for cell in column.cells], dtype=bool)


def _matching(named: Mask, data: Mask, t: Column, values: Floats) -> Mask:
    """The named rows that hold the sum or mean of the data at their time, or of all above."""
    data = data & np.isfinite(values)
    _, time = np.unique(t.cells, return_inverse=True)
    sums = np.bincount(time, np.where(data, values, 0))[time]
    sizes = np.bincount(time, data)[time]
    matches = np.zeros(len(values), dtype=bool)
    closing = np.cumsum(data) == data.sum()
    for total, size in ((sums, sizes), (values[data].sum(), closing * data.sum())):
        is_mean = np.abs(values - total / np.maximum(size, 1)) <= 0.5  # it may be rounded
        matches |= (size > 0) & ((values == total) | is_mean)
    return named & matches


def _pooled(series: Column, data: Mask, t: Column, amount: Column) -> Mask:
    """A series such as All sites or Island total, if it sums up the others in every row."""
    pooled = np.zeros(len(data), dtype=bool)
    names = set(series.cells[data]) if series.is_text else set()
    suspects = sorted(name for name in names if words(name[:_LONGEST_LABEL]) & _POOLED)
    for name in suspects[:_MOST_POOLED]:
        values = numbers(amount)
        own = data & (series.cells == name) & np.isfinite(values)
        if (_matching(own, data & ~own & ~pooled, t, values) == own).all():
            pooled |= own
    return pooled


def _ends_in_sums(t: Column, amount: Column) -> bool:
    """As a row of sums does, if it has no label. From three rows on, that is rarely chance."""
    if len(t.cells) <= 3:
        return False
    with np.errstate(all="ignore"):
        return all(
            0 < (values := numbers(column))[-1] == np.nansum(values[:-1]) < np.inf
            for column in (amount, t)
        )
