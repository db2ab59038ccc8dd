"""Writes a study's tables as the workflow does, but in this process, which is much quicker."""

import contextlib
from pathlib import Path

from eigenstep.config.loading import load_mapping
from eigenstep.runs.plan import Plan
from eigenstep.runs.stage_table import STAGES
from eigenstep.stages import (
    checks,
    convergence,
    eigenpairs,
    long_times,
    moments,
    observables,
    passage_cdf,
    passages,
    probabilities,
)
from eigenstep.stages.grid import write_grid
from eigenstep.stages.merge import merge

BY_POINT = {
    "moments": moments.write_moments,
    "long_times": long_times.write_long_times,
    "observables": observables.write_observables,
    "passages": passages.write_passages,
    "passage_cdf": passage_cdf.write_passage_cdf,
}


def run_stages(folder, keys, name="s"):
    """The study, and the folder of its results."""
    study = load_mapping({"studies": {name: keys}}, folder).studies[0]
    plan = Plan(study)
    with contextlib.chdir(folder):
        for path in (*plan.tables, *plan.all_parts):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_grid(study, plan.tables[0])
        for stage in STAGES:
            for index, shard in enumerate(plan.shards[stage.name]):
                _run(plan, stage.name, shard, [plan.parts(table)[index] for table in stage.tables])
            for table in filter(plan.parts, stage.tables):
                merge(plan.parts(table), f"{plan.folder}/{table}.parquet")
    return study, folder / plan.folder


def _run(plan, stage, name, paths):
    grid, stored = plan.tables[0], plan.eigenpairs(name)
    if stage == "checks":
        checks.write_checks(plan.study, plan.checked_tables, *paths, lambda done, total: None)
        return
    write, files = {
        "eigenpairs": (eigenpairs.write_eigenpairs, [grid, *stored]),
        "probabilities": (probabilities.write_probabilities, [grid, stored, *paths]),
        "convergence": (convergence.write_convergence, paths),
    }.get(stage) or (BY_POINT[stage], [grid, *paths])
    write(plan.study, plan.shards[stage][name], *files, lambda done, total: None)
