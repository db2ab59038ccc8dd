"""The cases and points of a study, as rows of a table and back."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from eigenstep.config.axes import expanded
from eigenstep.config.starts import STATIONARY, Start, is_counts
from eigenstep.config.study import Study, Values
from eigenstep.inputs import Integers
from eigenstep.runs import tables
from eigenstep.runs.columns import REAL, WHOLE
from eigenstep.runs.sharding import Shard
from eigenstep.solvers.methods import SETTINGS

SETTING_COLUMNS = {name: WHOLE if setting.whole else REAL for name, setting in SETTINGS.items()}


@dataclass(frozen=True)
class Point:
    number: int
    parameters: Values
    initial: Start | None
    settings: dict[str, float]

    @property
    def case(self) -> tuple[Values, Start | None]:
        return self.parameters, self.initial


def case_table(study: Study, cases: Integers) -> pa.Table:
    """The parameters, `initial` and labels.

    Unless every `initial` is one count, that column is text: JSON, or "stationary".
    """
    values = study.case_values(cases)
    types = dict.fromkeys(values, pa.string()) | parameter_types(study)
    starts = expanded(study.initial)
    if study.is_network or not all(isinstance(x, int) or is_counts(x) for x in starts):
        values["initial"] = [
            x if x in (None, STATIONARY) else json.dumps(x, ensure_ascii=False)
            for x in values["initial"]
        ]
    else:
        types["initial"] = pa.int64()
    return with_unprefixed(study, pa.table(values, schema=pa.schema(types)))


def parameter_types(study: Study) -> dict[str, pa.DataType]:
    return {
        column: pa.string() if name in study.named_schedules else pa.float64()
        for name, column in study.columns.items()
    }


def with_unprefixed(study: Study, rows: pa.Table) -> pa.Table:
    for name, column in study.unprefixed.items():
        if column in rows.column_names:
            rows = rows.add_column(rows.column_names.index(column), name, rows[column])
    return rows


def read_shard(path: str, shard: Shard) -> pa.Table:
    rows = pa.concat_tables(tables.groups(path, points=range(shard.start, shard.stop)))
    return rows.slice(
        shard.start - rows["point"][0].as_py(), shard.stop - shard.start
    ).combine_chunks()


def points_of(study: Study, rows: pa.Table) -> Iterator[Point]:
    names = [name for name in SETTINGS if name not in study.unprefixed]
    for batch in rows.to_batches(max_chunksize=1024):
        for row in batch.to_pylist():
            settings = {name: row[name] for name in names if row[name] is not None}
            yield Point(row["point"], *study.case(row), settings)
