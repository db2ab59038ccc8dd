"""The tables of a fit. `archive.fits` compares them."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from eigenstep.inference.forecast import BANDS
from eigenstep.runs import tables

_TEXT, _REAL = pa.string(), pa.float64()
_ESTIMATE = {"parameter": _TEXT, "estimate": _REAL, "standard_error": _REAL}
_BANDS = (
    {"series": _TEXT, "species": _TEXT}
    | dict.fromkeys(("t", "mean", *BANDS), _REAL)
    | {"includes_parameter_uncertainty": pa.bool_()}
)
_COLUMNS = {
    "estimates": _ESTIMATE | {"low": _REAL, "high": _REAL},
    "comparison": {"parameters": pa.int64()}
    | dict.fromkeys(("log_likelihood", "aic", "delta_aic", "goodness_of_fit"), _REAL)
    | {"verdict": _TEXT},
    "profiles": {"parameter": _TEXT, "value": _REAL, "log_likelihood": _REAL},
    "forecast": _BANDS,
    "forecast_uncertainty": _BANDS,
    "hidden": _BANDS,
    "residuals": {"series": _TEXT, "t": _REAL, "residual": _REAL, "column": _TEXT}
    | dict.fromkeys(("n", "mean", "median", "low", "high"), _REAL),
    "derived": {"quantity": _TEXT, "formula": _TEXT}
    | dict.fromkeys(("estimate", "low", "high"), _REAL),
    "bootstrap": {"replicate": pa.int64()} | _ESTIMATE | {"log_likelihood": _REAL, "sample": _TEXT},
}

Row = dict[str, Any]


def write_rows(
    fit: str, table: str, rows: Iterable[Mapping[str, Any]], path: str | Path, species: bool = True
) -> None:
    """A number that a row leaves out is NaN. Without `species`, no table has that column."""
    columns = {"model": _TEXT} | _COLUMNS[table] | {"reason": _TEXT}
    columns = {name: kind for name, kind in columns.items() if species or name != "species"}
    blank = {name: math.nan for name, kind in columns.items() if kind == _REAL}
    schema = pa.schema(columns)
    with tables.writing(path, schema, {"table": table, "fit": fit}) as append:
        append(pa.Table.from_pylist([{**blank, **row} for row in rows], schema))


def read_rows(path: str | Path) -> list[Row]:
    with pq.ParquetFile(path) as file:
        tables.origin_of(file, path)
        rows: list[Row] = file.read(use_threads=False).to_pylist()
    return rows


def stored_estimates(path: str | Path, model: str) -> dict[str, float] | None:
    """None if the model's fit failed."""
    found = {row["parameter"]: row["estimate"] for row in read_rows(path) if row["model"] == model}
    return None if any(map(math.isnan, found.values())) else found


NO_FIT = "the model could not be fitted; see the reason in comparison.parquet"
