"""Joins the shards of one table."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from eigenstep.runs.files import whole


def merge(parts: Sequence[str], path: str | Path) -> None:
    if len(parts) > 1:
        _join(parts, path)
        return
    with whole(path) as partial:
        shutil.copyfile(parts[0], partial)


def _join(parts: Sequence[str], path: str | Path) -> None:
    # These imports take several times as long as the whole job for a single shard.
    import pyarrow.parquet as pq

    from eigenstep.runs import tables
    from eigenstep.stages.declarations import declared

    with pq.ParquetFile(parts[0]) as first:
        schema, origin = first.schema_arrow, tables.origin_of(first, parts[0])
    with tables.writing(path, schema, origin, declared(origin["table"]).unique) as append:
        for part in parts:
            for rows in tables.groups(part):
                append(rows)
