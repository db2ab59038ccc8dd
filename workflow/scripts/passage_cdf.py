"""Compute the distribution in time of each passage for one shard."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.passage_cdf import write_passage_cdf

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_passage_cdf(
        snakemake.params.study,
        snakemake.params.shard,
        snakemake.input.grid,
        snakemake.output.passage_cdf,
        progress,
    )
