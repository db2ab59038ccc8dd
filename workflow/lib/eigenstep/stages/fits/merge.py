"""Joins the models' parts of one table."""

import math
from collections.abc import Sequence

from eigenstep.config.fits import Fit
from eigenstep.stages.fits.tables import read_rows, write_rows


def merge_models(fit: Fit, table: str, parts: Sequence[str], path: str) -> None:
    rows = [row for part in parts for row in read_rows(part)]
    if table == "comparison":
        best = min((row["aic"] for row in rows if not math.isnan(row["aic"])), default=math.nan)
        rows = [row | {"delta_aic": row["aic"] - best} for row in rows]
    write_rows(fit.name, table, rows, path, species=bool(fit.hidden))
