"""How a stage declares its tables: each column's type, and how `verify` compares it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any

import pyarrow as pa

from eigenstep.config.study import Study
from eigenstep.inputs import Integers
from eigenstep.runs import tables


class Match(Enum):
    """How an archived value has to match a recomputed one. docs/archives.md has the figures."""

    CLOSE = auto()  # equal; for a float, up to rounding
    SKIP = auto()  # timings and messages; and estimates of error, which are mostly rounding
    RELATIVE = auto()  # however small it is
    MOMENT = auto()  # relative to 1 + the value
    EXPECTATION = auto()  # the same, by the promise of `expectation`
    LOGARITHM = auto()  # relative, times the size of its logarithm
    STATED = auto()  # within the errors that the row states
    LARGEST = auto()  # a largest error, or an order found from them
    VECTOR = auto()  # up to sign


@dataclass(frozen=True)
class Column:
    kind: pa.DataType
    match: Match = Match.CLOSE
    repeats: bool = True  # if not, looking for a dictionary in it only costs time


WHOLE, REAL, TEXT = Column(pa.int64()), Column(pa.float64()), Column(pa.string())
NOTE = Column(pa.string(), Match.SKIP)


def result(match: Match) -> Column:
    """A float that was computed."""
    return Column(pa.float64(), match, repeats=False)


def prefixed(field: pa.Field) -> str:
    """The name under which a label or a parameter makes way for another column."""
    return f"{'label' if field.type == pa.string() else 'process'}_{field.name}"


@dataclass(frozen=True)
class Table:
    name: str
    columns: Mapping[str, Column]
    first: int = 0  # this many of them stand before the columns of the study
    sparse_by: str | None = None  # if a point that failed has no rows: the column that names it

    def schema(self, study_columns: pa.Schema | None = None) -> pa.Schema:
        """A parameter or label that has the name of one of the table's columns gets a prefix."""
        own = [pa.field(name, column.kind) for name, column in self.columns.items()]
        borrowed = [
            field.with_name(prefixed(field)) if field.name in self.columns else field
            for field in study_columns or ()
        ]
        return pa.schema([*own[: self.first], *borrowed, *own[self.first :]])

    def rows(
        self,
        values: Mapping[str, Any],
        beside: pa.Table | None = None,
        index: Integers | None = None,
    ) -> pa.Table:
        """The `values` by column, beside the study's rows, which `index` picks."""
        own = [values[name] for name in self.columns]
        if beside is None:
            return pa.table(own, schema=self.schema())
        picked = (beside if index is None else beside.take(index)).columns
        parts = [*own[: self.first], *picked, *own[self.first :]]
        return pa.table(parts, schema=self.schema(beside.schema))

    @property
    def unique(self) -> list[str]:
        return [name for name, column in self.columns.items() if not column.repeats]

    def writing(
        self, study: Study, path: str | Path, study_columns: pa.Schema | None = None
    ) -> AbstractContextManager[tables.Append]:
        origin = tables.provenance(study, self.name)
        return tables.writing(path, self.schema(study_columns), origin, self.unique)
