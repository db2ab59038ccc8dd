"""A table file as a header and rows of text cells, whatever its columns mean."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.tables.cells import Row
from eigenstep.tables.routes import Route
from eigenstep.tables.text import decoded, read_bytes
from eigenstep.tables.workbook import Worksheet, is_workbook, worksheets

# Of delimiters that fit a header equally well, the last is taken.
_DELIMITERS = (",", "\t", ";", "|")
_TITLE_LINES = 50
EPOCH = datetime(1899, 12, 30)  # a spreadsheet's day 0, unless a workbook says otherwise
_NUMERIC = re.compile(r"[-+.,\s]*[0-9][-+.,\s0-9]*")
_NO_HEADING = re.compile(r"n/?a|nan|nd|[-?.]|[(\[].*[)\]]", re.IGNORECASE)  # no count, or a unit
NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Start:
    """The first line of a table."""

    line: int
    has_header: bool = True


@dataclass(frozen=True)
class Wanted:
    """How to tell the header from a title above it."""

    is_heading: Callable[[str], bool]
    advice: Callable[[list[str]], str]  # for a file with no header, given its first cells
    # For a table that is told by its shape. It is given the first rows, and is tried first.
    start: Callable[[list[Row]], Start | None] | None = None
    has_spaces: bool = False  # whether spaces may separate the cells
    hint: Callable[[list[list[str]]], str] = lambda rows: ""  # ends the advice, given the table


@dataclass(frozen=True)
class Sheet:
    origin: str  # the file, and the sheet of a workbook, for a message
    name: str | None  # of the sheet; None for a text file
    header_line: int
    header: list[str]
    rows: list[Row]  # none is blank, and each is as long as the header
    default_mark: str  # the decimal mark, if no cell shows it
    raw: bytes
    notes: tuple[str, ...]
    epoch: datetime = EPOCH
    has_header: bool = True  # or else the headings are 1, 2, ...
    hint: str = ""  # for the case that a title or a row of data was taken for the header

    def place(self, line: int) -> str:
        return _place(self.origin, self.name, line)


def read_sheet(
    path: Path, wanted: Wanted, route: Route, encoding: str | None = None, sheet: str | None = None
) -> Sheet:
    """CSV or TSV in an `encoding`, or a `sheet` of an .xlsx workbook."""
    raw = read_bytes(path, limits.FILE_BYTES)
    if is_workbook(raw):
        if encoding is not None:
            raise InputError(f"{path}: a workbook needs no {route.name('encoding')}. Leave it out.")
        return _from_workbook(raw, path, wanted, route, sheet)
    if sheet is not None:
        raise InputError(
            f"{path}: this is not an .xlsx workbook, so it has no sheet {shown(sheet)}. Leave out"
            f" {route.name('sheet')}."
        )
    return _from_text(raw, path, wanted, route, encoding)


def _from_text(raw: bytes, path: Path, wanted: Wanted, route: Route, encoding: str | None) -> Sheet:
    remedy = (
        f"save it as UTF-8, or give its encoding, as in {route.setting('encoding', 'cp1250')}"
        " (cp1251 for Cyrillic)"
    )
    text = decoded(raw, path, encoding, remedy, route.name("encoding"))
    content = re.sub(r'"[ ]+(?=[,;\t|]|$)', '"', text.content, flags=re.MULTILINE)
    lines = [line[:10_000] for line in content.split("\n", _TITLE_LINES)[:_TITLE_LINES]]
    delimiter, top = _by_shape(lines, wanted.has_spaces)
    start = wanted.start(top) if wanted.start else None
    found = (start.line, delimiter) if start else _find_header(_splittings(lines), wanted)
    if found is None:
        first = next((line for line in lines if line.strip()), "")
        hint = _hint(_by_shape(lines, True)[1], wanted)
        raise InputError(
            f"{path}, line 1: no header was found; the first line is {shown(first)}. "
            + " ".join([wanted.advice(re.split(r"[\t;,|]", first[:1000])) + hint, *text.notes])
        )
    line, delimiter = found
    has_header = start is None or start.has_header
    header, rows = _headed(list(_records(content, delimiter, line, path)), has_header)
    aligned = _aligned(header, line, rows, str(path), None)
    notes = text.notes
    if delimiter == "," and not start and not wanted.is_heading(header[-1]):
        notes += _spill_notes(rows, len(header), path)
    mark = "," if delimiter == ";" else "."
    hint = "" if start else _hint(top, wanted, line)
    return Sheet(str(path), None, line, header, aligned, mark, raw, notes, EPOCH, has_header, hint)


def fullest(rows: list[Row]) -> Row | None:
    """The first row that is as full as any: a header, or else data. Its corner may be empty."""
    rows = [row for row in rows if not row[1][0].startswith("# ")]
    widths = [sum(map(bool, cells[1:])) for _, cells in rows]
    numeric = [any(map(NUMBER.fullmatch, cells)) for _, cells in rows]
    # Most rows are no wider than the header, even if a few have a remark with no heading.
    data = sorted(width for width, is_data in zip(widths, numeric, strict=True) if is_data)
    if not data:
        return None
    index = next(k for k, width in enumerate(widths) if width >= data[len(data) // 2])
    while index + 1 < len(rows) and not (numeric[index] or numeric[index + 1]):
        if widths[index + 1] < widths[index] or not any(map(str.isalpha, "".join(rows[index][1]))):
            break
        if any(map(_NO_HEADING.fullmatch, rows[index + 1][1])):
            break
        index += 1  # a title can have as many commas
    return rows[index]


def _hint(rows: list[Row], wanted: Wanted, header_line: int | None = None) -> str:
    if (first := fullest(rows)) is None or first[0] == header_line:
        return ""
    return wanted.hint([cells for line, cells in rows if line >= first[0]])


def _headed(rows: list[Row], has_header: bool) -> tuple[list[str], list[Row]]:
    if has_header:
        return rows[0][1], rows[1:]
    return [str(index + 1) for index in range(len(rows[0][1]))], rows


def _by_shape(lines: list[str], has_spaces: bool) -> tuple[str, list[Row]]:
    """The delimiter that sets most numbers apart, and the rows that it gives."""
    delimiters = (" ", *_DELIMITERS) if has_spaces else _DELIMITERS
    split = list(_splittings(lines, delimiters))

    def score(delimiter: str) -> tuple[int, int]:
        rows = [[cell.strip() for cell in cells[delimiter]] for _, cells in split]
        numbers = [sum(bool(NUMBER.fullmatch(cell)) for cell in cells) for cells in rows]
        # A title or a remark may have numbers between its spaces.
        return sum(map(bool, numbers)), sum(numbers)

    best = max(reversed(delimiters), key=score)
    rows = [(line, [cell.strip() for cell in cells[best]]) for line, cells in split]
    return best, [row for row in rows if any(row[1])]


def _spill_notes(rows: list[Row], width: int, path: Path) -> tuple[str, ...]:
    """An empty last column has room for the cell that a decimal comma adds."""
    for line, cells in rows:
        if len(cells) > width and _NUMERIC.fullmatch(cells[width - 1]):
            return (
                f"{path}, line {line}: it has more commas than the header, and each was read as a"
                " separator. If one is a decimal mark, write a point.",
            )
    ends = [(line, cells[width - 2 : width]) for line, cells in rows if len(cells) >= width > 1]
    numbers = [(line, pair) for line, pair in ends if _NUMERIC.fullmatch(pair[1])]
    # Where rows leave that column out, the added cell fills it: a rare number among remarks.
    if 2 * len(numbers) <= len(rows):
        for line, (left, right) in numbers:
            if left.isdecimal() and right.isdecimal():
                return (
                    f"{path}, line {line}: {shown(f'{left},{right}')} was read as two cells, the"
                    " last a label. If it is one number, write it like 0.5 or 1000.",
                )
    return ()


def _splittings(
    lines: list[str], delimiters: Iterable[str] = _DELIMITERS
) -> Iterator[tuple[int, dict[str, list[str]]]]:
    """Each line's cells, by delimiter. A heading in quotes may run on over the next lines."""
    index = 0
    while index < len(lines):
        cells, span = {}, 1
        for delimiter in delimiters:
            reader = _reader((f"{line}\n" for line in lines[index:]), delimiter)
            try:
                cells[delimiter], span = next(reader), max(span, reader.line_num)
            except csv.Error:
                cells[delimiter] = [
                    cell.strip().strip('"') for cell in lines[index].split(delimiter)
                ]
        yield index + 1, cells
        index += span


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _find_header(
    lines: Iterable[tuple[int, dict[str, list[str]]]], wanted: Wanted
) -> tuple[int, str] | None:
    """The line with the most headings, the last of equals: a title may have some too."""
    best, most = None, 0
    for line, splittings in lines:
        named, width, _, delimiter = max(
            (sum(wanted.is_heading(cell.strip()) for cell in cells), len(cells), rank, delimiter)
            for rank, (delimiter, cells) in enumerate(splittings.items())
        )
        is_data = any(_NUMERIC.fullmatch(cell) for cells in splittings.values() for cell in cells)
        if named > most or (named == most > 0 and not is_data):
            # In a single column, a comma is a decimal mark.
            best, most = (line, delimiter if width > 1 else "\t"), named
        elif best and is_data:
            break
    return best


