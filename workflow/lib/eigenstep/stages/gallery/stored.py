"""Reads small slices of a study's tables, however large they are. It loads no plotting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from eigenstep.analysis.long_times.birth_death import EXTINCTION
from eigenstep.config.axes import expanded
from eigenstep.config.quantities import Quantity
from eigenstep.config.study import Study
from eigenstep.runs import tables
from eigenstep.runs.measurement import DISAGREES

PROMISE = 1e-9  # relative to a long-time quantity or a passage's, and to 1 + a moment
_OF_P = ("p", "error", "p_reference", "reference_error", "abs_error", "rel_error")


@dataclass(frozen=True)
class Stored:
    study: Study
    folder: Path

    @cached_property
    def all_times(self) -> list[float]:
        return sorted(set(expanded(self.study.times)))

    @cached_property
    def all_states(self) -> list[int]:
        return sorted(set(expanded(self.study.states)))

    def point(self, method: str, case: Any, variant: int = -1) -> Any:
        """The number of a point; `case` may be an array.

        The default is the last of the settings.
        """
        variants = self.study.variants(method)
        return self.study.points(method).start + case * variants + variant % variants

    def any_point(self, case: Any) -> Any:
        """For what depends on the case alone, such as the moments."""
        return self.point(next(iter(self.study.methods)), case)

    def with_cases(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With the column `case`, for rows of the points that `any_point` gives."""
        return rows.assign(
            case=rows["point"] // self.study.variants(next(iter(self.study.methods)))
        )

    def rows(
        self, table: str, points: Sequence[int], columns: Sequence[str], **among: Sequence[Any]
    ) -> pd.DataFrame:
        """Rows of these points whose `among` columns, such as t or n, have the given values."""
        wanted = np.unique(points)
        pieces = []
        for group in tables.groups(
            self.folder / f"{table}.parquet", ["point", *among, *columns], wanted.tolist()
        ):
            keep = np.isin(group["point"].to_numpy(), wanted)
            for name, values in among.items():
                keep &= pc.is_in(group[name], pa.array(values, group[name].type)).to_numpy()
            pieces.append(group.filter(keep))
        frame = pa.concat_tables(pieces).to_pandas()
        return frame.drop_duplicates(["point", *among]).sort_values(["point", *among])

    def probabilities(
        self, points: Sequence[int], states: Sequence[int], times: Sequence[float]
    ) -> pd.DataFrame:
        """A sum that overflowed is NaN."""
        rows = self.rows("probabilities", points, _OF_P, t=times, n=states)
        return rows.replace([math.inf, -math.inf], math.nan)

    def best(
        self, points: Sequence[int], states: Sequence[int], times: Sequence[float]
    ) -> pd.DataFrame:
        """p and its error: the reference, unless there is none or it confirms a sharper value.

        Where the two disagree either may be wrong, so their difference counts as error.
        """
        return self._sharpest(self.probabilities(points, states, times), points)

    def law(self, grid: int, points: Sequence[int], times: Sequence[float]) -> pd.DataFrame:
        """As `best`, for one of `study.grids`, with the columns n_<species> of that grid."""
        asked = {f"n_{name}": counts for name, counts in self.study.grids[grid].items()}
        summed = {f"n_{name}": [None] for each in self.study.grids for name in each}
        rows = self.rows("probabilities", points, _OF_P, t=times, **(summed | asked))
        rows = rows.drop(columns=[name for name in summed if name not in asked])
        return self._sharpest(rows.sort_values(["point", "t", *asked]), points)

    def _sharpest(self, rows: pd.DataFrame, points: Sequence[int]) -> pd.DataFrame:
        error, noise = rows["error"], rows["reference_error"]
        sharper = (error < noise) & (rows["abs_error"] <= error + noise)
        own = sharper | (rows["p_reference"].isna() & error.notna())
        verdicts = self.rows("accuracy", points, ["verdict"])
        wrong = rows["point"].isin(verdicts["point"][verdicts["verdict"] == DISAGREES])
        noise = noise + rows["abs_error"].where(wrong, 0)
        return rows.assign(
            p=rows["p"].where(own, rows["p_reference"]), error=error.where(own, noise)
        )

    def peaks(self, points: Sequence[int]) -> pd.Series:
        """By state, the highest probability at any time in any of these points."""
        found, wanted = pd.Series(dtype=float), sorted(points)
        columns = ["point", "n", "p", "p_reference"]
        for group in tables.groups(self.folder / "probabilities.parquet", columns, wanted):
            rows = group.filter(np.isin(group["point"].to_numpy(), wanted)).to_pandas()
            p = rows["p_reference"].fillna(rows["p"]).clip(0, 1)
            found = pd.concat([found, p.groupby(rows["n"]).max()]).groupby(level=0).max()
        return found

    def checkers(self, points: Sequence[int]) -> str:
        """The methods that these points were measured against; empty if there are none."""
        names = set(self.rows("accuracy", points, ["checked_by"])["checked_by"])
        return " and ".join(sorted(names - {""}))

    def values(
        self, quantity: Quantity, cases: Sequence[int], times: Sequence[float] = ()
    ) -> pd.DataFrame:
        """The columns case, value and error; for a timed quantity also t, at these `times`.

        A value that does not exist is NaN, and an observable without a limit has no row at t = ∞.
        """
        points = self.any_point(np.asarray(cases))
        among: dict[str, Sequence[Any]] = {"t": times} if quantity.is_timed else {}
        if quantity.where:
            among[quantity.where[0]] = [quantity.where[1]]
        if quantity.table == "probabilities":
            rows = self.best(points, among["n"], times)
        elif quantity.column == "mean_extinction_time":
            rows = self.rows("long_times", points, [quantity.column, "reason"])
            endless = rows["reason"].str.contains(f"there is no {EXTINCTION}", na=False)
            rows["error"] = PROMISE * rows[quantity.column]
            rows[quantity.column] = rows[quantity.column].mask(endless, math.inf)
        elif quantity.table == "observables":
            rows = self.rows(quantity.table, points, [quantity.column, "error"], **among)
        else:
            rows = self.rows(quantity.table, points, [quantity.column], **among)
            rows["error"] = PROMISE * (rows[quantity.column].abs() + (quantity.table == "moments"))
        if quantity.table == "passage_cdf":
            rows["error"] *= np.maximum(1, -np.log(rows["cdf"].clip(lower=1e-300)))
        rows = self.with_cases(rows).assign(value=rows[quantity.column])
        return rows[["case", *["t"] * quantity.is_timed, "value", "error"]].reset_index(drop=True)
