"""Clear a finished study of temporary files, and write its summary."""

from pathlib import Path
from typing import Any

from eigenstep.studies.job import job
from eigenstep.studies.plan import remove_leftovers
from eigenstep.studies.stages.summary import write_summary

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    remove_leftovers(Path(snakemake.output[0]).parent)
    write_summary(snakemake.params.study, snakemake.output[0])
