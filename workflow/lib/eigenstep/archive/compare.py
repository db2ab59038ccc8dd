"""Compares an archived table with a recomputed one, value by value and in bounded memory."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from eigenstep import limits
from eigenstep.archive.sampling import sampling_allowance
from eigenstep.archive.self_comparisons import as_self_compared, present_names, unresolved
from eigenstep.inputs import Floats, Integers, shown
from eigenstep.runs.columns import REAL, Match, Table
from eigenstep.runs.tables import INDEPENDENT, UNPREFIXED, origin_of
from eigenstep.version import __version__

# Where a value has no stated error, it may differ by RELATIVE times itself plus ABSOLUTE.
RELATIVE, ABSOLUTE = 1e-9, 1e-12
_NEAR = 5  # a largest error within this many times its own estimate is noise
_COARSEST_CHECK = 1e-8  # the error that a reference may have
_BATCH_VALUES = 2**16

Among = tuple[str, Integers]  # a column, and the values to keep
Mask = np.typing.NDArray[np.bool_]


def table_differences(name: str, table: Table, archived: Path, recomputed: Path) -> list[str]:
    """A line for each column that differs.

    Columns that only the new table has are no difference. Nor are answers where an earlier
    release gave none: a NaN, or a point without rows.
    """
    try:
        with pq.ParquetFile(archived) as old, pq.ParquetFile(recomputed) as new:
            origin = origin_of(old, name)
            earlier = origin.get("produced_by", {}).get("eigenstep") != __version__
            if any(
                old.metadata.row_group(k).total_byte_size > limits.ROW_GROUP_BYTES
                for k in range(old.num_row_groups)
            ):
                return [f"differs: {name} would expand implausibly"]
            names = present_names(old.schema_arrow, new.schema_arrow)
            unused = _unused_settings(old, origin_of(new, name)) if UNPREFIXED not in origin else []
            fields = map(pa.Field.with_name, old.schema_arrow, names)
            kept = [field for field in fields if field.name not in unused]
            if odd := [field.name for field in kept if field not in list(new.schema_arrow)]:
                return [
                    f"differs: {name} has the column {shown(odd[0])}, which the recomputed table"
                    " has not"
                ]
            key = table.sparse_by if earlier else None
            answered = _distinct(old, key) if key else None
            rows = new.metadata.num_rows
            if answered:
                rows = sum(batch.num_rows for batch in _batches(new, answered))
            if old.metadata.num_rows != rows:
                return [
                    f"differs: {name} has {old.metadata.num_rows:,} rows, and {rows:,} when"
                    " recomputed"
                ]
            pairs = (
                (a.rename_columns(names).drop_columns(unused), b)
                for a, b in _aligned(old, new, answered)
            )
            return _column_differences(name, table, pairs, rows, earlier, INDEPENDENT not in origin)
    except (pa.ArrowException, OSError, KeyError, TypeError, AttributeError, ValueError) as error:
        return [f"differs: {name} cannot be read as a table of results ({shown(str(error))})"]


def _unused_settings(old: pq.ParquetFile, recomputed: Mapping[str, Any]) -> list[str]:
    """The columns that release 0.2.0 left empty, and that now hold a parameter or label."""
    return [
        name
        for name in recomputed.get(UNPREFIXED, ())
        if name in old.schema_arrow.names
        and all(part[name].null_count == len(part) for part in old.iter_batches(columns=[name]))
    ]


def _column_differences(
    name: str,
    table: Table,
    pairs: Iterator[tuple[pa.Table, pa.Table]],
    compared: int,
    earlier: bool,
    self_compared: bool,
) -> list[str]:
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    start = 0
    for before, recomputed in pairs:
        after = as_self_compared(recomputed) if self_compared else recomputed
        for column in before.column_names:
            if (match := table.columns.get(column, REAL).match) is Match.SKIP:
                continue
            agrees = _agrees(column, match, before, after, compared)
            if self_compared:
                agrees |= unresolved(column, before, after)
            if earlier and pa.types.is_floating(before[column].type):
                agrees |= np.isnan(_floats(before, column))
            if (rows := np.flatnonzero(~agrees)).size:
                counts[column] += rows.size
                values = [shown(part[column][rows[0]].as_py()) for part in (before, after)]
                examples.setdefault(
                    column, f"row {start + rows[0]} holds {values[0]}, recomputed {values[1]}"
                )
        start += before.num_rows
    return [
        f"differs: {name}, column {column}, in {counts[column]:,} rows; {example}"
        for column, example in examples.items()
    ]


def _distinct(file: pq.ParquetFile, column: str) -> Among:
    parts = (np.unique(batch[column]) for batch in file.iter_batches(columns=[column]))
    return column, np.concatenate([np.empty(0, np.int64), *parts])


def _batches(file: pq.ParquetFile, among: Among | None = None) -> Iterator[pa.RecordBatch]:
    size = 512 if "eigenvector" in file.schema_arrow.names else _BATCH_VALUES
    for batch in file.iter_batches(size, use_threads=False):
        yield batch.filter(np.isin(batch[among[0]], among[1])) if among else batch


def _aligned(
    old: pq.ParquetFile, new: pq.ParquetFile, among: Among | None
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Equal runs of rows from both tables, whatever their row groups."""
    batches = _batches(new, among)
    waiting = new.schema_arrow.empty_table()
    for batch in _batches(old):
        while waiting.num_rows < batch.num_rows:
            waiting = pa.concat_tables([waiting, pa.Table.from_batches([next(batches)])])
        yield pa.Table.from_batches([batch]), waiting.slice(0, batch.num_rows)
        waiting = waiting.slice(batch.num_rows)


def _floats(table: pa.Table, column: str) -> Floats:
    return np.asarray(table[column].to_numpy(), dtype=float)


