import functools
import os

from eigenstep.runs.damage import UNRECORDED


def warn_of_damage(wildcards):
    """No files. As the input of a target it runs even when Snakemake finds nothing to do."""
    if not os.environ.get("EIGENSTEP_CONFIG_CHECKED"):  # `eigenstep run` has looked already
        warn_once()
    return []


@functools.cache
def warn_once():
    for plan in PLANS.values():
        for damage in plan.damage():
            if damage.fault == UNRECORDED:
                continue
            # Snakemake sees for itself that an output is gone, unless no target names it.
            seen = not damage.output.exists() and damage.output.as_posix() in plan.results
            logger.warning(f"eigenstep: {damage if seen else damage.advice}")
