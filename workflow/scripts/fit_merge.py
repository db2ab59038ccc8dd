"""Join the models' parts of one table."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.merge import merge_models

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    merge_models(
        snakemake.params.fit,
        snakemake.wildcards.fit_table,
        snakemake.input.parts,
        snakemake.output[0],
    )
