"""Unused columns that may be the true counts or times, or that are meant as parameters."""

import itertools
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inputs import Floats, Integers, matching, shown
from eigenstep.tables.counts.columns import listed, names_times, stem
from eigenstep.tables.counts.table import Column, Table
from eigenstep.tables.counts.times import read_times
from eigenstep.tables.counts.topics import topic_of
from eigenstep.tables.counts.values import missing, numbers
from eigenstep.tables.headings import with_unit

_SAMPLE = 1000  # rows compared, since the text of a long column is slow to read
_MOST_PARTS = 10  # each subset of them is tried as the terms of a total
_FEWEST_STEPS = 2  # over which a sum must stay constant; over one, it can by chance


def count_doubts(counts: Counts, n: Column, others: list[Column]) -> list[str]:
    """For counts taken by their heading alone: n is often a sample size, and N a fixed total.

    The unused columns, `others`, are in the order of `counts`.
    """
    rows, later = _sample(counts), counts.later
    values = _numeric(others, rows, counts.n[rows])
    whole = {name: x for name, x in values.items() if _varies_in_whole_numbers(x)}
    is_constant = later.size > 0 and (counts.n[later] == counts.n[later - 1]).all()
    name, keep = shown(n.heading), n.route.columns(n=n.heading)
    if is_constant and later.size >= _FEWEST_STEPS and (parts := _parts(counts.n[rows], whole)):
        raise InputError(
            f"the column {name} never changes, and is the sum of {listed(parts)}, so it seems to be"
            f" a fixed total. Name the counts to fit, as in {n.route.columns(n=parts[0])}; or to"
            f" fit the total, set {keep}."
        )
    rivals = [name for name, x in values.items() if topic_of(name) == "count" and (x != 1).any()]
    if is_constant or stem(n.heading) == "n":
        rivals += [name for name in whole if _may_be_counts(name, whole[name])]
    if not rivals:
        return []
    return [
        f"The column {name}{', which never changes,' * bool(is_constant)} was read as the counts,"
        f" and not {listed(rivals)}. If {shown(rivals[0])} holds them, set"
        f" {n.route.columns(n=rivals[0])}; to confirm {name}, set {keep}."
    ]


def time_doubts(counts: Counts, t: Column, others: list[Column]) -> list[str]:
    """For times taken by their heading alone: T may be a temperature, and t a row's number."""
    rows = _sample(counts)
    for column in (column.take(rows) for column in others if names_times(column.heading)):
        with suppress(InputError):
            if not _is_same_clock(counts.t[rows], read_times(column, "day", False)[0]):
                return [
                    f"The column {shown(t.heading)} was read as the times, and"
                    f" {shown(column.heading)} does not keep step with it. If that holds them, set"
                    f" {t.route.columns(t=column.heading)}; to confirm {shown(t.heading)}, set"
                    f" {t.route.columns(t=t.heading)}."
                ]
    return []


def parameter_doubts(table: Table, found: dict[str, int], parameters: Collection[str]) -> list[str]:
    """The model never takes a value from the data."""
    doubts, known = [], list(parameters)
    roles = {index: role for role, index in found.items()}
    for index, heading in enumerate(table.headings):
        role = roles.get(index)
        if role is None:
            unit = with_unit(heading, known)
            if name := unit.name if unit else matching(heading, known):
                doubts.append(
                    f"The column {shown(heading)} was not used: the parameter {name} comes from the"
                    " model, never from the data. Give its value there, as a schedule if it changes"
                    " in time, and remove or rename the column."
                )
        elif heading in known and role not in table.route.named:
            doubts.append(
                f"The column {shown(heading)} was read as {role}, and not as the parameter"
                f" {heading}. If it is the parameter, remove it and name the column that holds"
                f" {role}; if not, set {table.route.columns(**{role: heading})}."
            )
    return doubts


def _sample(counts: Counts) -> Integers:
    return np.arange(0, counts.n.size, 1 + counts.n.size // _SAMPLE)


def _numeric(columns: list[Column], rows: Integers, n: Integers) -> dict[str, Floats]:
    """By heading, those that hold mostly numbers, and not the same as `n`."""
    found = {}
    for column in (column.take(rows) for column in columns if column.heading):
        values = numbers(column)
        if 2 * np.isfinite(values).sum() > (~missing(column)).sum() and (values != n).any():
            found[column.heading] = values
    return found


def _varies_in_whole_numbers(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool((known == np.floor(known)).all() and 0 <= known.min() < known.max())


def _may_be_counts(heading: str, values: Floats) -> bool:
    """Under a heading that says nothing, or under one like Population if few of them repeat."""
    if values.min() <= 1 and (np.diff(np.sort(values)) == 1).all() and len(heading) > 1:
        return False  # they number the rows; but a letter such as I may name a compartment
    if (topic := topic_of(heading)) == "series":
        return 2 * np.unique(values).size > values.size
    return topic is None and not names_times(heading)


def _parts(total: Integers, columns: dict[str, Floats]) -> list[str]:
    """The headings of columns that add up to `total`, wherever all of them are filled."""
    names = sorted(columns, key=lambda name: topic_of(name) not in (None, "count"))[:_MOST_PARTS]
    for size in range(2, len(names) + 1):
        for parts in itertools.combinations(names, size):
            sums = np.sum([columns[name] for name in parts], axis=0)
            filled = np.isfinite(sums)
            if filled.sum() > _FEWEST_STEPS and (sums == total)[filled].all():
                return list(parts)
    return []


def _is_same_clock(t: Floats, other: Floats) -> bool:
    """Whether `other` is `t` in another unit or from another origin, or tells no times apart."""
    finite = np.isfinite(t)
    t, other = t[finite], other[finite]
    if np.unique(other).size < 2:
        return True
    if (distinct := np.unique(t)).size < 2:
        return False
    # A tenth of a mean step allows for rounding, and for months of unequal length.
    with np.errstate(all="ignore"):
        gaps = (t - t.min()) / np.ptp(t) - (other - other.min()) / np.ptp(other)
    return bool(np.abs(gaps).max() <= 0.1 / (distinct.size - 1))
