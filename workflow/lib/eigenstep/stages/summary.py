"""A study's summary: the few lines that close a run, and after a blank line the full tables."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from eigenstep.config.families import warnings_of
from eigenstep.config.quantities import MEAN, has_passage_times
from eigenstep.config.study import Study
from eigenstep.config.wording import placed
from eigenstep.digits import is_bound
from eigenstep.runs import checksums
from eigenstep.runs.closing import ALARM, WARNING
from eigenstep.runs.files import whole
from eigenstep.stages.gallery.answers import Rows, answer_tables, answers, asked
from eigenstep.stages.gallery.case_names import one_line
from eigenstep.stages.gallery.checks import law_of
from eigenstep.stages.gallery.findings import Findings, findings
from eigenstep.stages.gallery.gaps import gaps
from eigenstep.stages.gallery.headlines import convergence, headlines, legend
from eigenstep.stages.gallery.paper import reproduction
from eigenstep.stages.gallery.stored import Stored
from eigenstep.text_table import aligned, widths_of


def write_summary(study: Study, path: str) -> None:
    stored = Stored(study, Path(path).parent)
    found, given = findings(study, stored.folder), answers(stored)
    paper, ladders = reproduction(stored), convergence(found.ladders)
    mean = replace(MEAN, words="the mean of a species") if study.is_network else MEAN
    warnings = [*found.warnings, *gaps(stored, [*asked(study), mean])]
    opening = [
        *(WARNING + text for text in warnings_of(study.family)),
        *paper,
        *headlines(given, taken=len(paper + ladders)),
        *ladders,
        *found.verdict,
        *(WARNING + placed(text, "studies", study.name) for text in warnings),
    ]
    tables = answer_tables(stored, given)
    parts = [
        *map(indented_table, tables),
        indented(_notes(study, tables, found)),
        *_accuracy(study, found),
    ]
    size = f"{study.cases:,} cases, " * (study.cases > 1)
    write_parts(path, f"{study.name}: {size}", opening, parts, found.disagreements)


def write_parts(
    path: str,
    title: str,
    opening: Sequence[str],
    parts: Sequence[Sequence[str]],
    alarms: Sequence[str] = (),
) -> None:
    """The title goes on to say where the figures are. Blank lines part the opening and the rest."""
    first = [ALARM + one_line(text) for text in alarms]
    first += [f"{title}figures in {Path(path).parent / 'figures'}", *indented(opening)]
    with whole(path) as partial:
        text = "\n\n".join("\n".join(lines) for lines in (first, *parts) if lines)
        partial.write_text(text + "\n", encoding="utf-8")


def _notes(study: Study, tables: Sequence[Rows], found: Findings) -> Iterator[str]:
    """How to read the tables."""
    cells = [cell for table in tables for row in table for cell in row]
    if "over all times" in cells:
        yield (
            "The least and greatest are among the times that were asked for. Where values tie"
            " within their errors, a range of times is given."
        )
    if study.labels:
        yield legend(study.labels)
    if study.averaged:
        yield "A time average is taken from time 0 to t."
    if study.passages and has_passage_times(study):
        yield "The mean and variance of a passage's time count only the paths that arrive."
    if "-" in cells:
        yield '"-" is a value that does not exist, or that could not be computed.'
    if any(map(is_bound, cells)):
        yield '"< x" is a value too small to tell from 0. It is below x.'
    yield "A value is shown only to the digits that its error allows."
    if any(cell.startswith("p_") for cell in cells):
        yield "p_n is the probability that the count is n."
        yield from found.source


def _accuracy(study: Study, found: Findings) -> Iterator[list[str]]:
    leads = (
        f"How far {law_of(study)} by each method lies from that by a second method:",
        "How that error changes as one setting grows, in the worst case:",
    )
    for lead, table in zip(leads, found.tables, strict=False):
        yield [*indented([lead]), *indented_table(table)]


def indented(sentences: Iterable[str]) -> list[str]:
    return [f"  {one_line(text)}" for text in sentences]


def indented_table(rows: Sequence[Sequence[str]]) -> list[str]:
    return [f"  {line}" for line in aligned(rows, widths_of(rows), gap=3, left=True)]


def remove_leftovers(folder: Path) -> None:
    """Delete what killed jobs left behind. None of the study's jobs may be running."""
    for parent in (folder, folder / checksums.FOLDER):
        shutil.rmtree(parent / ".shards", ignore_errors=True)
    for path in list(folder.rglob(".*.partial")):
        path.unlink()
