"""Build the report, and pack it with everything else into one RO-Crate."""

import tempfile
from pathlib import Path
from typing import Any

from eigenstep.archive.pack import pack
from eigenstep.cli.launching.launch import pipeline_folder, write_report
from eigenstep.runs.job import job
from eigenstep.runs.plan import Plan

snakemake: Any

with job(snakemake.log[0]), tempfile.TemporaryDirectory() as scratch:
    studies, archive = snakemake.params.loaded.studies, Path(snakemake.output[0])
    for study in studies:
        Plan(study).require_intact(archive.parent.parent)
    report = Path(scratch) / "report.html"
    write_report(studies, report, archive.parent.parent)
    pack(studies, archive.parent, report, pipeline_folder(), archive)
