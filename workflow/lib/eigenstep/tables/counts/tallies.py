"""Whether a row of snapshots stands for one cell, or for as many as a column says."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inputs import Integers, shown
from eigenstep.tables.counts.columns import stem
from eigenstep.tables.counts.table import Column
from eigenstep.tables.counts.topics import topic_of
from eigenstep.tables.counts.values import missing, numbers, whole_numbers

_LONG_RUN = 7  # a tally does not rise by exactly 1 this many times by chance
_MANY_CELLS = 20  # a histogram has no empty bin between two that hold this many


def unused_tally_doubts(counts: Counts, others: list[Column]) -> list[str]:
    """A tally under a heading that we do not know would be lost."""
    within = _within_samples(counts)
    is_histogram = not (within & (np.diff(counts.n) == 0)).any()
    for column in others:
        topic = topic_of(column.heading)
        # Beside a histogram, Wells or Quadrats is a number of them, and not the name of one.
        if not column.heading or topic == "identifier" or (topic == "series" and not is_histogram):
            continue
        if not len((filled := column.take(~missing(column))).cells):
            continue
        name, none = shown(column.heading), column.route.columns(count=None)
        with suppress(InputError):
            whole_numbers(filled)
            return [
                f"Each row was read as one cell. If {name} holds numbers of cells, set"
                f" {column.route.columns(count=column.heading)}; if not, set {none}."
            ]
        if is_histogram and within.sum() > 1 and topic is None and (numbers(filled) >= 0).all():
            return [
                f"Each row was read as one cell. If {name} holds shares of the cells, replace them"
                f" by numbers of cells, in a column named count; if not, set {none}."
            ]
    return []


def tally_doubts(counts: Counts, tally: Column, n: Column, is_first: bool) -> list[str]:
    """For a tally taken by its heading alone, which may hold a cell's number or its total reads.

    `tally` is in the order of `counts`. `is_first` says that it stands before the times and the
    counts, `n`.
    """
    if (counts.cells == 1).all():
        return []
    name = shown(tally.heading)
    fix = (
        f"If each row is one cell, set {tally.route.columns(count=None)}; to confirm the tally, set"
        f" {tally.route.columns(count=tally.heading)}."
    )
    # The rows of each sample, which is one series at one time, in the order of the file.
    order = np.lexsort((tally.places.positions, counts.t, counts.series))
    within, is_plain = _within_samples(counts), stem(n.heading) == "n"
    rises, moves = (np.diff(values[order])[within] for values in (counts.cells, counts.n))
    is_sorted = (moves > 0).all() or (moves < 0).all()
    if is_swapped := _is_swapped(counts, within):
        swap = tally.route.columns(n=tally.heading, count=n.heading)
        fix = f"If {shown(n.heading)} holds the numbers of cells, set {swap}. {fix}"
    if rises.size >= _LONG_RUN and (rises == 1).all() and not is_sorted:
        raise InputError(
            f"the column {name} rises by 1 from row to row, so it seems to number the cells, and"
            f" not to say how many each row stands for. {fix}"
        )
    gaps, fewer = np.diff(counts.n), np.minimum(counts.cells[1:], counts.cells[:-1])
    in_file = counts.cells[np.argsort(tally.places.positions)]
    is_rising = (rises.size > 1 and (rises > 0).all()) or _is_rising(in_file)
    for is_odd, sign in (
        (is_rising and not (rises.size and is_sorted), "it rises from row to row, as IDs do"),
        (is_first and stem(tally.heading) == "cells" and rises.all(), "it comes first, as IDs do"),
        ((within & (gaps == 0)).any(), "some rows have the same time and count"),
        (
            (within & (gaps > 1) & (fewer >= _MANY_CELLS)).any(),
            "counts between the common ones never occur",
        ),
        (rises.size > 1 and not rises.any(), "it is the same throughout each sample"),
        (
            not is_plain and not (rises.size and is_sorted),
            "the rows are not in a histogram's order",
        ),
        (is_swapped, "its values run like the bins of a histogram"),
        (counts.n.size > 2 and not within.any(), "each sample has a single row"),
    ):
        if is_odd:
            return [
                f"Each row was weighted by {name}, as a number of cells"
                f" ({sum(counts.cells.tolist()):,} in all), but {sign}. {fix}"
            ]
    return []


def _within_samples(counts: Counts) -> NDArray[np.bool_]:
    """Whether each row and the next are of one series at one time."""
    return np.asarray((np.diff(counts.series) == 0) & (counts.t[1:] == counts.t[:-1]))


def _is_swapped(counts: Counts, within: NDArray[np.bool_]) -> bool:
    """Whether the tallies are distinct and close together, as bins are, and the counts are not."""
    steps = np.diff(counts.cells[np.lexsort((counts.cells, counts.t, counts.series))])[within]
    gaps = np.diff(counts.n)[within]
    return bool(
        steps.size > 1 and steps.all() and np.median(steps) == 1 and (gaps != 1).mean() > 0.5
    )


def _is_rising(values: Integers) -> bool:
    return values.size > 2 and bool((np.diff(values) > 0).all())
