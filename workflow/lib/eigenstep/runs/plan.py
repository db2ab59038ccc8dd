"""The files of a study: its shards, what each stage depends on, and what is stale."""

import contextlib
import math
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from eigenstep import limits
from eigenstep.config.axes import length
from eigenstep.config.study import Shard, Study
from eigenstep.errors import InputError
from eigenstep.runs import checksums
from eigenstep.runs.damage import Damage, find_damage
from eigenstep.runs.fingerprint import code_digest, digest
from eigenstep.solvers.methods import METHODS

# The stage whose shards make up each merged table.
TABLES = {
    "probabilities": "probabilities",
    "accuracy": "probabilities",
    "moments": "moments",
    "long_times": "long_times",
    "long_time_distributions": "long_times",
    "convergence": "convergence",
}
_QUICK_POINTS, _SLOW_POINTS = 2500, 50  # either way a shard takes some seconds
_ROWS = 10**7


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    study: Study

    def __repr__(self) -> str:
        return f"Plan({self.study.name})"

    @property
    def folder(self) -> str:
        return f"results/{self.study.name}"

    @cached_property
    def shards(self) -> dict[str, dict[str, Shard]]:
        """By stage, then by name."""
        study = self.study
        points: dict[str, Shard] = {}
        for method, axes in study.methods.items():
            # Shards of fixed eigenpairs may not move with the times and states, or they would
            # rerun.
            fixed = METHODS[method].is_fixed(axes)
            size = study.shard_size or (self._most_points if fixed else self._usual_size)(method)
            points |= self._split(method, study.points(method), size, length(axes.get("K", 0)))
        cases: dict[str, Shard] = {}
        for method in study.convergence:
            rungs = sum(map(len, study.ladders(method).values()))
            size = study.shard_size or self._usual_size(method)
            cases |= self._split(method, range(study.cases), max(size // rungs, 1))
        everything = self._split(
            "all", range(study.size), study.shard_size or 4 * self._usual_size("auto")
        )
        return {
            "eigenpairs": {
                name: shard for name, shard in points.items() if METHODS[shard.method].has_modes
            },
            "probabilities": points,
            "moments": everything,
            "long_times": everything,
            "convergence": cases,
        }

    def _most_points(self, method: str) -> int:
        quick = METHODS[method].quick or (
            method == "auto" and self.study.family.get("model") in ("linear", "yule")
        )
        return _QUICK_POINTS if quick else _SLOW_POINTS

    def _usual_size(self, method: str) -> int:
        """Fewer points where each has many rows."""
        rows = length(self.study.times) * length(self.study.states)
        return max(min(self._most_points(method), _ROWS // rows), 1)

    @staticmethod
    def _split(method: str, items: range, size: int, group: int = 1) -> dict[str, Shard]:
        """Never more than the limit of shards, and never a cut inside a group."""
        size = math.ceil(max(size, len(items) / limits.SHARDS) / group) * group
        return {
            f"{method}-{index:03}": Shard(method, start, min(start + size, items.stop))
            for index, start in enumerate(items[::size])
        }

    @cached_property
    def memory_mb(self) -> int:
        """For a job: the interpreter and a row group, then one point's arrays and one
        eigenproblem.
        """
        values = length(self.study.times) * length(self.study.states)
        return (
            1000
            + 1000 * ("fock" in {*self.study.methods, *self.study.convergence})
            + values // 10_000
        )

    @cached_property
    def minutes(self) -> int:
        """For a job: the time of its slowest shard if each point took a generous share."""
        shards = [
            shard
            for stage in ("probabilities", "convergence")
            for shard in self.shards[stage].values()
        ]
        return 20 + max(
            math.ceil(20 * (shard.stop - shard.start) / self._usual_size(shard.method))
            for shard in shards
        )

    @cached_property
    def digests(self) -> dict[str, str]:
        """Of all that a step depends on.

        A step is a stage, or `stage.method` where methods differ.
        """
        study, table = self.study, self.study.table
        cases = digest(
            study.family, study.parameters, table and [table.numbers, table.labels], study.initial
        )
        asked = digest(study.times, study.states)
        grid = digest(cases, study.methods, code_digest(["stages.grid"]))
        steps = {"grid": grid}

        def add(stage: str, method: str, settings: object, *solvers: str) -> None:
            shards = [(s.start, s.stop) for s in self.shards[stage].values() if s.method == method]
            code = code_digest([f"stages.{stage}", *(METHODS[name].path for name in solvers)])
            steps[f"{stage}.{method}"] = digest(settings, shards, code)

        for method, axes in study.methods.items():
            if METHODS[method].has_modes:
                add("eigenpairs", method, [grid, METHODS[method].is_fixed(axes) or asked], method)
            add(
                "probabilities",
                method,
                [grid, asked, steps.get(f"eigenpairs.{method}")],
                method,
                "exact",
                "master",
            )
        for method in study.convergence:
            add("convergence", method, [cases, asked, study.convergence], method, "exact", "master")
        add("moments", "all", [grid, study.times])
        add("long_times", "all", [grid, study.states])
        code = code_digest(["stages.figures", "stages.summary", "runs.plan"])
        steps["figures"] = digest(steps, study.description, code)
        return steps

    def step(self, stage: str, shard: str | None = None) -> str:
        return stage if shard is None else f"{stage}.{self.shards[stage][shard].method}"

    def stamp(self, step: str) -> str:
        """An empty file named by the digest.

        It makes a change visible even if `.snakemake` is lost.
        """
        return f"{self.folder}/.stamps/{step}-{self.digests[step]}"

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
    def tables(self) -> list[str]:
        merged = [f"{self.folder}/{table}.parquet" for table in TABLES if self.parts(table)]
        return [f"{self.folder}/grid.parquet", *merged, *self.eigenpairs()]

    @property
    def stamps(self) -> list[str]:
        return [self.stamp(step) for step in self.digests]

    @property
    def results(self) -> list[str]:
        return [*self.tables, f"{self.folder}/figures", f"{self.folder}/summary.txt"]

    def damage(
        self, root: Path = Path(), *, thorough: bool = False, remember: bool = False
    ) -> list[Damage]:
        """In the results under `root`, and in the shards that an unfinished run left there."""
        shards = [part for table in TABLES for part in self.parts(table) if (root / part).exists()]
        outputs = [
            str(root / path) for path in (*self.results, f"{self.folder}/.captions", *shards)
        ]
        return find_damage(root / self.folder, outputs, thorough=thorough, remember=remember)

    def require_intact(self, root: Path) -> None:
        if found := self.damage(root, thorough=True):
            raise InputError("\n".join(damage.advice for damage in found))

    def remove_stale(self, folder: Path) -> None:
        """Delete from the study's `folder` what belongs to an earlier config, and nothing else."""
        current = {Path(path).relative_to(self.folder) for path in (*self.tables, *self.stamps)}
        patterns = (
            ".stamps/*",
            "summary.txt",
            "convergence.parquet",
            "eigenpairs/*-[0-9][0-9][0-9].parquet",
        )
        for path in [path for pattern in patterns for path in folder.glob(pattern)]:
            if path.relative_to(folder) not in current:
                path.unlink()
        for log in list(folder.glob("logs/*/*-[0-9][0-9][0-9].log")):
            if log.stem not in self.shards.get(log.parent.name, [log.stem]):
                log.unlink()
        for log in list(folder.glob("logs/clear-*.log")):
            if self.digests["figures"] not in log.name:
                log.unlink()
        for name in ("figures", ".captions"):
            shutil.rmtree(folder / name, ignore_errors=True)
        # What was removed on purpose must not be reported as missing.
        kept = {checksums.record_path(folder, folder / path) for path in current}
        for pattern in ("*.json", "eigenpairs/*.json"):
            for record in set((folder / checksums.FOLDER).glob(pattern)) - kept:
                record.unlink()
        if not self.eigenpairs():
            with contextlib.suppress(OSError):
                (folder / "eigenpairs").rmdir()


def remove_leftovers(folder: Path) -> None:
    """Delete what killed jobs left behind. None of the study's jobs may be running."""
    for parent in (folder, folder / checksums.FOLDER):
        shutil.rmtree(parent / ".shards", ignore_errors=True)
    for path in list(folder.rglob(".*.partial")):
        path.unlink()


def closing_summary(plans: Iterable[Plan]) -> str:
    """The summaries of the studies that are up to date and intact."""
    texts = []
    for plan in plans:
        summary, stamp = Path(plan.folder, "summary.txt"), Path(plan.stamp("figures"))
        intact = checksums.changed_files(Path(plan.folder), summary) == []
        if intact and stamp.exists() and summary.stat().st_mtime >= stamp.stat().st_mtime:
            texts.append("\n" + summary.read_text(encoding="utf-8"))
    return "".join(texts)
