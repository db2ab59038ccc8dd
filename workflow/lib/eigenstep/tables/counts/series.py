"""Which series each count belongs to, and whether the series make sense."""

import itertools

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inputs import Integers, shown
from eigenstep.tables.counts.columns import listed
from eigenstep.tables.counts.layouts import numbers_visits, observe_advice
from eigenstep.tables.counts.table import Column
from eigenstep.tables.counts.topics import topic_of
from eigenstep.tables.counts.values import missing, numbers

_ZIGZAG = 1.5  # how many times as long the steps are when series are merged, at least
_MOST_DOUBTS = 2
_MOST_KEYS = 6  # columns whose subsets are tried as the names of the series


def series_of(column: Column) -> tuple[list[str], Integers, list[str]]:
    """The sorted names, the index of each row's, and a note if two names nearly agree."""
    column.check_values()
    names, series = coded(column)
    if "" in names and len(names) > 1:
        row = int((series == names.index("")).argmax())
        raise InputError(f"{column.place(row)}: the series has no name. Give one in every row.")
    seen: dict[str, str] = {}
    for name in names:
        if (twin := seen.setdefault("".join(name.casefold().split()), name)) != name:
            note = (
                f"{shown(twin)} and {shown(name)} are two series. If they are one, spell it alike."
            )
            return names, series, [note]
    return names, series, []


def check_distinct_times(counts: Counts, t: Column, others: list[Column], keys: list[str]) -> None:
    """`t` and the unused columns, `others`, are in the order of `counts`.

    `keys` are the headings that name the series so far.
    """
    later = counts.later
    repeats = later[counts.t[later] == counts.t[later - 1]]
    if not repeats.size:
        return
    row = int(repeats[0])
    name = counts.names[counts.series[row]]
    fix = (
        f"If they are repeat counts, set {t.route.name('observe')}. Keep one if not; or if the"
        f" rows are independent cells, set {t.route.snapshots}."
    )
    labels = _telling_apart(others, counts)
    if visits := [label for label in labels if numbers_visits(label)]:
        fix = f"If {shown(visits[0])} tells repeat counts apart, {observe_advice(t.route)}"
    elif labels:
        setting = t.route.columns(series=keys + labels if keys or labels[1:] else labels[0])
        fix = (
            f"If {' and '.join(map(shown, labels))} tell{'s' * (len(labels) == 1)} the series"
            f" apart, set {setting}; or keep one."
        )
    raise t.error(
        row,
        f"is also the time in {counts.rows[row - 1]}, which makes two counts at one time"
        f"{f' in the series {shown(name)}' if name else ''}. {fix}",
    )


def empty_series_doubts(column: Column) -> list[str]:
    if not missing(column).all():
        return []
    return [
        f"The column {shown(column.heading)} is empty, so all rows were read as one series. Fill it"
        f" in; or if they are one, set {column.route.columns(series=None)}."
    ]


def label_doubts(counts: Counts, others: list[Column]) -> list[str]:
    """Sites that were counted at different times would pass for one series."""
    doubts, later = [], counts.later
    for column in sorted(others, key=lambda column: not is_label(column.heading)):
        topic, (names, codes) = topic_of(column.heading), coded(column)
        changes = (codes[later] != codes[later - 1]).sum()
        if not column.heading or len(names) == len(codes) or not changes:
            continue
        is_grouping = "" not in names and 2 * (np.bincount(codes) > 1).sum() > len(names)
        zigzags = is_grouping and changes >= len(names) and _zigzags(counts, codes)
        found = f"{shown(column.heading)} ({listed(names[:5])}{', ...' * (len(names) > 5)})"
        fix = (
            f"If it tells series apart, set {column.route.columns(series=column.heading)}; if not,"
            f" set {column.route.columns(series='series' if any(counts.names) else None)}."
        )
        if zigzags and topic not in ("time", "count"):
            doubts.append(
                f"Rows that differ in the column {found} were read as one series, though the counts"
                f" jump to and fro with it. {fix}"
            )
        elif is_label(column.heading) or (
            topic in (None, "count") and is_grouping and _holds_words(column)
        ):
            doubts.append(f"Rows that differ in the column {found} were read as one series. {fix}")
    return doubts[:_MOST_DOUBTS]


def is_label(heading: str) -> bool:
    return topic_of(heading) in ("series", "identifier")


def _holds_words(column: Column) -> bool:
    first = column.take(np.array([0]))
    return column.is_text and bool(np.isnan(numbers(first)[0]))


def _zigzags(counts: Counts, codes: Integers) -> bool:
    """Whether the mean step is much shorter once the series are split by `codes`."""
    order = np.lexsort((counts.t, codes, counts.series))
    within = (np.diff(counts.series[order]) == 0) & (np.diff(codes[order]) == 0)
    apart = np.abs(np.diff(counts.n[order]))[within]
    merged = np.abs(counts.n[counts.later] - counts.n[counts.later - 1])
    return apart.size > 0 and bool(merged.mean() > _ZIGZAG * apart.mean())


def _telling_apart(others: list[Column], counts: Counts) -> list[str]:
    """The fewest headings under which the rows of a series at one time differ."""
    usable = []
    for column in others:
        names, codes = coded(column)
        is_named = is_label(column.heading) or numbers_visits(column.heading)
        if "" not in names and len(names) > 1 and (len(names) < len(codes) or is_named):
            usable.append((not is_named, not is_named and not _holds_words(column), column, codes))
    usable.sort(key=lambda each: each[:2])
    # Numbers under an unknown heading may tell rows apart by chance, so they come last.
    likely = [each for each in usable if not each[1]][:_MOST_KEYS]
    groups = [(each,) for each in usable if not each[1]]
    several = (
        x for size in range(2, len(likely) + 1) for x in itertools.combinations(likely, size)
    )
    for group in itertools.chain(groups, several, ((each,) for each in usable if each[1])):
        parts = [counts.series, counts.t, *(each[3] for each in group)]
        if len(set(zip(*(part.tolist() for part in parts), strict=True))) == len(counts.t):
            chosen = [each[2] for each in group]
            return [column.heading for column in others if column in chosen]
    return []


def coded(column: Column) -> tuple[list[str], Integers]:
    if column.is_text:
        names = sorted(map(str, set(column.cells)))
        index = {name: code for code, name in enumerate(names)}
        return names, np.array([index[cell] for cell in column.cells], dtype=np.int64)
    values, codes = np.unique(column.cells, return_inverse=True)
    names = ["" if np.isnan(value) else str(value).removesuffix(".0") for value in values]
    return names, codes.astype(np.int64)
