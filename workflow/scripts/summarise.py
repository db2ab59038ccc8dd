"""Clear a finished study of stale files, and write its summary."""

from pathlib import Path
from typing import Any

from eigenstep.studies.job import job
from eigenstep.studies.stages.summary import write_summary

snakemake: Any

with job(snakemake.log[0]):
    snakemake.params.plan.remove_stale(Path(snakemake.output[0]).parent)
    write_summary(snakemake.params.plan.study, snakemake.output[0])
