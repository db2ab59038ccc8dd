"""Fit one model, and profile its parameters."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.estimates import write_estimates

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    write_estimates(snakemake.params.fit, snakemake.wildcards.model, dict(snakemake.output.items()))
