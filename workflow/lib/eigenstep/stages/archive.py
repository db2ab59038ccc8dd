"""Packs intact results, with their report, into one archive."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from eigenstep.archive.pack import pack
from eigenstep.config.loading import Entry
from eigenstep.runs.plan import plan_of

WriteReport = Callable[
    [Sequence[Entry], Path, Path], None
]  # the studies and fits, the file, the folder


def write_archive(
    entries: Sequence[Entry], archive: Path, pipeline: Path, write_report: WriteReport
) -> None:
    results = archive.parent
    for entry in entries:
        plan_of(entry).require_intact(results.parent)
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch) / "report.html"
        write_report(entries, report, results.parent)
        pack(entries, results, report, pipeline, archive)
