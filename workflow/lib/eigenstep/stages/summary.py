"""The text that closes a run."""

from collections.abc import Sequence
from pathlib import Path

from eigenstep.config.study import Study
from eigenstep.runs.files import whole
from eigenstep.stages.gallery.findings import ERROR_HEADER, LADDER_HEADER, findings


def write_summary(study: Study, path: str) -> None:
    found = findings(study, Path(path).parent)
    figures = Path(path).parent / "figures"
    lines = [f"{study.name}: {study.size:,} point{'s' * (study.size != 1)}, figures in {figures}"]
    lines += _aligned([ERROR_HEADER, *found.errors])
    if found.ladders:
        lines += _aligned([LADDER_HEADER, *found.ladders])
    lines += [f"  WARNING: {warning}" for warning in found.warnings]
    with whole(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
