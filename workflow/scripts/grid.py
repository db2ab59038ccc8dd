"""Expand a study's axes into its grid."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.grid import write_grid

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output):
    write_grid(snakemake.params.study, snakemake.output[0])
