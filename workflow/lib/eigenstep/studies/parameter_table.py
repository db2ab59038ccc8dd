"""A parameter table: CSV or TSV, a row per point, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import MINUS_SIGNS, integer, matching, nearest, number, shown
from eigenstep.solvers.methods import SETTINGS
from eigenstep.studies.study import ParameterTable
from eigenstep.studies.text import read_text

_DELIMITERS = ("\t", ";", ",", "|")
_TITLE_LINES = 50
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 or 1.234

Row = tuple[int, list[str]]  # its line, and its cells


def read_table(path: Path, parameters: Sequence[str]) -> ParameterTable:
    """Columns named after `parameters` or `initial` are numbers; any others are labels."""
    text = read_text(path, limits.FILE_BYTES)
    known = [*parameters, "initial"]
    try:
        delimiter, header_line = _find_header(text.content, known)
        (_, header), *rows = _rows(text.content, delimiter, header_line)
        if not rows:
            raise InputError(
                f"line {header_line}: there are no rows under the header. Add a row per point."
            )
        cells = _columns(header, header_line, rows, known)
        lines = [line for line, _ in rows]
        numbers = _numbers(
            {name: column for name, column in cells.items() if name in known}, lines, delimiter
        )
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    labels = {name: column for name, column in cells.items() if name not in known}
    notes = [
        f"{path}: the column {shown(name)} is not a parameter, and is carried as a label."
        for name in labels
    ]
    return ParameterTable(numbers, labels, lines, text.raw, (*text.notes, *notes))


def _rows(content: str, delimiter: str, first_line: int) -> Iterator[Row]:
    lines = re.sub(
        r'"[ ]+(?=[,;\t|]|$)', '"', content.split("\n", first_line - 1)[-1], flags=re.MULTILINE
    )
    reader = csv.reader(io.StringIO(lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for count, row in enumerate(reader):
            if count > limits.POINTS:
                raise InputError(
                    f"line {count + first_line}: its {content.count(chr(10)):,} lines are past the"
                    f" limit of {limits.POINTS:,} rows. Split it."
                )
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num + first_line - 1, cells
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num + first_line - 1}: cannot read it ({error}). Check the quotes."
        ) from None


def _find_header(content: str, known: Sequence[str]) -> tuple[str, int]:
    """The line that names the most parameters, the last of equals: a title may name some too."""
    best = (0, 0, 0, "")
    lines = content.split("\n", _TITLE_LINES)[:_TITLE_LINES]
    for index, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            cells = [cell.strip().strip('"') for cell in line[:10_000].split(delimiter)]
            named = sum(
                matching(cell, known) is not None and "," not in cell and ";" not in cell
                for cell in cells
            )
            # A later line counts only while no number has been seen: below that, it is data.
            best = (
                max(best, (named, index, len(cells), delimiter if len(cells) > 1 else "\t"))
                if named
                else best
            )
        if best[0] and best[1] < index and re.search(r"(^|[\t;,|])\W*[0-9]", line):
            break
    if not best[0]:
        first = next((line for line in lines if line.strip()), "")
        guesses = [
            guess for cell in re.split(r"[\t;,|]", first[:1000]) if (guess := nearest(cell, known))
        ]
        raise InputError(
            f"line 1: no header names a parameter; the first line is {shown(first)}. "
            + (f"Did you mean {guesses[0]!r}? " if guesses else "")
            + f"Name the columns from: {', '.join(known)}."
        )
    return best[3], best[1]


def _columns(
    header: list[str], header_line: int, rows: list[Row], known: Sequence[str]
) -> dict[str, list[str]]:
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"line {line}: it has {len(cells)} cells, but the header has {len(header)}. "
                "If a comma is a decimal mark, separate the cells with semicolons."
            )
    present = [matching(title, known) for title in header]
    columns: dict[str, list[str]] = {}
    for index, title in enumerate(header):
        column = [cells[index] if index < len(cells) else "" for _, cells in rows]
        name = present[index] or title
        where = f"line {header_line}: the column {shown(title)}"
        if not title:
            # A data frame's row numbers come without a heading.
            if any(column) and column not in (
                [str(k + start) for k in range(len(rows))] for start in (0, 1)
            ):
                raise InputError(
                    f"line {header_line}: column {index + 1} has values but no name. Name it or"
                    " remove it."
                )
            continue
        if name in columns:
            raise InputError(f"{where} is there twice. Keep one.")
        if name not in known:
            if matching(title, [*SETTINGS, "times", "states", "max_state", "method"]):
                raise InputError(
                    f"{where} is not a parameter of the process. Set it in the config, or rename"
                    " the column."
                )
            if guess := nearest(title, [key for key in known if key not in present], cutoff=0.66):
                raise InputError(
                    f"{where} is not a parameter. Did you mean {guess!r}? If it is a label,"
                    " rename it."
                )
        columns[name] = column
    return columns


def _numbers(
    columns: dict[str, list[str]], lines: list[int], delimiter: str
) -> dict[str, list[float]]:
    """One decimal mark holds for the whole file.

    A cell such as 1,234 says nothing about which it is.
    """
    cells = {cell.translate(MINUS_SIGNS) for column in columns.values() for cell in column}
    shown_marks = {
        mark for cell in cells if not _GROUPED.fullmatch(cell) for mark in ".," if mark in cell
    }
    mark = min(shown_marks) if len(shown_marks) == 1 else "," if delimiter == ";" else "."
    other = "." if mark == "," else ","

    def read(cell: str, name: str, line: int) -> float:
        key = f"line {line}, column {name}"
        if not cell:
            raise InputError(f"{key}: the cell is empty. Fill it in, or remove the row.")
        if other in cell:
            raise InputError(
                f"{key}: {shown(cell)} is ambiguous, since {other!r} could mark decimals or"
                " thousands. Use one decimal mark throughout, and no thousands separator."
            )
        value = number(cell.replace(",", ".") if cell.count(",") == 1 else cell, key)
        return integer(value, key) if name == "initial" else value

    return {
        name: [read(cell, name, line) for cell, line in zip(column, lines, strict=True)]
        for name, column in columns.items()
    }
