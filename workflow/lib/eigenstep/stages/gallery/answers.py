"""What a study asked, as tables of text: its extremes, and each value for a few cases."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eigenstep.config import quantities
from eigenstep.config.quantities import Quantity
from eigenstep.config.study import Study
from eigenstep.stages.gallery.case_names import case_name, case_names
from eigenstep.stages.gallery.extremes import Extremes, Series
from eigenstep.stages.gallery.laws import FEW_CELLS, law_tables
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
        quantity, averaged = self.quantity, self.stored.study.averaged
        is_average = quantity.table == "observables" and quantity.name in averaged
        return quantity.words + " (time average)" * is_average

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
class _Cell(Answer):
    """The probability of some counts in a network."""

    grid: int
    counts: Mapping[str, int]

    def _read(self, cases: Sequence[int], times: Sequence[float]) -> pd.DataFrame:
        rows = self.stored.law(self.grid, self.stored.any_point(np.asarray(cases)), times)
        for name, count in self.counts.items():
            rows = rows[rows[f"n_{name}"] == count]
        return self.stored.with_cases(rows).assign(value=rows["p"])[["case", "t", "value", "error"]]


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
    for name in study.passages:
        named += quantities.of_passage(name) * quantities.has_passage_times(study)
        named += [quantities.cdf_of(name)] * (name in study.with_cdf)
    return list(dict.fromkeys(named))


def answers(stored: Stored) -> list[Answer]:
    """What was asked comes first."""
    own = asked(stored.study)
    wanted = dict.fromkeys([*own, *_usual(stored, brief=bool(own))])
    every = [Answer(stored, quantity, quantity in own) for quantity in wanted]
    every[len(own) : len(own)] = itertools.islice(_cells(stored), FEW_CELLS)
    return [answer for answer in every if answer.says_something]


def _cells(stored: Stored) -> Iterator[Answer]:
    """Those of a network's small grids."""
    for index, grid in enumerate(stored.study.grids):
        if math.prod(map(len, grid.values())) <= FEW_CELLS:
            for values in itertools.product(*grid.values()):
                counts = dict(zip(grid, values, strict=True))
                name = f"P({', '.join(f'{key} = {n}' for key, n in counts.items())})"
                yield _Cell(
                    stored, Quantity(name, name, "probabilities", "p"), False, index, counts
                )


def answer_tables(stored: Stored, given: Sequence[Answer]) -> list[Rows]:
    study = stored.study
    timed = [each for each in given if each.quantity.is_timed and len(stored.all_times) > 1]
    over_time = [row for each in timed for row in _extreme_rows(each)]
    tables = [[_range_header("over all times"), *over_time]] if timed else []
    cases = range(study.cases) if study.cases in _TIMES else [_one_case(study)]
    if study.cases not in _TIMES:
        tables += _across_cases(stored, given)
    if study.cases in _TIMES or study.show:
        tables += _over_time(stored, given, cases)
    return tables + law_tables(stored, cases)


def _one_case(study: Study) -> int:
    """The one that `show` picks, in the middle of the axes that it leaves open."""
    steps = [study.shown_steps.get(axis, size // 2) for axis, size in enumerate(study.shape)]
    return int(np.ravel_multi_index(steps, study.shape))


def _across_cases(stored: Stored, given: Sequence[Answer]) -> list[Rows]:
    cases = stored.study.cases
    columns = [column for each in given for column in _side_by_side(each)]
    columns = [column for column in columns if column.is_asked or column.varies] or columns
    if cases <= _FEW_CASES:
        return list(_listed(stored, columns, ["case"]))
    rows = [Range(stored, Extremes.of([each.rows]), cases).row(each.heading) for each in columns]
    return [[_range_header(f"over {cases:,} cases"), *rows]] * bool(rows)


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
    if stored.study.is_network:
        return list(map(quantities.mean_of, stored.study.species))
    states = stored.all_states
    shown = states if len(states) <= _FEW_STATES else states[: not brief]
    extinction, _, stationary, quasi_stationary = quantities.LONG_TIMES
    usual = [*map(quantities.probability, shown), extinction, stationary]
    return usual if brief else [*usual, quantities.MEAN, quasi_stationary]


def _over_time(stored: Stored, given: Sequence[Answer], cases: Sequence[int]) -> list[Rows]:
    """A table with some times for each case, and one of what has no time."""
    study = stored.study
    every = stored.all_times[::-1]
    pick = unevenly if study.depends_on_time else spread
    times = [math.inf, *(t for t in pick(every, _TIMES[len(cases)]) if t > 0 or t == every[0])]
    tables: dict[bool, list[_Column]] = {}
    for each in given:
        column = _Column(each.heading, each.at(times, cases), each.is_asked)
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
            yield _filled(stub, table)
            table = []
        table.append(cells)
    yield _filled(stub, table)


def _filled(stub: Rows, columns: Rows) -> Rows:
    """The rows of these columns, but for those that have only their stub."""
    return [list(row) for row in zip(*stub, *columns, strict=True) if any(row[len(stub) :])]
