"""Where a command's table goes: aligned text or CSV on standard output, or a file."""

import csv
import itertools
import re
import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from numpy.typing import NDArray

from eigenstep.runs.files import check_destination, whole
from eigenstep.text_table import aligned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHUNK = 2**16  # rows turned into Python's numbers at a time
_FORMULA = re.compile(r"\s*[-+=@]|[\t\n]")  # how text starts that a spreadsheet may evaluate
_SIGNED_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Answer:
    columns: Mapping[str, NDArray[Any]]  # raw numbers, as files keep them
    cells: Callable[..., Sequence[str]]  # from the numbers of a row, to its text in a table
    widths: Sequence[int]  # of that text, at most
    origin: Mapping[str, Any]  # what a Parquet file records of where it came from
    unique: Sequence[str] = ()  # the columns whose values do not repeat

    def rows(self) -> Iterator[tuple[Any, ...]]:
        columns = list(self.columns.values())
        for first in range(0, columns[0].size, _CHUNK):
            yield from zip(*(c[first : first + _CHUNK].tolist() for c in columns), strict=True)


def add_output(command: ArgumentParser) -> _ArgumentGroup:
    """Returns the group, for any further flags of the answer."""
    group = command.add_argument_group("the answer")
    group.add_argument(
        "--format",
        choices=("table", "csv"),
        default="table",
        help="of standard output (default: table)",
    )
    group.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write a .csv or .parquet file instead"
    )
    return group


def check_output(options: Namespace) -> None:
    """Before any work is done."""
    if options.output:
        check_destination(options.output, "--output", (".csv", ".parquet"))


def write(answer: Answer, options: Namespace) -> None:
    if options.output is None:
        (_write_csv if options.format == "csv" else _write_aligned)(answer, sys.stdout)
    elif options.output.suffix == ".parquet":
        _write_parquet(answer, options.output)
    else:
        with whole(options.output) as partial, partial.open("w", encoding="utf-8") as file:
            _write_csv(answer, file)


def check_plot(options: Namespace) -> None:
    """Before any work is done."""
    if options.plot:
        check_destination(options.plot, "--plot", (".png", ".pdf", ".svg"))


def write_plot(figure: "Figure", path: Path) -> None:
    with whole(path) as partial:
        figure.savefig(partial, format=path.suffix[1:], dpi=300)


def time_text(t: float) -> str:
    return f"{t:.10g}"


def time_width(times: Iterable[float]) -> int:
    return max(len(time_text(t)) for t in times)


def _write_csv(answer: Answer, file: TextIO) -> None:
    """Every CSV is written here, so that no name from a user's data can run as a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_inert, answer.columns))
    has_text = any(column.dtype.kind in "OU" for column in answer.columns.values())
    writer.writerows((map(_inert, row) for row in answer.rows()) if has_text else answer.rows())


def _inert(cell: object) -> object:
    """Text like =A1 gets an apostrophe in front. A number keeps its sign."""
    if not isinstance(cell, str):
        return cell
    text = re.sub(r"\r\n?", "\n", cell)  # a lone \r might go unquoted, and start a row
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def _write_aligned(answer: Answer, file: TextIO) -> None:
    header = tuple(answer.columns)
    widths = list(map(max, answer.widths, map(len, header)))
    cells = itertools.chain([header], itertools.starmap(answer.cells, answer.rows()))
    file.writelines(f"{line}\n" for line in aligned(cells, widths))


def _write_parquet(answer: Answer, path: Path) -> None:
    import pyarrow as pa

    from eigenstep.runs.tables import writing

    rows = pa.table(dict(answer.columns))
    with writing(path, rows.schema, answer.origin, answer.unique) as append:
        append(rows)
