"""Find the intervals of the quantities derived from one fitted model."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.derived import write_derived

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    write_derived(
        snakemake.params.fit,
        snakemake.wildcards.model,
        snakemake.input.estimates,
        snakemake.output[0],
    )
