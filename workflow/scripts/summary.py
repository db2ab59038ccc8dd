"""Clear a finished study of temporary files, and write its summary."""

from pathlib import Path
from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.summary import remove_leftovers, write_summary

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    remove_leftovers(Path(snakemake.output[0]).parent)
    write_summary(snakemake.params.study, snakemake.output[0])