def _agrees(column: str, match: Match, before: pa.Table, after: pa.Table, compared: int) -> Mask:
    if match is Match.VECTOR:
        return _vectors_agree(before, after)
    if not pa.types.is_floating(after[column].type):
        if before[column].equals(after[column]):
            return np.ones(before.num_rows, dtype=bool)
        return np.array(
            [
                a == b
                for a, b in zip(before[column].to_pylist(), after[column].to_pylist(), strict=True)
            ]
        )
    old, new = _floats(before, column), _floats(after, column)
    with np.errstate(all="ignore"):
        allowance = _allowance(column, match, before, after)
        if (
            match in (Match.STATED, Match.LARGEST)
            and column != "p_reference"
            and (sampled := _sampled(after)).any()
        ):
            chance = _sampling_allowance(column, match, before, after, compared)
            allowance = np.where(sampled, chance, allowance)
        close = (np.abs(old - new) <= allowance) & np.isfinite(new)
    return np.asarray(
        close | (old == new) | (np.isnan(old) & np.isnan(new)) | _unjudged(match, before, after)
    )


def _allowance(column: str, match: Match, before: pa.Table, after: pa.Table) -> Floats:
    size = np.abs(_floats(after, column))
    if match is Match.STATED:
        own = _stated("error", "p", before, after)
        reference = _stated("reference_error", "p_reference", before, after)
        if column == "rel_error":
            return np.asarray(2 * (own + reference * (1 + size)) / _floats(after, "p_reference"))
        return own if column == "p" else reference + (own if column == "abs_error" else 0)
    if match is Match.LARGEST:
        return np.asarray(0.01 * size + 0.01 * (column == "order"))
    if match is Match.RELATIVE:
        return np.asarray(2 * RELATIVE * size + 1e-280)
    if match is Match.LOGARITHM:
        return np.asarray(2 * RELATIVE * size * np.fmax(1, -np.log(size + 1e-300)) + 1e-280)
    if match is Match.MOMENT:
        return np.asarray(RELATIVE * (size + 10))
    if (
        match is Match.EXPECTATION and "error" in after.column_names
    ):  # a time average states its own
        return np.asarray(2 * np.fmax(RELATIVE * (size + 1), _floats(after, "error")))
    if match is Match.EXPECTATION:
        return np.asarray(2 * RELATIVE * (size + 1))
    return np.asarray(RELATIVE * size + ABSOLUTE)


def _stated(error: str, value: str, before: pa.Table, after: pa.Table) -> Floats:
    """Both runs' errors. The archive's counts only up to a point, or it could excuse anything."""
    new = _floats(after, error)
    total = new + np.fmin(np.abs(_floats(before, error)), np.fmax(3 * new, _floats(after, "tol")))
    rounding = RELATIVE * np.abs(_floats(after, value)) + ABSOLUTE
    return np.where(np.isnan(new), rounding, total + 1e-15 * np.abs(_floats(after, value)))


def _sampled(table: pa.Table) -> Mask:
    """The rows of Monte Carlo methods."""
    if "samples" not in table.column_names:
        return np.zeros(table.num_rows, dtype=bool)
    return ~np.isnan(_floats(table, "samples"))


def _sampling_allowance(
    column: str, match: Match, before: pa.Table, after: pa.Table, compared: int
) -> Floats:
    if column == "max_rel_error":  # one path in a rare enough state makes it as large as you like
        return np.full(after.num_rows, np.inf)
    value, error = ("max_abs_error", "max_error") if match is Match.LARGEST else ("p", "error")
    chance = ABSOLUTE + sampling_allowance(
        np.abs(_floats(before, value) - _floats(after, value)),
        _floats(before, error),
        _floats(after, error),
        _floats(after, "samples"),
        compared,
    )
    if column == value:
        return chance
    reference = _stated("reference_error", "p_reference", before, after)
    if column == "abs_error":
        return chance + reference
    size = np.abs(_floats(after, column))
    return 2 * (chance + reference * (1 + size)) / _floats(after, "p_reference")


def _unjudged(match: Match, before: pa.Table, after: pa.Table) -> Mask:
    """Largest errors, and their orders, are noise once both runs put them near the stated error."""
    if match is not Match.LARGEST:
        return np.zeros(after.num_rows, dtype=bool)
    noise = np.full(after.num_rows, 1e-9)
    if "max_error" in after.column_names:
        noise = np.fmax(noise, _NEAR * _floats(after, "max_error"))
    if "max_reference_error" in before.column_names:  # the method of the check may be another
        old, new = (_floats(part, "max_reference_error") for part in (before, after))
        noise = np.fmax(noise, np.fmin(np.fmax(old, new), _COARSEST_CHECK))
    return np.asarray(
        (_floats(before, "max_abs_error") <= noise) & (_floats(after, "max_abs_error") <= noise)
    )


def _vectors_agree(before: pa.Table, after: pa.Table) -> Mask:
    """Up to sign. Among modes with nearly the same eigenvalue the vectors are arbitrary."""
    eigenvalues = _floats(after, "eigenvalue")
    same = np.diff(_floats(after, "problem")) == 0
    pairs = same & (np.abs(np.diff(eigenvalues)) <= 1e-6 * (np.abs(eigenvalues[1:]) + 1))
    agree = np.append(pairs, False) | np.append(False, pairs)
    for row, pair in enumerate(zip(before["eigenvector"], after["eigenvector"], strict=True)):
        old, new = (vector.values.to_numpy() for vector in pair)
        if old.size == new.size:
            agree[row] |= (
                min(np.abs(old - new).max(), np.abs(old + new).max()) <= 1e-6 * np.abs(new).max()
            )
    return np.asarray(agree)
