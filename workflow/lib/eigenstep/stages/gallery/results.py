"""The small slices of a study's tables that its figures need, however large the tables are."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from matplotlib.figure import Figure

from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.errors import InputError
from eigenstep.plots.style import LATEST_TIME, MOST_SERIES, assignments
from eigenstep.processes.process import Process
from eigenstep.runs import tables

_MOST_CELLS = 600  # times or states along one side of a figure


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: Figure


def spread(values: Sequence[Any], count: int) -> list[Any]:
    """At most `count` of the values, evenly spaced and with both ends."""
    return [
        values[index]
        for index in np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))
    ]


@dataclass(frozen=True)
class Results:
    study: Study
    folder: Path

    @cached_property
    def times(self) -> list[float]:
        times = sorted(set(expanded(self.study.times)))
        return spread([t for t in times if t <= LATEST_TIME] or times[:1], _MOST_CELLS)

    @cached_property
    def states(self) -> list[int]:
        return spread(sorted(set(expanded(self.study.states))), _MOST_CELLS)

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The parameters and `initial` of every case.

        If any is a distribution, `initial` is text.
        """
        values = self.study.case_values(np.arange(self.study.cases))
        if any(isinstance(value, dict) for value in values["initial"]):
            values["initial"] = list(map(str, values["initial"]))
        return pd.DataFrame(
            {name: values[name] for name in [*self.study.columns.values(), "initial"]}
        )

    @cached_property
    def swept(self) -> list[str]:
        """The parameters that vary, those with the most values first."""
        counts = self.cases.nunique()
        return list(counts[counts > 1].sort_values(ascending=False, kind="stable").index)

    def slice(self, *free: str) -> tuple[pd.DataFrame, str]:
        """The cases in which only `free` vary, and the others' values.

        A table's columns vary together.
        """
        tabled = [
            self.study.columns.get(name, name)
            for name in (self.study.table.numbers if self.study.table else ())
        ]
        held = [
            name
            for name in self.cases
            if name not in free
            and not (name in tabled and name in self.swept and set(free) & set(tabled))
        ]
        first = self.cases.iloc[0]
        chosen = self.cases[(self.cases[held] == first[held]).all(axis=1)]
        return chosen.drop_duplicates(), assignments(first[held].to_dict())

    @cached_property
    def examples(self) -> tuple[dict[str, int], str]:
        """A few cases along the main axis of the sweep, by label, and what they have in common."""
        chosen, held = self.slice(*self.swept[:1])
        varying = [name for name in self.swept if chosen[name].nunique() > 1][:2]
        picked = spread(chosen.sort_values(varying).index, MOST_SERIES - 1)
        return {assignments(chosen.loc[case, varying].to_dict()): case for case in picked}, held

    def example_series(self, read: Callable[[list[int]], pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """The rows that `read` gives for the examples' points, by label."""
        points = {label: self.any_point(case) for label, case in self.examples[0].items()}
        rows = read(list(points.values()))
        return {label: rows[rows["point"] == point] for label, point in points.items()}

    def process(self, case: int) -> Process | None:
        """None for a case with impossible parameters."""
        try:
            return self.study.process(self.study.parameters_in(self.cases.loc[case]))
        except InputError:
            return None

    def point(self, method: str, case: Any, variant: int = -1) -> Any:
        """The number of a point; `case` may be an array.

        The default is the last of the settings.
        """
        variants = self.study.variants(method)
        return self.study.points(method).start + case * variants + variant % variants

    def any_point(self, case: Any) -> Any:
        """For what depends on the case alone, such as the moments."""
        return self.point(next(iter(self.study.methods)), case)

    def rows(
        self, table: str, points: Sequence[int], columns: Sequence[str], **among: Sequence[float]
    ) -> pd.DataFrame:
        """Rows of these points whose `among` columns (t or n) have the given values."""
        wanted = np.unique(points)
        pieces = []
        for group in tables.groups(
            self.folder / f"{table}.parquet", ["point", *among, *columns], wanted.tolist()
        ):
            keep = np.isin(group["point"].to_numpy(), wanted)
            for name, values in among.items():
                keep &= np.isin(group[name].to_numpy(), values)
            pieces.append(group.filter(keep))
        frame = pa.concat_tables(pieces).to_pandas().replace([math.inf, -math.inf], math.nan)
        return frame.drop_duplicates(["point", *among]).sort_values(["point", *among])

    def probabilities(
        self, points: Sequence[int], states: Sequence[int], times: Sequence[float] = ()
    ) -> pd.DataFrame:
        columns = ("p", "error", "p_reference", "reference_error", "abs_error", "rel_error")
        return self.rows("probabilities", points, columns, t=times or self.times, n=states)

    def best(
        self, points: Sequence[int], states: Sequence[int], times: Sequence[float] = ()
    ) -> pd.DataFrame:
        """p and its error: the reference, unless there is none or it confirms a sharper value."""
        rows = self.probabilities(points, states, times)
        error, noise = rows["error"], rows["reference_error"]
        sharper = (error < noise) & (rows["abs_error"] <= error + noise)
        own = sharper | (rows["p_reference"].isna() & error.notna())
        return rows.assign(
            p=rows["p"].where(own, rows["p_reference"]), error=error.where(own, noise)
        )

    def checkers(self, points: Sequence[int]) -> str:
        """The methods that these points were measured against; empty if there are none."""
        names = set(self.rows("accuracy", points, ["checked_by"])["checked_by"])
        return " and ".join(sorted(names - {""}))
