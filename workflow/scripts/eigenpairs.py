"""Solve and store the eigenproblems of one shard."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.eigenpairs import write_eigenpairs

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_eigenpairs(
        snakemake.params.study,
        snakemake.params.shard,
        snakemake.input.grid,
        snakemake.output[0],
        progress,
    )
