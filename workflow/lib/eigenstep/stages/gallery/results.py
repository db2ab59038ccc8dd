"""The small slices of a study's tables that its figures need, however large the tables are."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.config.axes import expanded
from eigenstep.inputs import Integers
from eigenstep.plots.lettering import listed, symbol
from eigenstep.plots.style import LARGEST, MOST_SERIES
from eigenstep.stages.gallery.dimensions import Dimension, dimensions
from eigenstep.stages.gallery.stored import Stored, spread

MOST_CELLS = 600  # times, states or steps along one side of a figure


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    draw: Callable[[], Figure]  # left to a worker, as it is slow


@dataclass(frozen=True)
class Results(Stored):
    @cached_property
    def times(self) -> list[float]:
        times = sorted(set(expanded(self.study.times)))
        return spread([t for t in times if t <= LARGEST] or times[:1], MOST_CELLS)

    @cached_property
    def states(self) -> list[int]:
        return spread(sorted(set(expanded(self.study.states))), MOST_CELLS)

    @cached_property
    def dimensions(self) -> list[Dimension]:
        return dimensions(self.study)

    @cached_property
    def swept(self) -> list[int]:
        """The dimensions with several steps, the longest first."""
        sizes = [len(each.steps) for each in self.dimensions]
        return sorted((i for i, size in enumerate(sizes) if size > 1), key=lambda i: -sizes[i])

    @cached_property
    def accuracy(self) -> pd.DataFrame:
        """By point."""
        columns = ["method", "solver", "verdict", "max_abs_error", "max_reference_error"]
        return pd.read_parquet(self.folder / "accuracy.parquet", columns=columns)

    @cached_property
    def first(self) -> int:
        """The first case that has not failed, if there is one."""
        solvers = self.accuracy["solver"].iloc[self.any_point(np.arange(self.study.cases))]
        return int(solvers.notna().to_numpy().argmax())

    def view(self, free: dict[int, list[int]] | None = None, case: int | None = None) -> "View":
        return View(self, free or {}, self.first if case is None else case)

    @cached_property
    def examples(self) -> "View":
        """As many cases as a figure has room for curves. The table's rows come first."""
        free, room = {}, MOST_SERIES
        for index in sorted(self.swept, key=lambda index: not self.dimensions[index].labels):
            if room > 1:
                free[index] = spread(self.dimensions[index].steps, room)
                room //= len(free[index])
        return self.view(free)


@dataclass(frozen=True)
class View:
    """The cases in a figure: some steps of the `free` dimensions, with the others as in `case`."""

    results: Results
    free: dict[int, list[int]]
    case: int

    @property
    def _held(self) -> dict[int, int]:
        steps = np.unravel_index(self.case, self.results.study.shape)
        return {index: int(step) for index, step in enumerate(steps) if index not in self.free}

    @cached_property
    def cases(self) -> Integers:
        """With an axis for each of `free`."""
        grids = np.meshgrid(*self.free.values(), indexing="ij")
        steps = self._held | dict(zip(self.free, grids, strict=True))
        shape = self.results.study.shape
        return np.asarray(np.ravel_multi_index([steps[i] for i in range(len(shape))], shape))

    def names(self, skip: int = 0) -> list[str]:
        """Of each combination of the free steps, but for the first `skip` dimensions."""
        names = [
            [self.results.dimensions[index].name(step) for step in steps]
            for index, steps in list(self.free.items())[skip:]
        ]
        return [listed(*parts) for parts in itertools.product(*names)]

    def series(self, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """By name, from a table with the column `case`."""
        pairs = zip(self.names(), self.cases.flat, strict=True)
        return {name: rows[rows["case"] == case] for name, case in pairs}

    @property
    def title(self) -> str:
        """Only what holds for every case in the figure."""
        every, held = self.results.dimensions, self._held
        parts = [
            each.in_full(held[index]) if index in held else each.common
            for index, each in enumerate(every)
        ]
        parts += [f"{symbol(name)} on a schedule" for name in self.results.study.schedules]
        rows, total = len(self.free.get(0, ())), every[0].size
        part = f" ({rows} of {total:,} rows)" if every[0].labels and 0 < rows < total else ""
        return (listed(*parts) + part).strip()

    @property
    def note(self) -> str:
        """For the caption: what the figure leaves out, and labels that it may have shortened."""
        every, note = self.results.dimensions, ""
        shown, total = self.cases.size, math.prod(len(each.steps) for each in every)
        if shown < total:
            note = f" It shows {shown:,} of the {total:,} cases."
        if every[0].written and len(rows := self.free.get(0) or [self._held[0]]) <= MOST_SERIES:
            labels = "; ".join(filter(None, (every[0].written[row] for row in rows)))
            note += f" From the table: {labels}." * bool(labels)
        return note
