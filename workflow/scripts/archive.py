"""Build the report, and pack it with everything else into one RO-Crate."""

from pathlib import Path
from typing import Any

from eigenstep.cli.launching.launch import pipeline_folder, write_report
from eigenstep.runs.job import job
from eigenstep.stages.archive import write_archive

snakemake: Any

with job(snakemake.log[0]):
    entries = snakemake.params.loaded.entries
    write_archive(entries, Path(snakemake.output[0]), pipeline_folder(), write_report)
