"""Compute the long-time quantities for one shard."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.long_times import write_long_times

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_long_times(
        snakemake.params.study,
        snakemake.params.shard,
        snakemake.input.grid,
        snakemake.output.long_times,
        snakemake.output.long_time_distributions,
        progress,
    )
