"""The rows and columns of a wide table that sum up the others."""

from collections.abc import Sequence

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.tables.counts.values import Mask
from eigenstep.tables.total_words import ALSO_SITES, FILLERS, KEYWORDS, MEANS, NAMES, SUMS, words

_FILLERS = FILLERS | words("count counts cells year years all per row annual yearly")
_LONGEST_LABEL = 60


def margins(labels: Sequence[str], values: Floats) -> Mask:
    """Which of the rows of `values` are summaries, given a label for each.

    Total or Mean is enough. Max, SE and Total Creek are also names, so they must follow a summary
    or match the other rows.
    """
    said = [words(label) if len(label) <= _LONGEST_LABEL else frozenset() for label in labels]
    plain = np.array([bool(x & KEYWORDS) and x <= KEYWORDS | _FILLERS for x in said], dtype=bool)
    found = plain & np.array([bool(x & (SUMS | MEANS)) for x in said], dtype=bool)
    suspects = plain | np.array([bool(x & NAMES["sum"]) for x in said], dtype=bool)
    suspects &= ~np.array([x <= ALSO_SITES for x in said], dtype=bool)
    data = values[~suspects]
    for row in np.flatnonzero(suspects | plain):
        follows = plain[row] and row > 0 and found[row - 1] and (~found[:row]).any()
        if not found[row] and (follows or (suspects[row] and sums_up(values[row], data, True))):
            found[row] = True
    return found if not found.all() else ~found


def sums_up(row: Floats, others: Floats, any_statistic: bool = False) -> bool:
    """Whether it is their sum, or another statistic of them, wherever it is filled."""
    filled = np.isfinite(row) & (np.isfinite(others).sum(axis=0) > 1)
    if not filled.any() or not row[filled].any():
        return False
    row, others = row[filled], others[:, filled]
    exact = [np.nansum(others, axis=0)]
    if not any_statistic:
        return bool((row == exact[0]).all())
    exact += [np.nanmin(others, axis=0), np.nanmax(others, axis=0)]
    rounded = [np.nanmean(others, 0), np.nanmedian(others, 0), np.nanstd(others, 0, ddof=1)]
    return any((row == x).all() for x in exact) or any((abs(row - x) <= 0.5).all() for x in rounded)
