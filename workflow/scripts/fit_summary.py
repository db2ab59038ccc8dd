"""Clear a finished fit of temporary files, and write its summary."""

from pathlib import Path
from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.fits.summary import write_fit_summary
from eigenstep.stages.summary import remove_leftovers

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    remove_leftovers(Path(snakemake.output[0]).parent)
    write_fit_summary(snakemake.params.fit, snakemake.output[0])
