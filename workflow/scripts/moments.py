"""Compute the mean and the variance for one shard."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.moments import write_moments

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_moments(
        snakemake.params.study,
        snakemake.params.shard,
        snakemake.input.grid,
        snakemake.output.moments,
        progress,
    )
