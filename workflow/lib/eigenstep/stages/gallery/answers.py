"""What a study asked, as tables of text: each value for a few cases, and ranges for many."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from eigenstep.config import quantities
from eigenstep.config.axes import expanded
from eigenstep.config.quantities import Quantity
from eigenstep.config.study import Study
from eigenstep.digits import supported
from eigenstep.stages.gallery.case_names import case_names
from eigenstep.stages.gallery.stored import Stored, spread

Rows = list[list[str]]  # the first is the header

_FEW_CASES = 12  # up to this many are listed
_TIMES = {1: 6, 2: 5, 3: 4, 4: 3}  # rows for each case, by the number of cases
_FEW_STATES = 3  # of more, only the lowest is shown
_DIGITS = 6
_WIDTH = 96  # characters, past which columns go on in another table
_GAP = 3


@dataclass(frozen=True)
class _Column:
    heading: str
    rows: pd.DataFrame  # as `Stored.values` gives them
    is_asked: bool

    @property
    def varies(self) -> bool:
        value, error = self.rows["value"], self.rows["error"].fillna(0)
        return bool((value - error).max() > (value + error).min())


def asked(study: Study) -> list[Quantity]:
    """By the keys plot, observables and passages."""
    named = [each for each in quantities.plotted(study) if each != quantities.ERROR]
    named += map(quantities.observable, study.observables)
    named += [each for name in study.passages for each in quantities.of_passage(name)]
    return list(dict.fromkeys(named))


def answers(stored: Stored) -> list[Rows]:
    study = stored.study
    own, timed, fixed = asked(study), list[_Column](), list[_Column]()
    for quantity in dict.fromkeys([*own, *_usual(study)]):
        rows = stored.values(quantity, range(study.cases), _times(study))
        if quantity in own or _says_something(quantity, rows):
            (timed if quantity.is_timed else fixed).append(
                _Column(quantity.words, rows, quantity in own)
            )
    if study.cases in _TIMES:
        tables = [(timed, ["case", "t"]), (fixed, ["case"])]
        tables.sort(key=lambda table: not any(column.is_asked for column in table[0]))
        return [rows for columns, keys in tables for rows in _listed(study, columns, keys)]
    columns = sorted([*_by_time(timed), *fixed], key=lambda column: not column.is_asked)
    columns = [column for column in columns if column.is_asked or column.varies] or columns
    if study.cases <= _FEW_CASES:
        return list(_listed(study, columns, ["case"]))
    return [_ranges(study, columns)] if columns else []


def _times(study: Study) -> list[float]:
    """With more cases, times stand side by side, and only the last and a middle one do."""
    every = sorted(set(expanded(study.times)), reverse=True)
    times = spread(every, _TIMES[study.cases]) if study.cases in _TIMES else spread(every, 3)[:2]
    return [math.inf, *(t for t in times if t > 0 or t == every[0])]


def _usual(study: Study) -> list[Quantity]:
    states = sorted(set(expanded(study.states)))
    shown = states if len(states) <= _FEW_STATES else states[:1]
    return [
        *map(quantities.probability, shown),
        quantities.MEAN,
        *(each for each in quantities.LONG_TIMES if each.name != "decay_rate"),
    ]


def _says_something(quantity: Quantity, rows: pd.DataFrame) -> bool:
    """The stationary mean of a process that dies out is 0."""
    values = rows["value"].dropna()
    return bool(len(values) if quantity.is_timed else values.any())


def _by_time(columns: Sequence[_Column]) -> Iterator[_Column]:
    """What was not asked for is shown once: at the last time at which it varies, if any."""
    for column in columns:
        parts = [
            _Column(f"{column.heading} at t = {t:.6g}", rows, column.is_asked)
            for t, rows in column.rows.groupby("t")
        ]
        yield from parts if column.is_asked else sorted(parts, key=lambda part: part.varies)[-1:]


def _listed(study: Study, columns: Sequence[_Column], keys: list[str]) -> Iterator[Rows]:
    """A row for each value of the `keys`, in as many tables as the width demands."""
    if not columns:
        return
    index = pd.concat([column.rows[keys] for column in columns]).drop_duplicates().sort_values(keys)
    stub = [[name, *cells] for name, cells in case_names(study, index["case"].tolist()).items()]
    if "t" in keys:
        stub.append(["t", *(f"{t:.6g}" for t in index["t"])])
    table: Rows = []
    for column in columns:
        rows = index.merge(column.rows, how="left", on=keys, indicator=True)
        texts = map(_cell, rows["value"], rows["error"])
        cells = [
            column.heading,
            *(x * has for x, has in zip(texts, rows["_merge"] == "both", strict=True)),
        ]
        if table and sum(max(map(len, each)) + _GAP for each in (*stub, *table, cells)) > _WIDTH:
            yield _transposed([*stub, *table])
            table = []
        table.append(cells)
    yield _transposed([*stub, *table])


def _ranges(study: Study, columns: Sequence[_Column]) -> Rows:
    table = [[f"over {study.cases:,} cases", "least", "at", "greatest", "at"]]
    for column in columns:
        rows = column.rows.dropna(subset="value")
        share = f" (in {len(rows):,} cases)" * (len(rows) < study.cases)
        table.append(line := [column.heading + share])
        if rows.empty:
            line += ["-", "", "-", ""]
            continue
        for end in (rows["value"].idxmin(), rows["value"].idxmax()):
            row = rows.loc[end]
            line += [_cell(row["value"], row["error"]), _place(study, rows, row)]
    return table


def _place(study: Study, rows: pd.DataFrame, end: pd.Series) -> str:
    """Errors may leave it open which case holds the `end` of a range."""
    near = (rows["value"] - end["value"]).abs() <= rows["error"] + end["error"]
    if (ties := (near | (rows["value"] == end["value"])).sum()) > 1:
        return f"{ties:,} cases"
    names = case_names(study, [int(end["case"])])
    return ", ".join(f"{name} = {cell}" for name, (cell,) in names.items())


def _cell(value: float, error: float) -> str:
    return "-" if math.isnan(value) else supported(value, error, _DIGITS)


def _transposed(columns: Rows) -> Rows:
    return [list(row) for row in zip(*columns, strict=True)]
