"""The grid: a row for each point."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from eigenstep.config.axes import expanded
from eigenstep.config.study import Shard, Study
from eigenstep.inputs import Initial, Integers
from eigenstep.runs import tables
from eigenstep.solvers.methods import METHODS, checked_settings

SETTING_TYPES = {
    "M": pa.int64(),
    "K": pa.int64(),
    "Upsilon": pa.float64(),
    "tol": pa.float64(),
    "samples": pa.int64(),
    "seed": pa.int64(),
}


@dataclass(frozen=True)
class Point:
    number: int
    parameters: dict[str, float]
    initial: Initial
    settings: dict[str, float]

    @property
    def case(self) -> tuple[dict[str, float], Initial]:
        return self.parameters, self.initial


def case_table(study: Study, cases: Integers) -> pa.Table:
    """The parameters, `initial` and labels.

    If any `initial` is a distribution, that column is JSON text.
    """
    values = study.case_values(cases)
    types = dict.fromkeys(values, pa.string()) | dict.fromkeys(study.columns.values(), pa.float64())
    if any(isinstance(initial, dict) for initial in expanded(study.initial)):
        values["initial"] = [json.dumps(initial) for initial in values["initial"]]
    else:
        types["initial"] = pa.int64()
    return pa.table(values, schema=pa.schema(types))


def write_grid(study: Study, path: str) -> None:
    schema = _rows(study, next(iter(study.methods)), np.arange(0)).schema
    with tables.writing(path, schema, tables.provenance(study, "grid")) as append:
        for method in study.methods:
            count = len(study.points(method))
            for start in range(0, count, tables.GROUP_ROWS):
                append(
                    _rows(study, method, np.arange(start, min(start + tables.GROUP_ROWS, count)))
                )


def _rows(study: Study, method: str, offsets: Integers) -> pa.Table:
    cases, variants = np.divmod(offsets, study.variants(method))
    first = {name: values[0] for name, values in study.setting_values(method, np.arange(1)).items()}
    defaults = checked_settings(METHODS[method], first)
    settings = study.setting_values(method, variants)
    columns = {
        "point": offsets + study.points(method).start,
        "method": pa.array([method] * offsets.size, pa.string()),
    }
    described = case_table(study, cases)
    columns |= dict(zip(described.column_names, described.columns, strict=True))
    for name, kind in SETTING_TYPES.items():
        columns[name] = pa.array(settings.get(name, [defaults.get(name)] * offsets.size), kind)
    return pa.table(columns)


def read_shard(path: str, shard: Shard) -> pa.Table:
    rows = pa.concat_tables(tables.groups(path, points=range(shard.start, shard.stop)))
    return rows.slice(
        shard.start - rows["point"][0].as_py(), shard.stop - shard.start
    ).combine_chunks()


def points_of(study: Study, rows: pa.Table) -> Iterator[Point]:
    for batch in rows.to_batches(max_chunksize=1024):
        for row in batch.to_pylist():
            settings = {name: row[name] for name in SETTING_TYPES if row[name] is not None}
            yield Point(row["point"], *study.case(row), settings)


def beside(rows: pa.Table, index: Integers, columns: dict[str, Any], schema: pa.Schema) -> pa.Table:
    """The given `rows`, picked by `index`, followed by further columns."""
    picked = rows.take(index).columns
    return pa.table(
        [*picked, *(columns[name] for name in schema.names[len(picked) :])], schema=schema
    )


def extended(rows: pa.Table, **types: pa.DataType) -> pa.Schema:
    return pa.schema([*rows.schema, *types.items()])
