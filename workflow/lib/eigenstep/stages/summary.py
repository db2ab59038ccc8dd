"""The text that closes a run: the results, and then how they were checked."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from eigenstep.config.quantities import MEAN
from eigenstep.config.study import Study
from eigenstep.config.wording import placed
from eigenstep.digits import is_bound
from eigenstep.runs import checksums
from eigenstep.runs.closing import ALARM
from eigenstep.runs.files import whole
from eigenstep.stages.gallery.answers import Rows, answers, asked
from eigenstep.stages.gallery.findings import ERROR_HEADER, LADDER_HEADER, findings
from eigenstep.stages.gallery.gaps import gaps
from eigenstep.stages.gallery.stored import Stored
from eigenstep.text_table import aligned, widths_of


def write_summary(study: Study, path: str) -> None:
    stored = Stored(study, Path(path).parent)
    found, tables = findings(study, stored.folder), answers(stored)
    size = f"{study.size:,} point{'s' * (study.size != 1)}"
    lines = [f"{ALARM}{text}" for text in found.disagreements]
    lines += [f"{study.name}: {size}, figures in {stored.folder / 'figures'}"]
    for table in tables:
        lines += [*indented_table(table), ""]
    lines += [f"  {text}" for text in _notes(stored, tables)]
    lines += indented_table([ERROR_HEADER, *found.errors])
    lines += [f"  {text}" for text in found.checks]
    if found.ladders:
        lines += indented_table([LADDER_HEADER, *found.ladders])
    missing = gaps(stored, [*asked(study), MEAN])
    lines += [
        f"  WARNING: {placed(text, 'studies', study.name)}" for text in (*found.warnings, *missing)
    ]
    with whole(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _notes(stored: Stored, tables: Sequence[Rows]) -> Iterator[str]:
    """How far the tables can be trusted."""
    cells = [cell for table in tables for row in table for cell in row]
    if stored.study.passages:
        yield "The time of a passage is given that the process arrives."
    if "-" in cells:
        yield "- marks a value that does not exist, or that failed."
    if any(map(is_bound, cells)):
        yield "< marks a value that its error leaves no digit of."
    yield "Each value shows only the digits that its own error bound or estimate supports."
    if any(cell.startswith("p_") for cell in cells):
        yield _source(stored)
    yield "The methods' errors in p_n:"


def _source(stored: Stored) -> str:
    method = next(iter(stored.study.methods))
    points = stored.any_point(np.arange(stored.study.cases))
    rows, checkers = (
        stored.rows("accuracy", points, ["solver", "max_error"]),
        stored.checkers(points),
    )
    if not checkers:
        source = method
    elif rows["max_error"].isna().all():
        source = checkers
    else:
        source = f"{method} or by {checkers}, whichever states the smaller error"
    failed = f"; where {method} failed, it is the column p_reference" * bool(
        rows["solver"].isna().any()
    )
    return f"p_n is by {source}{failed}."


def indented_table(rows: Sequence[Sequence[str]]) -> list[str]:
    return [f"  {line}" for line in aligned(rows, widths_of(rows), gap=3, left=True)]


def remove_leftovers(folder: Path) -> None:
    """Delete what killed jobs left behind. None of the study's jobs may be running."""
    for parent in (folder, folder / checksums.FOLDER):
        shutil.rmtree(parent / ".shards", ignore_errors=True)
    for path in list(folder.rglob(".*.partial")):
        path.unlink()
