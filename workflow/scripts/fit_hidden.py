"""Find the hidden counts of one fitted model."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.hidden import write_hidden

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    write_hidden(
        snakemake.params.fit,
        snakemake.wildcards.model,
        snakemake.input.estimates,
        snakemake.output[0],
    )
