"""Draw a study's figures from its tables."""

from pathlib import Path
from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.figures import write_figures

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    write_figures(
        snakemake.params.study,
        Path(snakemake.output.figures),
        Path(snakemake.output.captions),
        snakemake.threads,
    )
