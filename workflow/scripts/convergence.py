"""Walk the convergence ladders for one shard of cases."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.convergence import write_convergence

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_convergence(
        snakemake.params.study, snakemake.params.shard, snakemake.output.convergence, progress
    )
