"""Join the shards of one table."""

from typing import Any

from eigenstep.runs.job import job
from eigenstep.stages.merge import merge

snakemake: Any

with job(snakemake.log[0], snakemake.input, snakemake.output):
    merge(list(snakemake.input), snakemake.output[0])
