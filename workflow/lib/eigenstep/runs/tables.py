"""Parquet tables with a format version and their provenance, written and read in bounded memory."""

import bisect
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from eigenstep.config.study import Study
from eigenstep.errors import InputError
from eigenstep.runs.files import whole
from eigenstep.version import __version__

FORMAT_VERSION = 1
INDEPENDENT = "independent_checks"  # in the provenance: no solver is its own reference
UNPREFIXED = "unprefixed"  # there too: the settings whose columns hold a parameter or label
GROUP_ROWS = 2**17
_GROUP_BYTES = 2**25
_KEY = b"eigenstep"

Append = Callable[[pa.Table], None]


def provenance(study: Study, table: str) -> dict[str, Any]:
    origin = {"table": table, "study": study.name, "process": study.fixed_process}
    unprefixed = {UNPREFIXED: list(study.unprefixed)} if study.unprefixed else {}
    return origin | {INDEPENDENT: True} | unprefixed


@contextmanager
def writing(
    path: str | Path, schema: pa.Schema, origin: Mapping[str, Any], unique: Sequence[str] = ()
) -> Iterator[Append]:
    """Yields a function that appends rows. Small appends are gathered into row groups.

    No dictionary is looked for in the `unique` columns.
    """
    packages = {"eigenstep": __version__} | {
        name: version(name) for name in ("numpy", "scipy", "pyarrow")
    }
    schema = schema.with_metadata(
        {_KEY: json.dumps({"format_version": FORMAT_VERSION, "produced_by": packages, **origin})}
    )
    repeating = [name for name in schema.names if name not in unique]
    waiting: list[pa.Table] = []
    held = [0, 0]  # rows and bytes
    with (
        whole(path) as partial,
        pq.ParquetWriter(
            partial, schema, compression="zstd", use_dictionary=repeating, write_page_checksum=True
        ) as file,
    ):

        def flush() -> None:
            if waiting:
                file.write_table(pa.concat_tables(waiting), row_group_size=2 * GROUP_ROWS)
            waiting.clear()
            held[:] = 0, 0

        def append(rows: pa.Table) -> None:
            waiting.append(rows)
            held[:] = held[0] + rows.num_rows, held[1] + rows.nbytes
            if held[0] >= GROUP_ROWS or held[1] >= _GROUP_BYTES:
                flush()

        yield append
        flush()


def origin_of(file: pq.ParquetFile, name: object) -> dict[str, Any]:
    """The table's provenance. Refuses a format newer than this release knows."""
    origin: dict[str, Any] = json.loads((file.schema_arrow.metadata or {}).get(_KEY, b"{}"))
    if origin.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {origin['format_version']}, newer than the {FORMAT_VERSION}"
            " that this release reads. Upgrade eigenstep."
        )
    return origin


def groups(
    path: str | Path, columns: Sequence[str] | None = None, points: Sequence[int] | None = None
) -> Iterator[pa.Table]:
    """The table, a row group at a time.

    With sorted `points`, groups that cannot hold one are skipped.
    """
    with pq.ParquetFile(path) as file:
        origin_of(file, path)
        for index in range(file.num_row_groups):
            if points is not None:
                span = file.metadata.row_group(index).column(0).statistics
                first = bisect.bisect_left(points, span.min) if span else len(points)
                if first == len(points) or points[first] > span.max:
                    continue
            yield file.read_row_group(index, columns, use_threads=False)
