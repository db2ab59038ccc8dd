"""Says which of the values that a study asked for are missing, and why."""

from collections.abc import Iterator, Sequence

import numpy as np

from eigenstep.config.quantities import LONG_TIMES, ONLY_CDF, Quantity
from eigenstep.runs import tables
from eigenstep.stages.gallery.stored import Stored


def gaps(stored: Stored, wanted: Sequence[Quantity]) -> Iterator[str]:
    """A sentence for each quantity with a NaN anywhere. Those of a passage share one."""
    groups: dict[object, list[Quantity]] = {}
    for quantity in wanted:
        if quantity.table != "probabilities":  # their failures are told with the methods'
            groups.setdefault((quantity.table, quantity.where or quantity), []).append(quantity)
    for group in groups.values():
        first, (cases, reason) = group[0], _missing(stored, group)
        if cases:
            name = first.where[1] if first.where and first.table != "moments" else first.words
            yield (
                f"{name} lacks values in {cases:,} of"
                f" {stored.study.cases:,} cases; see the column reason of {first.table}.parquet."
            ) + f" The first: {reason}" * (first not in LONG_TIMES)  # theirs share a cell


def _missing(stored: Stored, group: Sequence[Quantity]) -> tuple[int, str]:
    """The number of such cases, and the first reason."""
    first, columns = group[0], [quantity.column for quantity in group]
    wanted = stored.any_point(np.arange(stored.study.cases)).tolist()
    read = ["point", *columns, "reason", *(first.where or ())[:1]]
    points: set[int] = set()
    reason = ""
    for part in tables.groups(stored.folder / f"{first.table}.parquet", read, wanted):
        if part["reason"].null_count < part.num_rows:
            rows = part.to_pandas()
            lacking = rows[columns].isna().any(axis=1) & rows["point"].isin(wanted)
            lacking &= rows["reason"] != ONLY_CDF
            rows = rows[lacking & (rows[first.where[0]] == first.where[1] if first.where else True)]
            points.update(rows["point"])
            reason = reason or next(iter(rows["reason"].dropna()), "")
    return len(points), reason
