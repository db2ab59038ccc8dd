"""Columns under headings, whether they come from a file, a DataFrame or a mapping."""

from collections.abc import Callable, Collection, Sequence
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

    def __len__(self) -> int:
        return len(self.positions)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> "Places": ...
    def __getitem__(self, index: int | slice) -> "str | Places":
        if isinstance(index, slice):
            return self.take(np.arange(len(self))[index])
        return f"{self.word} {self._label(index)} of {self.source}"

    def take(self, rows: NDArray[Any]) -> "Places":
        return Places(self.word, self.source, self.labels, self.positions[rows], self.repeated)

    def listed(self, most: int = 5) -> str:
        """Like "lines 3, 7 of robins.csv"."""
        labels = ", ".join(self._label(index) for index in range(min(most, len(self))))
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

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "O"

    def take(self, rows: NDArray[Any]) -> "Column":
        return replace(self, cells=self.cells[rows], places=self.places.take(rows))

    def place(self, row: int) -> str:
        return f"{self.places[row]}, column {shown(self.heading)}"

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

    def column(self, index: int) -> Column:
        return Column(
            self.headings[index],
            self.cells(index),
            self.places,
            self.route,
            self.default_mark,
            self.epoch,
        )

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
    )
