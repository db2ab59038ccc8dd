"""The text that closes a run."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from eigenstep.config.study import Study
from eigenstep.runs import checksums
from eigenstep.runs.files import whole
from eigenstep.runs.plan import ALARM
from eigenstep.stages.gallery.findings import ERROR_HEADER, LADDER_HEADER, findings
from eigenstep.text_table import aligned, widths_of


def write_summary(study: Study, path: str) -> None:
    found = findings(study, Path(path).parent)
    figures = Path(path).parent / "figures"
    lines = [f"{ALARM}{text}" for text in found.disagreements]
    lines += [f"{study.name}: {study.size:,} point{'s' * (study.size != 1)}, figures in {figures}"]
    lines += indented_table([ERROR_HEADER, *found.errors])
    lines += [f"  {text}" for text in found.checks]
    if found.ladders:
        lines += indented_table([LADDER_HEADER, *found.ladders])
    lines += [f"  WARNING: {warning}" for warning in found.warnings]
    with whole(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def indented_table(rows: Sequence[Sequence[str]]) -> list[str]:
    return [f"  {line}" for line in aligned(rows, widths_of(rows), gap=3, left=True)]


def remove_leftovers(folder: Path) -> None:
    """Delete what killed jobs left behind. None of the study's jobs may be running."""
    for parent in (folder, folder / checksums.FOLDER):
        shutil.rmtree(parent / ".shards", ignore_errors=True)
    for path in list(folder.rglob(".*.partial")):
        path.unlink()
