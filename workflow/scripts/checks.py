"""Check a sample of the observables and passages against a second method."""

from typing import Any

from eigenstep.runs.job import job, without_pandas
from eigenstep.stages.checks import write_checks

snakemake: Any

without_pandas()
with job(snakemake.log[0], snakemake.input, snakemake.output) as progress:
    write_checks(
        snakemake.params.study,
        list(snakemake.input.tables),
        snakemake.output.checks,
        progress,
    )
