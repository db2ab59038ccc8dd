"""Joins the models' parts of one table."""

import math
from collections.abc import Sequence

from eigenstep.config.fits import Fit
from eigenstep.stages.fits.ranking import comparable, why_apart
from eigenstep.stages.fits.tables import Row, read_rows, write_rows


def merge_models(fit: Fit, table: str, parts: Sequence[str], path: str) -> None:
    rows = [row for part in parts for row in read_rows(part)]
    if table == "comparison":
        _rank(fit, {row["model"]: row for row in rows if not math.isnan(row["aic"])})
    write_rows(fit.name, table, rows, path, species=bool(fit.hidden))


def _rank(fit: Fit, rows: dict[str, Row]) -> None:
    """Within each group of comparable models. One that stands apart from all has no delta_aic."""
    groups = comparable(fit, rows)
    for group in groups:
        best = min(rows[name]["aic"] for name in group)
        apart = [why_apart(fit, group, other) for other in groups if other is not group]
        for row in (rows[name] for name in group):
            row["delta_aic"] = math.nan if apart and len(group) == 1 else row["aic"] - best
            row["reason"] = " ".join(filter(None, [row["reason"], *apart])) or None
