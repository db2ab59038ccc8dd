"""The greatest and least values of a quantity over all stored times, and where they lie.

Each value is an interval, value ± error. The greatest of them lies between the highest lower end
and the highest upper end, and any value whose interval reaches into that one may be the greatest.
So rounding noise on a plateau makes a tie, and never a peak.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eigenstep.config.quantities import Quantity
from eigenstep.inputs import Floats, Integers
from eigenstep.stages.gallery.stored import Stored

_BLOCK = 2**20  # values that are held at once


@dataclass(frozen=True)
class End:
    value: float
    error: float
    cases: Integers  # that may hold it
    times: Sequence[float]  # the first and last at which they all may; empty if they share none
    count: int  # of those times, if others lie between them; else 0


@dataclass(frozen=True)
class Extremes:
    """A row for each case that has a value. In `lows`, the values are negated."""

    highs: pd.DataFrame
    lows: pd.DataFrame
    times: Sequence[float]

    @classmethod
    def of(cls, blocks: Iterable[pd.DataFrame], times: Sequence[float] = ()) -> "Extremes":
        """The blocks are as `Stored.values` gives them, and share no case.

        Without `times`, a case has one row.
        """
        highs, lows = [], []
        for rows in blocks:
            cases, value, error = _matrices(rows, times)
            highs.append(_highest(cases, value, error))
            lows.append(_highest(cases, -value, error))
        return cls(pd.concat(highs), pd.concat(lows), times)

    @property
    def cases(self) -> list[int]:
        return list(self.highs.index)

    @property
    def is_flat(self) -> bool:
        """Whether no two values differ by more than their errors."""
        return bool(self.highs["floor"].max() <= -self.lows["floor"].max())

    @property
    def lacks_times(self) -> bool:
        return bool((self.highs["known"] < len(self.times)).any())

    @cached_property
    def greatest(self) -> End:
        return self._end(self.highs, +1)

    @cached_property
    def least(self) -> End:
        return self._end(self.lows, -1)

    def of_case(self, case: int) -> "Extremes":
        return Extremes(self.highs.loc[[case]], self.lows.loc[[case]], self.times)

    def _end(self, rows: pd.DataFrame, sign: int) -> End:
        top = rows.iloc[int(rows["floor"].to_numpy().argmax())]
        rivals = rows[rows["ceiling"] >= top["floor"]]
        value, ceiling = float(top["value"]), float(rivals["ceiling"].max())
        error = max(float(top["error"]), ceiling - value if ceiling > value else 0)
        first, last = int(rivals["first"].max()), int(rivals["last"].min())
        broken = (rivals["ties"] <= rivals["last"] - rivals["first"]).any()
        shared = first <= last and not (broken and len(rivals) > 1)
        times = [self.times[first], self.times[last]] if self.times and shared else []
        count = int(top["ties"]) if broken else 0
        return End(sign * value + 0.0, error, rivals.index.to_numpy(), times, count)


@dataclass(frozen=True)
class Series:
    """A quantity's values. Unless they are very many, they are read only once."""

    stored: Stored
    quantity: Quantity

    def at(self, times: Sequence[float] = (), cases: Sequence[int] = ()) -> pd.DataFrame:
        """As `Stored.values`; by default, of every case."""
        if (rows := self._whole) is None:
            return self._read(cases or range(self.stored.study.cases), times)
        rows = rows[rows["t"].isin(times)] if self.quantity.is_timed else rows
        return rows[rows["case"].isin(cases)] if cases else rows

    @cached_property
    def extremes(self) -> Extremes:
        """The limit is not among the times."""
        times = self._finite_times
        if self._whole is not None:
            return Extremes.of([self._whole], times)
        cases, step = range(self.stored.study.cases), max(_BLOCK // (len(times) + 1), 1)
        return Extremes.of((self.at(times, cases[i : i + step]) for i in cases[::step]), times)

    @cached_property
    def limits(self) -> Extremes:
        """Of a quantity that is timed."""
        return Extremes.of([self.at([math.inf])])

    @property
    def _finite_times(self) -> list[float]:
        return [t for t in self.stored.all_times if t < math.inf] * self.quantity.is_timed

    @cached_property
    def _whole(self) -> pd.DataFrame | None:
        cases, times = self.stored.study.cases, [*self._finite_times, math.inf]
        if cases * len(times) > _BLOCK:
            return None
        return self._read(range(cases), times)

    def _read(self, cases: Sequence[int], times: Sequence[float]) -> pd.DataFrame:
        return self.stored.values(self.quantity, cases, times)


def _matrices(rows: pd.DataFrame, times: Sequence[float]) -> tuple[Integers, Floats, Floats]:
    """The cases that have any value; and by those and the times, the values and their errors."""
    known = rows["value"].notna().to_numpy()
    if times:
        known = known & (rows["t"].to_numpy() < math.inf)
    row, cases = pd.factorize(rows["case"].to_numpy()[known])
    column = np.searchsorted(times, rows["t"].to_numpy()[known]) if times else 0
    value, error = np.full((2, len(cases), len(times) or 1), math.nan)
    value[row, column] = rows["value"].to_numpy()[known]
    error[row, column] = rows["error"].to_numpy()[known]
    return cases, value, np.where(np.isfinite(value) & ~np.isnan(error), error, 0)


def _highest(cases: Integers, value: Floats, error: Floats) -> pd.DataFrame:
    """By case: the value with the highest lower end, and the times that may match it."""
    floors, ceilings = value - error, value + error
    floor = np.fmax.reduce(floors, axis=1)
    top = np.arange(len(cases)), (floors == floor[:, None]).argmax(axis=1)
    ties = ceilings >= floor[:, None]
    columns = {
        "value": value[top],
        "error": error[top],
        "floor": floor,
        "ceiling": np.fmax.reduce(ceilings, axis=1),
        "first": ties.argmax(axis=1),
        "last": ties.shape[1] - 1 - ties[:, ::-1].argmax(axis=1),
        "ties": ties.sum(axis=1),
        "known": (~np.isnan(value)).sum(axis=1),
    }
    return pd.DataFrame(columns, index=cases)
