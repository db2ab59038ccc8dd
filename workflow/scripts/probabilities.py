"""Evaluate one shard's probabilities, from the stored eigenpairs where the method has them."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.probabilities import write_probabilities

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_probabilities(
        snakemake.params.study,
        snakemake.params.shard,
        snakemake.input.grid,
        list(snakemake.input.eigenpairs),
        snakemake.output.probabilities,
        snakemake.output.accuracy,
        progress,
    )
