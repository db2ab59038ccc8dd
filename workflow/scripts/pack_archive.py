"""Build the report, and pack it with everything else into one RO-Crate."""

import tempfile
from pathlib import Path
from typing import Any

from eigenstep.commands.launch import pipeline_folder, write_report
from eigenstep.studies.archive.pack import pack
from eigenstep.studies.job import job
from eigenstep.studies.plan import Plan

snakemake: Any

with job(snakemake.log[0]), tempfile.TemporaryDirectory() as scratch:
    studies, archive = snakemake.params.loaded.studies, Path(snakemake.output[0])
    for study in studies:
        Plan(study).require_intact(archive.parent.parent)
    report = Path(scratch) / "report.html"
    write_report(studies, report, archive.parent.parent)
    pack(studies, archive.parent, report, pipeline_folder(), archive)
