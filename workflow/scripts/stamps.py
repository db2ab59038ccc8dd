"""Delete the results that belong to an earlier config of a study."""

from pathlib import Path
from typing import Any

from eigenstep.runs.job import job

snakemake: Any

with job(snakemake.log[0]):
    snakemake.params.plan.remove_stale(Path(snakemake.output[0]).parent.parent)
