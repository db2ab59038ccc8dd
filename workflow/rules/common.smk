import os
import re
import shlex
import sys
from pathlib import Path

# The default only serves to reach the library, which reports that the attribute is gone.
ROOT = Path(str(getattr(workflow, "current_basedir", "workflow/rules"))).absolute().parent.parent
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

from eigenstep.cli.launching import internals
from eigenstep.errors import InputError
from eigenstep.runs import locks
from eigenstep.config.loading import load_file, load_mapping
from eigenstep.runs.fit_plan import FIT_TABLES
from eigenstep.runs.closing import closing_summary
from eigenstep.runs.plan import inventory, plan_of
from eigenstep.runs.stage_table import STAGES, TABLES


def load_config(invocation, foresee):
    """The user's studies and fits or the default studies, never both.

    Snakemake's own reading of a file loses duplicate keys, so the file is read again.
    """
    if invocation.has_module_config:
        return load_mapping(config, Path(), foresee)
    files, overrides = invocation.config_files, invocation.overrides
    if len(files) > 1:
        raise InputError(
            f"--configfile: got {', '.join(map(str, files))}. Give one file, and targets before it."
        )
    if files or not {"studies", "fits"} & set(overrides):
        path = Path(files[0] if files else ROOT / "config/config.yaml")
        return load_file(path, overrides, foresee)
    return load_mapping(overrides, Path(), foresee)


try:
    INVOCATION = internals.invocation(workflow)
    IS_FIRST_READING = INVOCATION.is_main_process and not os.getenv("EIGENSTEP_CONFIG_CHECKED")
    LOADED = load_config(INVOCATION, foresee=IS_FIRST_READING)
    # A job on a cluster reads this file too, and may take a while to end once it is cancelled.
    locks.hold("run" if INVOCATION.is_main_process else "jobs")
except InputError as error:
    print(f"eigenstep: {error}", file=sys.stderr, flush=True)
    sys.exit(2)

if IS_FIRST_READING:
    for note in LOADED.notes:
        print(f"eigenstep: {note}", file=sys.stderr, flush=True)

PLANS = {entry.name: plan_of(entry) for entry in LOADED.entries}
CATEGORIES = internals.report_categories(list(PLANS))


def any_of(entries):
    """A pattern for their names. Without any, it matches nothing."""
    return "|".join(re.escape(entry.name) for entry in entries) or "(?!)"


wildcard_constraints:
    study=any_of(LOADED.studies),
    fit=any_of(LOADED.fits),
    entry=any_of(LOADED.entries),
    model="[^/]+",
    batch=r"\d+",
    fit_table="|".join(FIT_TABLES),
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


def fit_of(wildcards):
    return PLANS[wildcards.fit].fit


def fit_step(step, wildcards):
    return step if step == "figures" else f"{step}.{wildcards.model}"


def fit_digest(step):
    return lambda wildcards: PLANS[wildcards.fit].digests[fit_step(step, wildcards)]


def fit_stamp(step):
    return lambda wildcards: PLANS[wildcards.fit].stamp(fit_step(step, wildcards))


def memory(wildcards, attempt):
    return attempt * PLANS[wildcards.get("fit") or wildcards.study].memory_mb


def minutes(wildcards, attempt):
    return attempt * PLANS[wildcards.get("fit") or wildcards.study].minutes
