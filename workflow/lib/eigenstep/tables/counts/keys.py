"""Series that are told apart by several columns, or by their rows."""

from collections.abc import Sequence

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.tables.counts.series import coded
from eigenstep.tables.counts.table import Cells, Column

_BETWEEN = " / "


def joined(columns: Sequence[Column]) -> Cells:
    """Names like `wild type / 2`. A row that lacks a part has none."""
    for column in columns:
        column.check_values()
    parts = [np.array(names, dtype=object)[codes] for names, codes in map(coded, columns)]
    seen: dict[str, tuple[str, ...]] = {}
    names = []
    for row, key in enumerate(zip(*parts, strict=True)):
        names.append(name := _BETWEEN.join(key) if all(key) else "")
        if name and seen.setdefault(name, key) != key:
            raise InputError(
                f"{columns[0].places[row]}: two series would both be named {shown(name)}. Rename"
                " one."
            )
    return np.array(names, dtype=object)


def by_row(rows: int) -> Cells:
    """1, 2, ..., padded with zeros so that they sort in the order of the table."""
    return np.array([str(row + 1).zfill(len(str(rows))) for row in range(rows)], dtype=object)


def are_distinct(columns: Sequence[Column]) -> bool:
    """Whether no two rows agree in all of them."""
    keys = list(zip(*(coded(column)[1].tolist() for column in columns), strict=True))
    return bool(keys) and len(set(keys)) == len(keys)
