import os
import re
import shlex
import sys
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).absolute().parent.parent
ENVIRONMENT = str(ROOT / "environment.yml")

# In a checkout, the library beside the Snakefile is the one that runs, here and in every job.
if (ROOT / "workflow/lib/eigenstep").is_dir():
    sys.path.insert(0, str(ROOT / "workflow/lib"))
    paths = filter(None, [sys.path[0], os.getenv("PYTHONPATH")])
    os.environ.update(PYTHONPATH=os.pathsep.join(paths))

# Snakemake does not quote Python's path, so one with a space has to be found through PATH.
if shlex.quote(sys.executable) != sys.executable:
    python_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([python_folder, os.getenv("PATH", "")]))

from eigenstep.errors import InputError
from eigenstep.studies import locks
from eigenstep.studies.config import load_file, load_mapping
from eigenstep.studies.plan import TABLES, Plan, closing_summary


def load_config():
    """The user's studies or the default ones, never both.

    Snakemake's own reading of a file loses duplicate keys, so the file is read again.
    """
    if workflow.modifier.skip_configfile:
        return load_mapping(config, Path())
    files, overrides = workflow.overwrite_configfiles, workflow.config_settings.config
    if len(files) > 1:
        raise InputError(
            f"--configfile: got {', '.join(map(str, files))}. Give one file, and targets before it."
        )
    if files or "studies" not in overrides:
        return load_file(Path(files[0] if files else ROOT / "config/config.yaml"), overrides)
    return load_mapping(overrides, Path())


try:
    LOADED = load_config()
except InputError as error:
    print(f"eigenstep: {error}", file=sys.stderr, flush=True)
    sys.exit(2)

if workflow.is_main_process and not os.environ.get("EIGENSTEP_CONFIG_CHECKED"):
    for note in LOADED.notes:
        logger.warning(f"eigenstep: {note}")

PLANS = {study.name: Plan(study) for study in LOADED.studies}
locks.hold("run")


wildcard_constraints:
    study="|".join(map(re.escape, PLANS)),
    shard=r"[a-z_]+-\d+",
    table="|".join(TABLES),


def study_of(wildcards):
    return PLANS[wildcards.study].study


def shard_of(stage):
    return lambda wildcards: PLANS[wildcards.study].shards[stage][wildcards.shard]


def digest_of(stage):
    """Snakemake tracks neither objects in `params` nor imported code; this digest covers both."""

    def digest(wildcards):
        plan = PLANS[wildcards.study]
        return plan.digests[plan.step(stage, wildcards.get("shard"))]

    return digest


def stamp_of(stage):
    def stamp(wildcards):
        plan = PLANS[wildcards.study]
        return plan.stamp(plan.step(stage, wildcards.get("shard")))

    return stamp


def memory(wildcards, attempt):
    return attempt * PLANS[wildcards.study].memory_mb


def minutes(wildcards, attempt):
    return attempt * PLANS[wildcards.study].minutes
