"""Checked counts, ready for a likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats, Integers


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

    @property
    def later(self) -> Integers:
        """The entries that follow another of their series."""
        return np.flatnonzero(self.series[1:] == self.series[:-1]) + 1