def _records(content: str, delimiter: str, first_line: int, path: Path) -> Iterator[Row]:
    reader = _reader(io.StringIO(content.split("\n", first_line - 1)[-1]), delimiter)
    try:
        for count, row in enumerate(reader):
            if count > limits.POINTS:
                raise InputError(
                    f"{path}, line {count + first_line}: its {content.count(chr(10)):,} lines are"
                    f" past the limit of {limits.POINTS:,} rows. Split it."
                )
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num + first_line - 1, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num + first_line - 1}: cannot read it ({error}). Check the"
            " quotes."
        ) from None


def _from_workbook(raw: bytes, path: Path, wanted: Wanted, route: Route, name: str | None) -> Sheet:
    try:
        sheets = worksheets(raw, name, route)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    offered = [sheet for sheet in sheets if sheet.rows and (sheet.visible or name is not None)]
    tables = [(sheet, start) for sheet in offered if (start := _start(sheet, wanted))]
    if len(tables) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(shown(sheet.name) for sheet, _ in tables)} each hold a"
            f" table. Choose one, as in {route.setting('sheet', tables[0][0].name)}."
        )
    if not tables:
        searched = ", ".join(shown(sheet.name) for sheet in offered or sheets)
        first = offered[0].rows[0][1] if offered else []
        hint = _hint(offered[0].rows[:_TITLE_LINES], wanted) if offered else ""
        raise InputError(f"{path}: no header was found in {searched}. {wanted.advice(first)}{hint}")
    sheet, start = tables[0]
    line = start.line
    origin = f"{path}, sheet {shown(sheet.name)}"
    header, rows = _headed([row for row in sheet.rows if row[0] >= line], start.has_header)
    notes = [f"{origin} was read. Set {route.name('sheet')} to read another."] * (len(offered) > 1)
    hidden = [f"row {line}" for line in sorted(set(sheet.hidden_rows) & set(dict(rows)))]
    hidden += [f"column {shown(header[index])}" for index in sheet.hidden_columns if header[index]]
    if hidden:
        notes.append(
            f"{origin}: hidden rows and columns are read too ({', '.join(hidden[:10])}"
            f"{', ...' * (len(hidden) > 10)}). Delete those that should not count."
        )
    rows = _aligned(header, line, rows, origin, sheet.name)
    return Sheet(
        origin,
        sheet.name,
        line,
        header,
        rows,
        ".",
        raw,
        tuple(notes),
        sheet.epoch,
        start.has_header,
        _hint(sheet.rows[:_TITLE_LINES], wanted, line),
    )


def _start(sheet: Worksheet, wanted: Wanted) -> Start | None:
    if wanted.start and (start := wanted.start(sheet.rows[:_TITLE_LINES])):
        return start
    found = _find_header(((line, {"": cells}) for line, cells in sheet.rows[:_TITLE_LINES]), wanted)
    return Start(found[0]) if found else None


def _aligned(
    header: list[str], header_line: int, rows: list[Row], origin: str, name: str | None
) -> list[Row]:
    if not rows:
        raise InputError(
            f"{_place(origin, name, header_line)}: there are no rows under the header. Add some."
        )
    width = len(header)
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{_place(origin, name, line)}: it has {len(cells)} cells, but the header has"
                f" {width}. If a comma is a decimal mark, separate the cells with semicolons."
            )
    return [(line, cells[:width] + [""] * (width - len(cells))) for line, cells in rows]


def _place(origin: str, name: str | None, line: int) -> str:
    return f"{origin}, {'line' if name is None else 'row'} {line}"
