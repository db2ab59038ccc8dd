"""Simulate and refit one shard of a model's replicates."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.bootstrap import write_bootstrap

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_bootstrap(
        snakemake.params.fit,
        snakemake.wildcards.model,
        snakemake.params.replicates,
        snakemake.input.estimates,
        snakemake.output[0],
        progress,
    )
