"""Checked counts, ready for a likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eigenstep.inputs import Floats, Integers


@dataclass(frozen=True)
class Design:
    """What a model with hidden counts expects of its data."""

    observed: Sequence[str] = ()  # the headings of the counts
    species: Sequence[str] = ()  # or else, any column headed as one of these
    has_repeats: bool = False  # rows of a series may share a time
    has_start: bool = False  # so a series of one row says something


@dataclass(frozen=True, eq=False)
class Counts:
    """One entry for each row kept, sorted by series and then by time."""

    snapshots: bool  # whether each row is of independent cells, and not a step in a series
    names: Sequence[str]  # of the series; "" if the data have no such column
    series: Integers  # indices into `names`
    t: Floats  # inf, in a snapshot, for the stationary law
    n: Integers
    cells: Integers  # that a snapshot's row stands for, at least 1; all 1 in a series
    rows: Sequence[str]  # where each came from, like "row 7 of robins.csv"
    notes: Sequence[str] = ()  # what was skipped or assumed in reading them
    time_unit: str = ""  # such as "day", if the data say
    doubts: Sequence[str] = ()  # those of the notes that say a column may have been mistaken
    # The counts by heading, if they were asked for so; NaN where missing. `n` is then the first.
    columns: Mapping[str, Floats] = field(default_factory=dict)

    def table(self, headings: Sequence[str]) -> Floats:
        """A row for each entry, and a column for each heading."""
        return np.column_stack(
            [self.columns[x] for x in headings] if self.columns else [self.n + 0.0]
        )

    @property
    def later(self) -> Integers:
        """The entries that follow another of their series."""
        return np.flatnonzero(self.series[1:] == self.series[:-1]) + 1
