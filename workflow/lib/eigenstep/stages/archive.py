"""Packs intact results, with their report, into one archive."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from eigenstep.archive.pack import pack
from eigenstep.config.study import Study
from eigenstep.runs.plan import Plan

WriteReport = Callable[[Sequence[Study], Path, Path], None]  # the studies, the file, the folder


def write_archive(
    studies: Sequence[Study], archive: Path, pipeline: Path, write_report: WriteReport
) -> None:
    results = archive.parent
    for study in studies:
        Plan(study).require_intact(results.parent)
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch) / "report.html"
        write_report(studies, report, results.parent)
        pack(studies, results, report, pipeline, archive)
