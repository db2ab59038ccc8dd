"""The numbers in a column, and the cells that say that there is none."""

import re

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.inputs import Floats, Integers
from eigenstep.tables.cells import Stored, cell_number, cell_value, decimal_mark
from eigenstep.tables.counts.table import Column

Mask = NDArray[np.bool_]

_MISSING = re.compile(
    r"[-\u2010-\u2015\u2212.?…\s]*|[#<]?n[./]?[ad]\.?>?|#n/v|nan|nat|null|none|missing|unknown"
    r"|no (data|count|survey)|not (counted|surveyed|recorded|available)",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WHOLE = f"Use a whole number from 0 to {limits.STATE:,}, or leave the cell empty if it is missing."


def missing(column: Column) -> Mask:
    if not column.is_text:
        return np.asarray(np.isnan(column.cells))
    return np.array([bool(_MISSING.fullmatch(cell)) for cell in column.cells], dtype=bool)


def numbers(column: Column) -> Floats:
    """NaN where a cell holds none. 3/4 and 1989/90 are not fractions here."""
    if not column.is_text:
        is_numeric = column.cells.dtype.kind == "f"
        return column.cells if is_numeric else np.full(len(column.cells), np.nan)
    mark = _mark(column)
    return np.array([_value(cell, mark) for cell in column.cells], dtype=float)


def explain_ambiguous(column: Column, row: int) -> None:
    """Raises the error for a cell that is no number because of its marks, or of its workbook."""
    cell = column.cells[row]
    if column.is_text and (type(cell) is not str or re.fullmatch(r"[0-9.,'’ ]+", cell)):
        cell_number(cell, _mark(column), column.place(row))


def whole_numbers(column: Column) -> tuple[Integers, list[str]]:
    """The counts in a column with none missing, and a note if their mark is in doubt."""
    notes = _check_thousands(column) if column.is_text else []
    values = numbers(column)
    for wrong, problem in (
        (np.isnan(values), "is not a count"),
        (values < 0, "is negative"),
        (values > limits.STATE, "is past the limit"),
        (values != np.floor(values), "is not a whole number"),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            explain_ambiguous(column, row)
            raise column.error(row, f"{problem}. {_WHOLE}")
    return values.astype(np.int64), notes


def _check_thousands(column: Column) -> list[str]:
    """2.000 is two only where every count has three such decimals."""
    cells = column.cells
    rows = [k for k, cell in enumerate(cells) if type(cell) is str and _THOUSANDS.fullmatch(cell)]
    if not rows:
        return []
    fix = "Write counts with no decimals, and a space or nothing between thousands."
    if not all(cell.endswith((".000", ",000")) for cell in cells):
        raise column.error(
            rows[0], f"is ambiguous: it is not a whole number, or it has thousands marked. {fix}"
        )
    return [f"{column.error(rows[0], 'was read with three decimals, not as thousands.')} {fix}"]


def _mark(column: Column) -> str:
    marked = (cell for cell in column.cells if ("." in cell or "," in cell) and cell[-1].isdigit())
    return decimal_mark(marked, column.default_mark)


def _value(cell: str, mark: str) -> float | None:
    if "/" in cell or "\u2044" in cell:
        return None
    return float(cell) if isinstance(cell, Stored) else cell_value(cell, mark)
