"""Draw a fit's figures from its tables."""

from pathlib import Path
from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.figures import write_fit_figures

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    write_fit_figures(
        snakemake.params.fit, Path(snakemake.output.figures), Path(snakemake.output.captions)
    )
