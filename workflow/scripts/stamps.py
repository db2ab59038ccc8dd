"""Delete the results that belong to an earlier config of a study."""

from pathlib import Path
from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.stamps import remove_stale

snakemake: Any

with job(snakemake.log[0]):
    remove_stale(snakemake.params.inventory, Path(snakemake.output[0]).parent.parent)
