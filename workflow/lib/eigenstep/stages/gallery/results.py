"""The small slices of a study's tables that its figures need, however large the tables are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from eigenstep.config.axes import expanded
from eigenstep.errors import InputError
from eigenstep.plots.style import LATEST_TIME, MOST_SERIES, assignments
from eigenstep.processes.process import Process
from eigenstep.stages.gallery.stored import Stored, spread

_MOST_CELLS = 600  # times or states along one side of a figure


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Results(Stored):
    @cached_property
    def times(self) -> list[float]:
        times = sorted(set(expanded(self.study.times)))
        return spread([t for t in times if t <= LATEST_TIME] or times[:1], _MOST_CELLS)

    @cached_property
    def states(self) -> list[int]:
        return spread(sorted(set(expanded(self.study.states))), _MOST_CELLS)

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
