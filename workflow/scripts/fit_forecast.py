"""Forecast with one fitted model."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.forecast import write_forecast

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    write_forecast(
        snakemake.params.fit,
        snakemake.wildcards.model,
        snakemake.input.estimates,
        dict(snakemake.output.items()),
    )
