"""Whether a Parquet file can be read to its end as the table that its name promises."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.runs.tables import origin_of

_BATCH_VALUES = 2**20


def table_fault(source: Path | IO[bytes], path: Sequence[str]) -> str | None:
    """What is wrong, to follow the file's name in a message. `path` is that name, in parts."""
    try:
        with pq.ParquetFile(source) as file:
            table = origin_of(file, "it").get("table")
            texts = [field.name for field in file.schema_arrow if pa.types.is_string(field.type)]
        # A shard is named by its folder, and any other table by its file.
        if table and table != path[-1].removesuffix(".parquet") and table not in path[-2:-1]:
            return "holds another table"
        # As dictionaries, or a long text would be copied into each row that repeats it.
        with pq.ParquetFile(source, read_dictionary=texts, page_checksum_verification=True) as file:
            return next(filter(None, (_read(file, k) for k in range(file.num_row_groups))), None)
    except InputError as error:
        return f"cannot be read: {str(error).rstrip('.')}"
    except (pa.ArrowException, OSError, ValueError, TypeError, AttributeError):
        return "is truncated or corrupt"


def _read(file: pq.ParquetFile, index: int) -> str | None:
    group = file.metadata.row_group(index)
    if group.total_byte_size > limits.ROW_GROUP_BYTES:
        return "would expand implausibly"
    values = sum(group.column(k).num_values for k in range(group.num_columns))
    size = max(_BATCH_VALUES * group.num_rows // max(values, 1), 1)
    rows = sum(batch.num_rows for batch in file.iter_batches(size, [index], use_threads=False))
    return None if rows == group.num_rows else "has lost rows"
