"""Compute the probability and the time of each passage for one shard."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.passages import write_passages

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_passages(
        snakemake.params.study,
        snakemake.params.shard,
        snakemake.input.grid,
        snakemake.output.passages,
        progress,
    )
