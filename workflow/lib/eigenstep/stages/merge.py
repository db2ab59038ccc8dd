"""Joins the shards of one table."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow.parquet as pq

from eigenstep.runs import tables
from eigenstep.stages.declarations import declared


def merge(parts: Sequence[str], path: str | Path) -> None:
    with pq.ParquetFile(parts[0]) as first:
        schema, origin = first.schema_arrow, tables.origin_of(first, parts[0])
    with tables.writing(path, schema, origin, declared(origin["table"]).unique) as append:
        for part in parts:
            for rows in tables.groups(part):
                append(rows)
