"""The small slices of a study's tables that its figures need, however large the tables are."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.config.quantities import LONG_TIMES
from eigenstep.config.starts import formulas_in
from eigenstep.inputs import Integers
from eigenstep.plots.distribution import MOST_BANDS
from eigenstep.plots.lettering import listed, width
from eigenstep.plots.names import Names
from eigenstep.plots.style import LARGEST, MOST_CELLS, MOST_SERIES, TITLE_SIZE
from eigenstep.processes.formulas.parsing import parse
from eigenstep.stages.gallery.dimensions import Dimension, dimensions, heading
from eigenstep.stages.gallery.picking import likeliest, spread, unevenly
from eigenstep.stages.gallery.stored import Stored

_MOST_TIMES, _MOST_STATES = 3000, 20_000  # that are read for a figure
MOST_VALUES = 10**6  # of both together, unless that leaves too few states for a heat map
_LONGEST_TITLE = 10  # inches, which make three lines


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    draw: Callable[[], Figure]  # left to a worker, as it is slow


@dataclass(frozen=True)
class Results(Stored):
    @cached_property
    def times(self) -> list[float]:
        times = self.all_times
        return unevenly([t for t in times if t <= LARGEST] or times[:1], _MOST_TIMES)

    @cached_property
    def states(self) -> list[int]:
        most = int(np.clip(MOST_VALUES // len(self.times), MOST_CELLS, _MOST_STATES))
        if len(self.all_states) <= most:
            return self.all_states
        cases = np.append(self.process_examples.cases, self.shown)
        return likeliest(self.peaks(self.any_point(cases).tolist()), most)

    @property
    def thinning(self) -> str:
        """For a caption."""
        return "".join(
            f" The study's figures use {len(used):,} of its {len(every):,} {what}."
            for used, every, what in (
                (self.times, self.all_times, "times"),
                (self.states, self.all_states, "states, those where the probability peaks"),
            )
            if len(used) < len(every)
        )

    @cached_property
    def names(self) -> Names:
        return Names(self.study.labels, self.study.species)

    @cached_property
    def dimensions(self) -> list[Dimension]:
        return dimensions(self.study, self.names)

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
    def _is_lively(self) -> np.ndarray:
        """By case: whether it does not start extinct."""
        if self.study.is_network:
            return np.ones(self.study.cases, bool)
        return self.values(LONG_TIMES[0], range(self.study.cases))["value"].to_numpy() != 0

    @cached_property
    def shown(self) -> int:
        """The case nearest the middle of the sweep that has neither failed nor started extinct.

        The ends of a sweep are often its dull cases, such as a rate of 0. Along the axes that
        `show` names, it alone decides.
        """
        cases = np.arange(self.study.cases)
        solved = self.accuracy["solver"].iloc[self.any_point(cases)].notna().to_numpy()
        steps = np.unravel_index(cases, self.study.shape)
        away, unasked = np.zeros(cases.size), np.zeros(cases.size, bool)
        for index, (each, at) in enumerate(zip(self.dimensions, steps, strict=True)):
            away += each.from_middle[at]
            unasked |= at != self.study.shown_steps.get(index, at)
        return int(np.lexsort((away, ~self._is_lively, ~solved, unasked))[0])

    def view(self, free: dict[int, list[int]] | None = None, case: int | None = None) -> "View":
        return View(self, free or {}, self.shown if case is None else case)

    @cached_property
    def examples(self) -> "View":
        """As many cases as a figure has room for curves. The table's rows come first."""
        return self._examples(self.swept)

    @cached_property
    def process_examples(self) -> "View":
        """The same, without the axes of parameters that only the study's questions use."""
        unused = set(self.study.questions.parameters) - set(self.study.family.names)
        for text in formulas_in(self.study.initial):
            unused -= set(parse(text, "initial").names)
        return self._examples(
            [i for i in self.swept if not (i and self.dimensions[i].words in unused)]
        )

    def _examples(self, swept: list[int]) -> "View":
        free, room = {}, MOST_SERIES
        for index in sorted(swept, key=lambda index: not self.dimensions[index].labels):
            steps = self.dimensions[index].steps
            if index == len(self.dimensions) - 1:  # a start at 0 may give nothing but zeros
                lively = self._is_lively[self.view({index: steps}).cases]
                steps = list(itertools.compress(steps, lively)) or steps
            if room > 1:
                free[index] = spread(steps, room)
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

    @property
    def points(self) -> list[int]:
        """One for each case."""
        return list(self.results.any_point(self.cases.ravel()))

    @property
    def bands(self) -> str:
        """For the caption of a mean."""
        band = ", with a band of one standard deviation on either side, cut off at 0"
        return band * (self.cases.size <= MOST_BANDS)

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
        if width(listed(*parts), TITLE_SIZE) > _LONGEST_TITLE:  # the caption has the constants
            parts = [every[i].name(step) for i, step in held.items() if i in self.results.swept]
        names, schedules = self.results.names, self.results.study.schedules
        parts += [f"{heading(name, names)} on a schedule" for name in schedules]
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
        return note + self.results.thinning
