"""Walk the convergence ladders for one shard of cases."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.convergence import write_convergence

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_convergence(
        snakemake.params.study, snakemake.params.shard, snakemake.output.convergence, progress
    )
