"""A parameter table: a row per point, and a column per parameter or label."""

from collections.abc import Sequence
from pathlib import Path

from eigenstep.errors import InputError
from eigenstep.inputs import integer, matching, nearest, shown
from eigenstep.tables import headings
from eigenstep.tables.cells import NoNumber, Row, cell_number, cell_value, decimal_mark
from eigenstep.tables.parameters import FIRST_SETTINGS, ParameterTable
from eigenstep.tables.routes import ConfigKeys
from eigenstep.tables.sheet import Sheet, Wanted, read_sheet
from eigenstep.tables.totals import find_totals


def read_table(
    path: Path,
    parameters: Sequence[str],
    optional: Sequence[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    verbatim: bool = False,
) -> ParameterTable:
    """Columns named after `parameters` or `initial` are numbers; any others are labels.

    If `verbatim`, every row is a point, and a heading with more than a name in it is a label.
    """
    known = [*parameters, "initial"]
    table = read_sheet(path, _wanted(known, verbatim), ConfigKeys("table"), encoding, sheet)
    # A built-in name is a parameter only if a heading spells it; nothing is mistaken for it.
    present = {matching(title, known) for title in table.header}
    known = [name for name in known if name in present or name not in optional]
    columns, notes = _columns(table, known, verbatim)
    numeric = {name: index for name, index in columns.items() if name in known}
    labels = {name: index for name, index in columns.items() if name not in known}
    unnamed = [index for index, title in enumerate(table.header) if not title]
    mark = decimal_mark(
        (cells[index] for _, cells in table.rows for index in numeric.values()), table.default_mark
    )
    values = {
        index: [cell_value(cells[index], mark) for _, cells in table.rows]
        for index in numeric.values()
    }
    dropped: set[int] = set()
    if not verbatim:
        dropped, remarks = find_totals(table, values, [*labels.values(), *unnamed])
        notes += remarks
    rows = [row for row in table.rows if row[0] not in dropped]
    for index in unnamed:
        _check_row_numbers(table, rows, index)

    def read(name: str, line: int, cell: str) -> float:
        key = f"{table.place(line)}, column {name}"
        value = cell_number(cell, mark, key)
        return integer(value, key) if name == "initial" else value

    options = {"encoding": encoding, "sheet": table.name, "verbatim": verbatim}
    return ParameterTable(
        numbers={
            name: [
                read(name, line, cells[index]) if value is None or name == "initial" else value
                for (line, cells), value in zip(table.rows, values[index], strict=True)
                if line not in dropped
            ]
            for name, index in numeric.items()
        },
        labels={name: [str(cells[index]) for _, cells in rows] for name, index in labels.items()},
        lines=[line for line, _ in rows],
        raw=table.raw,
        options={key: value for key, value in options.items() if value},
        notes=(*table.notes, *notes),
    )


def _wanted(known: Sequence[str], verbatim: bool) -> Wanted:
    def is_heading(cell: str) -> bool:
        # `matching` overlooks punctuation, which here shows that the line is split wrongly.
        if matching(cell, known) and "," not in cell and ";" not in cell:
            return True
        return not verbatim and headings.with_unit(cell, known) is not None

    def advice(cells: list[str]) -> str:
        guesses = [guess for cell in cells if (guess := nearest(headings.stem(cell), known))]
        hint = f"Did you mean {guesses[0]!r}? " if guesses else ""
        return f"{hint}Name the columns from: {', '.join(known)}."

    return Wanted(is_heading, advice)


def _columns(
    table: Sheet, known: Sequence[str], verbatim: bool
) -> tuple[dict[str, int], list[str]]:
    """The index of each parameter and label, and notes on the headings."""
    exact = [matching(title, known) for title in table.header]
    # A column of words is a label, whatever its heading says of a parameter.
    worded = [_holds_words(table.rows, index) for index in range(len(table.header))]
    # Beside a column d, a column such as d (1/year) is a label.
    units = [
        heading if heading and heading.name not in exact[:index] + exact[index + 1 :] else None
        for index, title in enumerate(table.header)
        for heading in [None if verbatim or worded[index] else headings.with_unit(title, known)]
    ]
    names = [name or (unit.name if unit else None) for name, unit in zip(exact, units, strict=True)]
    absent = [name for name in known if name not in names]
    columns: dict[str, int] = {}
    notes = []
    for index, (title, name, unit) in enumerate(zip(table.header, names, units, strict=True)):
        if not title:
            continue
        column = f"the column {shown(str(title))}"
        where = f"{table.place(table.header_line)}: {column}"
        if (name or title) in columns:
            raise InputError(f"{where} gives {name or 'a label'} twice. Keep one.")
        if unit and unit.name == name and unit.is_scaled:
            raise InputError(
                f"{where} gives {name} in multiples ({unit.unit}), and nothing is converted. Give"
                f" the values themselves, under the heading {name}."
            )
        if name is None:
            _check_label(title, absent, where)
            follows_name = index > 0 and exact[index - 1] is not None
            plain = verbatim or (worded[index] and not headings.is_unit(title))
            caution = "" if plain else _caution(title, absent, follows_name, where)
            notes.append(
                f"{table.origin}: {column} is not a parameter, and is carried as a label.{caution}"
            )
        elif unit and not exact[index]:
            notes.append(
                f"{table.origin}: {column} is read as {name}. Its unit is not converted, so rates"
                " and times must share one unit of time."
            )
        columns[name or str(title)] = index
    return columns, notes


def _holds_words(rows: list[Row], index: int) -> bool:
    """Cells of a workbook that should be numbers, such as errors, are not words."""
    filled = [cells[index] for _, cells in rows if cells[index]]
    return bool(filled) and all(
        cell[0].isalpha() and not isinstance(cell, NoNumber) for cell in filled
    )


def _check_label(title: str, absent: Sequence[str], where: str) -> None:
    if matching(title, [*FIRST_SETTINGS, "times", "states", "max_state", "method"]):
        raise InputError(
            f"{where} is not a parameter of the process. Set it in the config, or rename the"
            " column."
        )
    # A column id is one letter away from d, and is never meant for it.
    if not matching(title, ["id"]) and (guess := nearest(title, absent, cutoff=0.66)):
        raise InputError(
            f"{where} is not a parameter. Did you mean {guess!r}? If it is a label, rename it."
        )


def _caution(title: str, absent: Sequence[str], follows_name: bool, where: str) -> str:
    """For a label that speaks of a parameter with no column. If it may be that column, an error."""
    if follows_name and headings.is_unit(title):
        raise InputError(
            f"{where} looks like a unit that a comma cut off the heading before it. Write that"
            " heading like d (1/day)."
        )
    stem = headings.stem(title)
    misspelt = nearest(stem, absent, cutoff=0.8) if stem != title else None
    name = headings.mentioned(title, absent) or misspelt
    if name is None:
        unset = ", ".join(name for name in absent if name != "initial")
        is_rate = unset and headings.has_unit_of_rate(title)
        return f" It looks like a rate, but does not set {unset}." if is_rate else ""
    if misspelt or headings.could_hold(title, name):
        raise InputError(
            f"{where} could be the parameter {name}, or a label. Name it {name}, with any unit in"
            " brackets; or if it is a label, rename it."
        )
    return f" It does not set {name}; if it should, name it {name}."


def _check_row_numbers(table: Sheet, rows: list[Row], index: int) -> None:
    """A data frame's row numbers come without a heading, and nothing else may."""
    column = [cells[index] for _, cells in rows]
    counts = ([str(k + start) for k in range(len(rows))] for start in (0, 1))
    if any(column) and column not in counts:
        raise InputError(
            f"{table.place(table.header_line)}: column {index + 1} has values but no name. Name it"
            " or remove it."
        )
