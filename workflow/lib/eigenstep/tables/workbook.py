"""The sheets of an .xlsx workbook, as rows of text cells."""

import datetime
import io
import re
import zipfile
from dataclasses import dataclass
from typing import Any

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.isolation import without_warnings_from
from eigenstep.tables.cells import Duration, NoNumber, NoValue, Row, Stored
from eigenstep.tables.routes import Route

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_AREA = re.compile(rb"""<(?:\w+:)?(?:mergeCell|hyperlink)\s[^<>]*?\bref\s*=\s*["']([^"'<>]*)""")
# Programs that write formulas without evaluating them ask for this, and store 0 or nothing.
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")
_SAVE_AS = "Save it as .xlsx or CSV."
_NO_NUMBER = (
    "is a date or time, which a spreadsheet can make of 1.5 or 1/2. Format the cell as a number and"
    " type it again."
)
_LONGEST_CLOCK = 10_000  # days; a larger value under h:mm is a date whose day is not shown


@dataclass(frozen=True)
class Worksheet:
    name: str
    visible: bool
    rows: list[Row]  # those that are not blank
    hidden_rows: list[int]
    hidden_columns: list[int]  # from 0
    epoch: datetime.datetime  # day 0 of its dates, in the 1900 or the 1904 date system


def is_workbook(raw: bytes) -> bool:
    """By its content: a name's ending is often wrong."""
    return raw.startswith((_ZIP, _OLE))


def worksheets(raw: bytes, name: str | None, route: Route) -> list[Worksheet]:
    """The sheet of that name, or else every sheet."""
    if raw.startswith(_OLE):
        raise InputError(
            f"this is an old .xls workbook, or one with a password, which is not read. {_SAVE_AS}"
        )
    import openpyxl  # here, since every job reads the config

    try:
        uncalculated = _inspect(raw)
        with without_warnings_from("openpyxl"):  # about styles and extensions
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), data_only=cached, keep_links=False)
                for cached in (True, False)
            )
        names = [sheet.title for sheet in values.worksheets]
        return [
            _worksheet(values[title], formulas[title], uncalculated)
            for title in (names if name is None else [_named(name, names, route)])
        ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"this is not text, nor a whole .xlsx workbook ({shown(str(error))}). {_SAVE_AS}"
        ) from None


def _inspect(raw: bytes) -> bool:
    """Refuses what would not fit in memory, and tells whether the formulas await calculation."""
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(io.BytesIO(raw)) as file:
        members, names = file.infolist(), file.namelist()
        if "content.xml" in names or "xl/workbook.bin" in names:
            raise InputError(f"this is an .ods or .xlsb workbook, which is not read. {_SAVE_AS}")
        size = sum(member.file_size for member in members)
        if size > limits.FILE_BYTES:
            raise InputError(
                f"it unpacks to {size:,} bytes, past the limit of {limits.FILE_BYTES:,}. Save the"
                " table alone, or as CSV."
            )
        # Python bounds the memory of these two only.
        if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError(f"it is not compressed as a workbook is. {_SAVE_AS}")
        covered, uncalculated = 0, False
        for member in members:
            with file.open(member) as part:
                content = part.read(member.file_size + 1)
            uncalculated |= bool(_NEVER_CALCULATED.search(content))
            for area in _AREA.findall(content):
                left, top, right, bottom = range_boundaries(area.decode())
                covered += (abs(right - left) + 1) * (abs(bottom - top) + 1)
    _check_cells(covered, "its merged cells and links cover")
    return uncalculated


def _check_cells(count: int, what: str) -> None:
    if count > limits.CELLS:
        raise InputError(
            f"{what} {count:,} cells, past the limit of {limits.CELLS:,}. Copy the table alone to a"
            " new workbook, or save it as CSV."
        )


def _named(name: str, names: list[str], route: Route) -> str:
    alike = [title for title in names if title.strip().casefold() == name.strip().casefold()]
    if name not in names and len(alike) != 1:
        raise InputError(
            f"it has no sheet {shown(name)}. Set {route.name('sheet')} to one of:"
            f" {', '.join(map(shown, names))}."
        )
    return name if name in names else alike[0]


def _worksheet(values: Any, formulas: Any, uncalculated: bool) -> Worksheet:
    _check_cells(values.max_row * values.max_column, f"the sheet {shown(values.title)} spans")
    grid = [
        [_text(cell, source, uncalculated) for cell, source in zip(*pair, strict=True)]
        for pair in zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    ]
    filled = [index for index, cells in enumerate(grid) if any(cells)]
    # A cell merged downwards belongs to each of its rows. One merged sideways is a title.
    for area in values.merged_cells.ranges:
        for cells in grid[area.min_row : area.max_row]:
            cells[area.min_col - 1] = grid[area.min_row - 1][area.min_col - 1]
    return Worksheet(
        name=values.title,
        visible=values.sheet_state == "visible",
        rows=[(index + 1, grid[index]) for index in filled],
        hidden_rows=[line for line, row in values.row_dimensions.items() if row.hidden],
        hidden_columns=[
            index
            for column in values.column_dimensions.values()
            if column.hidden
            for index in range(column.min - 1, min(column.max, values.max_column))
        ],
        epoch=values.parent.epoch,
    )


def _text(cell: Any, source: Any, uncalculated: bool) -> str:
    value, duration = cell.value, _duration(cell)
    # A formula that gives empty text has no value either, but has the type `str`.
    missing = value is None and cell.data_type != "str"
    is_zero = value == 0 or (duration is not None and duration.seconds == 0)
    if source.data_type == "f" and (missing or (uncalculated and is_zero)):
        formula = getattr(source.value, "text", source.value)  # arrays and tables are objects
        return NoValue.of(
            formula if isinstance(formula, str) else "=",
            "is a formula with no stored result. Recalculate the workbook in a spreadsheet program"
            " and save it.",
        )
    if value is None:
        return ""
    if cell.data_type == "e":
        return NoValue.of(value, "is an error of the spreadsheet. Mend the cell.")
    if duration is not None:
        return duration
    if isinstance(value, datetime.date):
        return NoNumber.of(str(value).removesuffix(" 00:00:00"), _NO_NUMBER)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    return re.sub("[\u00a0\u202f]", " ", str(value)).replace("\ufeff", "").strip()


def _duration(cell: Any) -> Duration | None:
    """openpyxl gives a timedelta for [h]:mm. For h:mm it gives a time, or from 24:00 on a date."""
    if not isinstance(value := cell.value, datetime.datetime | datetime.time | datetime.timedelta):
        return None
    from openpyxl.utils.datetime import to_excel

    days = to_excel(value, cell.parent.parent.epoch)
    if isinstance(value, datetime.datetime) and not (
        days < _LONGEST_CLOCK and re.fullmatch(r"h+:mm(:ss)?(;@)?", cell.number_format.lower())
    ):
        return None
    duration = Duration.of(str(value).removesuffix(" 00:00:00"), _NO_NUMBER)
    duration.seconds = round(days * 86_400, 3)  # openpyxl keeps milliseconds
    duration.is_clock = isinstance(value, datetime.time)
    return duration
