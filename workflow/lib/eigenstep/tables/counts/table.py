"""Columns under headings, whether they come from a file, a DataFrame or a mapping."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import InputError
from eigenstep.inputs import Integers, shown
from eigenstep.tables.cells import NoValue
from eigenstep.tables.counts.topics import topic_of
from eigenstep.tables.routes import Route
from eigenstep.tables.sheet import EPOCH, Wanted, read_sheet

# Floats (NaN if missing), datetime64 or timedelta64 (NaT), or objects that are all text ("").
Cells = NDArray[Any]
_MOST_OTHER_COLUMNS = 20  # searched for labels; a wide DataFrame would take long


@dataclass(frozen=True, eq=False)
class Places(Sequence[str]):
    """Where rows came from. Each is put into words only when it is asked for."""

    word: str  # line or row
    source: str
    labels: Any  # an array or a pandas index, over the whole table
    positions: Integers  # into `labels`
    repeated: bool = False  # whether a label can stand for several rows
    columns: Cells | None = None  # in a wide table, the heading above each count

    def __len__(self) -> int:
        return len(self.positions)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> "Places": ...
    def __getitem__(self, index: int | slice) -> "str | Places":
        if isinstance(index, slice):
            return self.take(np.arange(len(self))[index])
        if self.columns is None:
            return self.row(index)
        return f"{self.row(index)}, column {shown(self.columns[index])}"

    def row(self, index: int) -> str:
        return f"{self.word} {self._label(index)} of {self.source}"

    def take(self, rows: NDArray[Any]) -> "Places":
        columns = None if self.columns is None else self.columns[rows]
        return replace(self, positions=self.positions[rows], columns=columns)

    def listed(self, most: int = 5) -> str:
        """Like "lines 3, 7 of robins.csv"."""
        labels = ", ".join(
            self._label(k) + ("" if self.columns is None else f" ({shown(self.columns[k])})")
            for k in range(min(most, len(self)))
        )
        more = f" and {len(self) - most:,} more" if len(self) > most else ""
        return f"{self.word}{'s' * (len(self) > 1)} {labels}{more} of {self.source}"

    def _label(self, index: int) -> str:
        position = self.positions[index]
        label = self.labels[position]
        text = shown(label) if isinstance(label, str) else str(label).removesuffix(" 00:00:00")
        return f"{text} (position {position})" if self.repeated else text


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    cells: Cells
    places: Places
    route: Route
    default_mark: str  # the decimal mark, if no cell shows it
    epoch: datetime  # day 0, if numbers stand for dates
    is_melted: bool = False  # whether its cells come from several columns

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "O"

    def take(self, rows: NDArray[Any]) -> "Column":
        return replace(self, cells=self.cells[rows], places=self.places.take(rows))

    def place(self, row: int) -> str:
        if self.is_melted:
            return self.places[row]
        return f"{self.places.row(row)}, column {shown(self.heading)}"

    def error(self, row: int, problem: str) -> InputError:
        """The place and the cell, followed by `problem`."""
        cell = self.cells[row]
        value = str(cell).removesuffix(".0") if isinstance(cell, float) else shown(str(cell))
        return InputError(f"{self.place(row)}: {value} {problem}")

    def check_values(self) -> None:
        """Refuses a workbook's errors, and its formulas with no result."""
        for row, cell in enumerate(self.cells if self.is_text else ()):
            if isinstance(cell, NoValue):
                raise self.error(row, cell.problem)


@dataclass(frozen=True, eq=False)
class Table:
    headings: list[str]
    cells: Callable[[int], Cells]  # of a column, converted only if it is needed
    places: Places
    route: Route
    default_mark: str = "."
    notes: tuple[str, ...] = ()
    epoch: datetime = EPOCH
    header_line: int | None = None  # in a file with a header
    is_numbered: bool = False  # whether there is no header, so that the headings are 1, 2, ...
    hint: str = ""  # what to try if the columns are not found
    doubts: tuple[str, ...] = ()  # notes that say a column may have been mistaken
    summaries: frozenset[int] = frozenset()  # the columns that sum up others
    keys: tuple[int, ...] = ()  # the columns that were joined to name the series
    roles: Mapping[str, int] | None = None  # of a wide table made long, where they are settled
    melted: int | None = None  # the column that holds the cells of a wide table

    def column(self, index: int) -> Column:
        return Column(
            self.headings[index],
            self.cells(index),
            self.places,
            self.route,
            self.default_mark,
            self.epoch,
            index == self.melted,
        )

    def take(self, rows: NDArray[Any]) -> "Table":
        return replace(self, cells=lambda k: self.cells(k)[rows], places=self.places.take(rows))

    def with_column(self, role: str, cells: Cells) -> "Table":
        """With a column for a role, under a heading that no other has."""
        heading, index = role, len(self.headings)
        while heading in self.headings:
            heading += "'"
        return replace(
            self,
            headings=[*self.headings, heading],
            cells=lambda k: cells if k == index else self.cells(k),
            route=replace(self.route, named={**self.route.named, role: heading}),
        )

    def header(self, indices: Sequence[int]) -> Column:
        """Some of the headings, as the cells of a column."""
        source = self.places.source
        if self.header_line is None:
            source = f"the header of {source}"
        else:
            source = f"the header in {self.places.word} {self.header_line} of {source}"
        places = Places("column", source, np.arange(len(self.headings)) + 1, np.array(indices))
        cells = np.array([self.headings[index] for index in indices], dtype=object)
        return Column("header", cells, places, self.route, self.default_mark, self.epoch, True)

    def others(self, used: Collection[int]) -> list[Column]:
        """The first few columns but those `used`, and a few more with a telling heading."""
        unused = [index for index in range(len(self.headings)) if index not in used]
        telling = [i for i in unused[_MOST_OTHER_COLUMNS:] if topic_of(self.headings[i])]
        return [
            self.column(index)
            for index in unused[:_MOST_OTHER_COLUMNS] + telling[:_MOST_OTHER_COLUMNS]
        ]


def from_file(
    path: Path, wanted: Wanted, route: Route, encoding: str | None, name: str | None
) -> Table:
    sheet = read_sheet(path, wanted, route, encoding, name)
    lines = np.array([line for line, _ in sheet.rows])
    word, source = "line", path.name
    if sheet.name is not None:
        word, source = "row", f"sheet {shown(sheet.name)} of {path.name}"
    return Table(
        sheet.header,
        lambda index: np.array([cells[index] for _, cells in sheet.rows], dtype=object),
        Places(word, source, lines, np.arange(len(lines))),
        route,
        sheet.default_mark,
        sheet.notes,
        sheet.epoch,
        sheet.header_line if sheet.has_header else None,
        not sheet.has_header,
        sheet.hint,
    )
