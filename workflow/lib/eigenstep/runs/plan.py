"""The files of a study: its shards, what each stage depends on, and what is stale."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

from eigenstep import limits
from eigenstep.config.axes import length
from eigenstep.config.checks import has_fixed_eigenpairs
from eigenstep.config.families import file_digest
from eigenstep.config.fits import Fit
from eigenstep.config.study import Study
from eigenstep.runs.fingerprint import code_digest, digest
from eigenstep.runs.fit_plan import FIT_TABLES, FitPlan
from eigenstep.runs.inventory import Inventory
from eigenstep.runs.outputs import Outputs
from eigenstep.runs.sharding import Shards, usual_size
from eigenstep.runs.stage_table import CHECKED, STAGES, TABLES, Stage
from eigenstep.solvers.methods import METHODS


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Outputs):
    study: Study

    @property
    def name(self) -> str:
        return self.study.name

    @cached_property
    def shards(self) -> dict[str, Shards]:
        """By stage."""
        return {stage.name: stage.split(self.study) for stage in STAGES}

    @cached_property
    def memory_mb(self) -> int:
        """For a job: the interpreter and a row group, its method's needs and one point's arrays."""
        study = self.study
        extra = max(METHODS[name].extra_memory_mb for name in (*study.methods, *study.convergence))
        extra += round(limits.NETWORK_BYTES / 1e6) * study.is_network
        return 1000 + extra + length(study.times) * study.cells // 10_000

    @cached_property
    def minutes(self) -> int:
        """For a job: the time of its slowest shard if each point took a generous share."""
        return 20 + max(
            math.ceil(20 * (shard.stop - shard.start) / usual_size(self.study, shard.method))
            for shards in self.shards.values()
            for shard in shards.values()
            if shard.method in METHODS
        )

    @cached_property
    def digests(self) -> dict[str, str]:
        """Of all that a step depends on. A step is `grid`, `figures` or `stage.method`."""
        study, table = self.study, self.study.table
        columns = table and [table.numbers, table.labels]
        cases = digest(
            study.fixed_process, study.parameters, columns, study.initial, file_digest(study.family)
        )
        defaults = [s.default for name in study.methods for s in METHODS[name].settings]
        steps = {"grid": digest(cases, study.methods, defaults, code_digest(["stages.grid"]))}
        for stage in STAGES:
            for method in dict.fromkeys(s.method for s in self.shards[stage.name].values()):
                earlier = [value for step, value in steps.items() if _feeds(step, stage, method)]
                steps[f"{stage.name}.{method}"] = digest(cases, earlier, self._own(stage, method))
        code = code_digest(["stages.figures", "stages.summary", "stages.stamps"])
        steps["figures"] = digest(
            steps, study.description, study.plot, study.labels, study.shown_steps, code
        )
        return steps

    def _own(self, stage: Stage, name: str) -> list[object]:
        """The keys of the study, the shards and the code that one step depends on."""
        study, method = self.study, METHODS.get(name)
        fixed = stage.reads_only_to_choose and method and has_fixed_eigenpairs(study, name)
        shards = [(s.start, s.stop) for s in self.shards[stage.name].values() if s.method == name]
        solver = [type(method).__module__.partition(".")[2]] if method else []
        keys = [] if fixed else [getattr(study, key) for key in stage.reads]
        return [keys, shards, code_digest([f"stages.{stage.name}", *solver])]

    def step(self, stage: str, shard: str | None = None) -> str:
        return stage if shard is None else f"{stage}.{self.shards[stage][shard].method}"

    def table_digest(self, table: str) -> str:
        return digest(
            [value for step, value in self.digests.items() if step.startswith(f"{TABLES[table]}.")]
        )

    def parts(self, table: str) -> list[str]:
        return [
            f"{self.folder}/.shards/{table}/{name}.parquet" for name in self.shards[TABLES[table]]
        ]

    def eigenpairs(self, *names: str) -> list[str]:
        """Those of the named shards, or of all, that have stored eigenpairs."""
        stored = self.shards["eigenpairs"]
        return [
            f"{self.folder}/eigenpairs/{name}.parquet" for name in names or stored if name in stored
        ]

    @property
    def checked_tables(self) -> list[str]:
        return [f"{self.folder}/{table}.parquet" for table in CHECKED if self.parts(table)]

    @property
    def tables(self) -> list[str]:
        merged = [f"{self.folder}/{table}.parquet" for table in TABLES if self.parts(table)]
        return [f"{self.folder}/grid.parquet", *merged, *self.eigenpairs()]

    @property
    def all_parts(self) -> list[str]:
        return [part for table in TABLES for part in self.parts(table)]


def inventory(plan: Outputs) -> Inventory:
    """A folder may have been a study's and now be a fit's, so the patterns cover both."""
    wanted = (*plan.tables, *plan.all_parts, *plan.stamps)
    files = [path.removeprefix(f"{plan.folder}/") for path in wanted]
    # A job's log is named as the part that it writes.
    parts = [PurePosixPath(file) for file in files if file.endswith(".parquet") and "/" in file]
    files += [f"logs/{part.parent.name}/{part.stem}.log" for part in parts]
    patterns = (
        ".stamps/*",
        "summary.txt",
        *(f"{table}.parquet" for table in ("grid", *TABLES, *FIT_TABLES)),
        ".models/*/*.parquet",
        "eigenpairs/*-[0-9][0-9][0-9].parquet",
        "logs/clear-*.log",
        *(f"logs/{stage.name}/*-[0-9][0-9][0-9].log" for stage in STAGES),
        *(f"logs/{step}/*.log" for step in FIT_TABLES.values()),
    )
    return Inventory(frozenset([*files, f"logs/clear-{plan.digests['figures']}.log"]), patterns)


def plan_of(entry: Study | Fit) -> Outputs:
    return Plan(entry) if isinstance(entry, Study) else FitPlan(entry)


def _feeds(step: str, stage: Stage, method: str) -> bool:
    """Steps of different methods are independent, unless one of them serves all."""
    name, _, other = step.partition(".")
    return name in stage.after and (
        other not in METHODS or method not in METHODS or other == method
    )
