"""Which series each count belongs to, and whether the series make sense."""

import numpy as np

from eigenstep.config.counts.columns import listed
from eigenstep.config.counts.table import Column
from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inputs import Integers, folded, shown

_LABELS = {"site", "plot", "population", "replicate", "rep", "id", "colony", "species", "location"}
_LABELS |= {"group", "island", "well", "culture", "strain", "treatment", "run", "path", "patch"}


def series_of(column: Column) -> tuple[list[str], Integers, list[str]]:
    """The sorted names, the index of each row's, and a note if two names nearly agree."""
    column.check_values()
    names, series = _coded(column)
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


def check_distinct_times(counts: Counts, t: Column, others: list[Column]) -> None:
    """`t` and the unused columns, `others`, are in the order of `counts`."""
    later = counts.later
    repeats = later[counts.t[later] == counts.t[later - 1]]
    if not repeats.size:
        return
    row = int(repeats[0])
    name = counts.names[counts.series[row]]
    fix = f"Keep one; or if the rows are independent cells, set {t.route.snapshots}."
    if labels := [column.heading for column in others if _tells_apart(column, counts)]:
        label = min(labels, key=lambda heading: folded(heading) not in _LABELS)
        fix = (
            f"If {shown(label)} tells the series apart, set {t.route.columns(series=label)}; or"
            " keep one."
        )
    raise t.error(
        row,
        f"is also the time in {counts.rows[row - 1]}, which makes two counts at one time"
        f"{f' in the series {shown(name)}' if name else ''}. {fix}",
    )


def unused_label_notes(counts: Counts, others: list[Column]) -> list[str]:
    """Sites that were counted at different times would pass for one series."""
    for column in others:
        if folded(column.heading) in _LABELS:
            names, codes = _coded(column)
            if len(names) < len(codes) and (codes[counts.later] != codes[counts.later - 1]).any():
                label = shown(column.heading)
                return [
                    f"The column {label} ({listed(names[:5])}) was not used. If it tells series"
                    f" apart, set {column.route.columns(series=column.heading)}."
                ]
    return []


def _tells_apart(column: Column, counts: Counts) -> bool:
    names, codes = _coded(column)
    if len(names) == len(codes) and folded(column.heading) not in _LABELS:
        return False
    keys = set(zip(counts.series.tolist(), counts.t.tolist(), codes.tolist(), strict=True))
    return "" not in names and len(keys) == len(codes)


def _coded(column: Column) -> tuple[list[str], Integers]:
    if column.is_text:
        names = sorted(map(str, set(column.cells)))
        index = {name: code for code, name in enumerate(names)}
        return names, np.array([index[cell] for cell in column.cells], dtype=np.int64)
    values, codes = np.unique(column.cells, return_inverse=True)
    names = ["" if np.isnan(value) else str(value).removesuffix(".0") for value in values]
    return names, codes.astype(np.int64)
