"""What a study asked, as tables of text: its extremes, and each value for a few cases."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eigenstep.config import quantities
from eigenstep.config.quantities import Quantity
from eigenstep.config.study import Study
from eigenstep.stages.gallery.case_names import case_name, case_names
from eigenstep.stages.gallery.extremes import Extremes, Series
from eigenstep.stages.gallery.picking import differ, spread, telling_time, unevenly
from eigenstep.stages.gallery.ranges import WIDTH, Range, cell, time_text
from eigenstep.stages.gallery.stored import Stored

Rows = list[list[str]]  # the first is the header

_FEW_CASES = 12  # up to this many are listed
_TIMES = {1: 6, 2: 5, 3: 4, 4: 3}  # rows for each case, by the number of cases
_FEW_STATES = 3  # of more, only the lowest is shown
_SAMPLED_TIMES = 200  # among which the most telling is looked for
_GAP = 3


@dataclass(frozen=True)
class Answer(Series):
    """A quantity that the summary gives."""

    is_asked: bool

    @property
    def heading(self) -> str:
        return self.quantity.words

    @cached_property
    def overall(self) -> Range:
        return Range(self.stored, self.extremes, self.stored.study.cases)

    @cached_property
    def limit(self) -> Range | None:
        if not (self.quantity.is_timed and self.limits.cases):
            return None
        return Range(self.stored, self.limits, self.stored.study.cases)

    @property
    def says_something(self) -> bool:
        """The stationary mean of a process that dies out is 0."""
        values = self.extremes.lows["value"]
        values = values[np.isfinite(values)]
        return self.is_asked or bool(len(values) if self.quantity.is_timed else values.any())


@dataclass(frozen=True)
class _Column:
    heading: str
    rows: pd.DataFrame  # as `Stored.values` gives them
    is_asked: bool

    @property
    def varies(self) -> bool:
        return differ(self.rows["value"].to_numpy(), self.rows["error"].to_numpy())


def asked(study: Study) -> list[Quantity]:
    """By the keys plot, observables and passages."""
    named = [each for each in quantities.plotted(study) if each.table != "accuracy"]
    named += map(quantities.observable, study.observables)
    named += [each for name in study.passages for each in quantities.of_passage(name)]
    return list(dict.fromkeys(named))


def answers(stored: Stored) -> list[Answer]:
    """What was asked comes first."""
    own = asked(stored.study)
    wanted = dict.fromkeys([*own, *_usual(stored, brief=bool(own))])
    every = (Answer(stored, quantity, quantity in own) for quantity in wanted)
    return [answer for answer in every if answer.says_something]


def answer_tables(stored: Stored, given: Sequence[Answer]) -> list[Rows]:
    study = stored.study
    timed = [each for each in given if each.quantity.is_timed and len(stored.all_times) > 1]
    over_time = [row for each in timed for row in _extreme_rows(each)]
    tables = [[_range_header("over all times"), *over_time]] if timed else []
    if study.cases in _TIMES:
        return [*tables, *_over_time(stored, given)]
    columns = [column for each in given for column in _side_by_side(each)]
    columns = [column for column in columns if column.is_asked or column.varies] or columns
    if study.cases <= _FEW_CASES:
        return [*tables, *_listed(stored, columns, ["case"])]
    across = [
        Range(stored, Extremes.of([each.rows]), study.cases).row(each.heading) for each in columns
    ]
    return tables + [[_range_header(f"over {study.cases:,} cases"), *across]] * bool(across)


def _range_header(over: str) -> list[str]:
    return [over, "least", "at", "greatest", "at"]


def _extreme_rows(answer: Answer) -> Iterator[list[str]]:
    """A few cases get a row each."""
    stored, found = answer.stored, answer.extremes
    if not (stored.study.cases in _TIMES and len(found.cases) > 1):
        yield answer.overall.row(answer.heading)
        return
    for case in found.cases:
        heading = f"{answer.heading}, {case_name(stored.study, case)}"
        yield Range(stored, found.of_case(case), among=1).row(heading)


def _usual(stored: Stored, brief: bool) -> list[Quantity]:
    """They are `brief` beside questions of the user's own."""
    states = stored.all_states
    shown = states if len(states) <= _FEW_STATES else states[: not brief]
    extinction, _, stationary, quasi_stationary = quantities.LONG_TIMES
    usual = [*map(quantities.probability, shown), extinction, stationary]
    return usual if brief else [*usual, quantities.MEAN, quasi_stationary]


def _over_time(stored: Stored, given: Sequence[Answer]) -> list[Rows]:
    """A table with some times for each case, and one of what has no time."""
    study = stored.study
    every = stored.all_times[::-1]
    pick = unevenly if study.schedules or "t" in study.family.names else spread
    times = [math.inf, *(t for t in pick(every, _TIMES[study.cases]) if t > 0 or t == every[0])]
    tables: dict[bool, list[_Column]] = {}
    for each in given:
        column = _Column(each.heading, each.at(times), each.is_asked)
        tables.setdefault(each.quantity.is_timed, []).append(column)
    return [
        rows
        for timed, columns in tables.items()
        for rows in _listed(stored, columns, ["case", "t"] if timed else ["case"])
    ]


def _side_by_side(answer: Answer) -> list[_Column]:
    """When the cases differ most; if it is asked, also at the last time and in the limit."""
    stored, heading, is_asked = answer.stored, answer.heading, answer.is_asked
    if not answer.quantity.is_timed:
        return [_Column(heading, answer.at(), is_asked)]
    every = unevenly(stored.all_times, _SAMPLED_TIMES)
    sample = answer.at(every, spread(range(stored.study.cases), _FEW_CASES))
    rows = answer.at([telling_time(sample, every[-1]), *[every[-1], math.inf] * is_asked])
    return [
        _Column(f"{heading} at t = {time_text(stored, t)}", part, is_asked)
        for t, part in rows.groupby("t")
    ]


def _listed(stored: Stored, columns: Sequence[_Column], keys: list[str]) -> Iterator[Rows]:
    """A row for each value of the `keys`, in as many tables as the width demands."""
    if not columns:
        return
    index = pd.concat([column.rows[keys] for column in columns]).drop_duplicates().sort_values(keys)
    names = case_names(stored.study, index["case"].tolist())
    stub = [[name, *cells] for name, cells in names.items()]
    if "t" in keys:
        stub.append(["t", *(time_text(stored, t) for t in index["t"])])
    table: Rows = []
    for column in columns:
        rows = index.merge(column.rows, how="left", on=keys, indicator=True)
        texts = map(cell, rows["value"], rows["error"])
        cells = [
            column.heading,
            *(x * has for x, has in zip(texts, rows["_merge"] == "both", strict=True)),
        ]
        if table and sum(max(map(len, each)) + _GAP for each in (*stub, *table, cells)) > WIDTH:
            yield _transposed([*stub, *table])
            table = []
        table.append(cells)
    yield _transposed([*stub, *table])


def _transposed(columns: Rows) -> Rows:
    return [list(row) for row in zip(*columns, strict=True)]
