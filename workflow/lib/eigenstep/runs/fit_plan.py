"""The files of a fit, and what each depends on. No model depends on another."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.config.families import file_digest
from eigenstep.config.fits import Fit
from eigenstep.inference.counts import Counts
from eigenstep.runs.fingerprint import code_digest, digest
from eigenstep.runs.outputs import Outputs

# The step that writes each model's part of a table.
FIT_TABLES = {
    "estimates": "estimates",
    "comparison": "estimates",
    "profiles": "estimates",
    "residuals": "estimates",
    "derived": "derived",
    "forecast": "forecast",
    "forecast_uncertainty": "forecast",
    "hidden": "hidden",
    "bootstrap": "bootstrap",
}
_REPLICATES = 25  # in a job, unless the config says otherwise


def counts_digest(counts: Counts) -> str:
    """Of the counts in every column, without their times."""
    columns = (np.nan_to_num(x, nan=-1).tolist() for x in counts.columns.values())
    return digest(counts.n.tolist(), counts.cells.tolist(), *columns)


@dataclass(frozen=True, repr=False, eq=False)
class FitPlan(Outputs):
    fit: Fit
    memory_mb = 2000
    minutes = 120

    @property
    def name(self) -> str:
        return self.fit.name

    @cached_property
    def replicates(self) -> dict[str, range]:
        """By shard."""
        total = self.fit.bootstrap
        size = max(self.fit.shard_size or _REPLICATES, math.ceil(total / limits.SHARDS))
        return {
            f"{start // size:03d}": range(start, min(start + size, total))
            for start in range(0, total, size)
        }

    @cached_property
    def digests(self) -> dict[str, str]:
        """A step is `figures`, or like `estimates.model`."""
        fit = self.fit
        raw = hashlib.sha256(fit.data.raw).hexdigest()
        shards = [(shard.start, shard.stop) for shard in self.replicates.values()]
        keys = {"forecast": fit.forecast, "bootstrap": [fit.seed, shards] if shards else None}
        code = {step: code_digest([f"stages.fits.{step}"]) for step in set(FIT_TABLES.values())}
        steps = {}
        for name, model in fit.models.items():
            # The bytes fix the row numbers in messages, and the values stand for the reader's code.
            counts = model.counts
            data = digest(
                raw,
                [column.tolist() for column in (counts.series, counts.t)],
                [list(counts.names), list(counts.columns), counts.snapshots, counts_digest(counts)],
            )
            written = {key: x for key, x in model.written.items() if key != "derived"}
            steps[f"estimates.{name}"] = fitted = digest(
                data, written, file_digest(model.family), code["estimates"]
            )
            if model.derived:
                steps[f"derived.{name}"] = digest(fitted, [*model.derived.items()], code["derived"])
            if name in fit.hidden:
                steps[f"hidden.{name}"] = digest(fitted, code["hidden"])
            for step, read in keys.items():
                if read is not None:
                    steps[f"{step}.{name}"] = digest(fitted, read, code[step])
        closing = [f"stages.fits.{module}" for module in ("merge", "figures", "summary")]
        steps["figures"] = digest(
            steps,
            fit.description,
            [fit.data.file_name, fit.data.options],
            code_digest([*closing, "stages.stamps"]),
        )
        return steps

    def parts(self, table: str) -> list[str]:
        """They are kept, so that a new model finds those of the others."""
        names = [name for name in self.fit.models if f"{FIT_TABLES[table]}.{name}" in self.digests]
        if table == "bootstrap":
            names = [f"{name}-{shard}" for name in names for shard in self.replicates]
        return [f"{self.folder}/.models/{table}/{name}.parquet" for name in names]

    @property
    def all_parts(self) -> list[str]:
        return [part for table in FIT_TABLES for part in self.parts(table)]

    @property
    def tables(self) -> list[str]:
        return [f"{self.folder}/{table}.parquet" for table in FIT_TABLES if self.parts(table)]
