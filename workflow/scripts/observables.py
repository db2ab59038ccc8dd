"""Compute the expectation of each observable for one shard."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.observables import write_observables

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_observables(
        snakemake.params.study,
        snakemake.params.shard,
        snakemake.input.grid,
        snakemake.output.observables,
        progress,
    )
