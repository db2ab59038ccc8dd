"""The cells of a table, and the numbers they hold."""

import re
from collections.abc import Iterable
from typing import Self

from eigenstep.errors import InputError
from eigenstep.inputs import MINUS_SIGNS, number, shown

Row = tuple[int, list[str]]  # its place in the file, from 1, and its cells

_EITHER_MARK = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 or 1.234
_PLAIN = re.compile(r"[+-]?[0-9]{1,99}([.,][0-9]{0,99})?([eE][+-]?[0-9]{1,2})?")  # always finite
_SPACER = re.compile(r"[ \u00a0\u2007-\u200a\u202f'’ʼ]")
_SPACED = re.compile(rf"[+-]?[1-9][0-9]{{0,2}}({_SPACER.pattern}[0-9]{{3}})+([.,][0-9]*)?")


class Stored(str):
    """A number that a workbook holds as such, so that its point is a decimal point."""


class NoNumber(str):
    """A cell of a workbook that can serve as a label only, with the reason and the fix."""

    problem: str = ""

    @classmethod
    def of(cls, text: str, problem: str) -> Self:
        cell = cls(text)
        cell.problem = problem
        return cell


class NoValue(NoNumber):
    """An error of the spreadsheet, or a formula with no result. Its text is not the user's data."""


class Duration(NoNumber):
    """A cell that a workbook formats as hours, minutes or seconds."""

    seconds: float
    is_clock: bool  # whether it may be a time of day, as h:mm may and [h]:mm may not


def decimal_mark(cells: Iterable[str], default: str) -> str:
    """The one mark that these cells show. A cell such as 1,234 shows neither."""
    typed = [cell for cell in cells if not isinstance(cell, (Stored, NoNumber))]
    marks = [
        mark
        for mark in ".,"
        if any(mark in cell and not _EITHER_MARK.fullmatch(_bare(cell)) for cell in typed)
    ]
    return marks[0] if len(marks) == 1 else default


def cell_value(cell: str, mark: str) -> float | None:
    """What `cell_number` gives, or None where it has a complaint. Quick for a plain number."""
    if type(cell) is str and ("." if mark == "," else ",") not in cell and _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    try:
        return cell_number(cell, mark, "")
    except InputError:
        return None


def cell_number(cell: str, mark: str, key: str) -> float:
    """The number in a cell, in a table whose decimal mark is `mark`."""
    if isinstance(cell, Stored):
        return number(cell, key)
    if isinstance(cell, NoNumber):
        raise InputError(f"{key}: {shown(str(cell))} {cell.problem}")
    if not cell:
        raise InputError(f"{key}: the cell is empty. Fill it in, or remove the row.")
    other = "." if mark == "," else ","
    if other in cell:
        raise InputError(
            f"{key}: {shown(cell)} is ambiguous, since {other!r} could mark decimals or thousands."
            " Use one decimal mark throughout, and a space or nothing between thousands."
        )
    text = _bare(cell)
    return number(text.replace(",", ".") if text.count(",") == 1 else text, key)


def _bare(cell: str) -> str:
    """Without the spaces or apostrophes between thousands."""
    text = cell.translate(MINUS_SIGNS)
    return _SPACER.sub("", text) if _SPACED.fullmatch(text) else text
