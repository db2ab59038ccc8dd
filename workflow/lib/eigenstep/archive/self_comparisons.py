"""Tables from before checks were independent, in which two solvers were their own reference."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstep.config.study import RESERVED
from eigenstep.runs.columns import prefixed

_METHODS = ("auto", "exact", "master")  # that ran those solvers
_STAND_INS = {"p_reference": "p", "reference_error": "error"}
_DIFFERENCES = ("abs_error", "rel_error", "max_abs_error", "max_rel_error")


def as_self_compared(rows: pa.Table) -> pa.Table:
    """Recomputed rows, with those methods' values as their own reference.

    So an archived reference still has to match `p`, and an archived difference has to be 0, each
    within the stated errors.
    """
    stated = next((name for name in ("error", "max_error") if name in rows.column_names), None)
    if stated is None or "method" not in rows.column_names:
        return rows
    own = pc.and_(pc.is_in(rows["method"], pa.array(_METHODS)), pc.is_finite(rows[stated]))
    for index, name in enumerate(rows.column_names):
        if name in _STAND_INS or name in _DIFFERENCES:
            value = rows[_STAND_INS[name]] if name in _STAND_INS else 0.0
            rows = rows.set_column(index, name, pc.if_else(own, value, rows[name]))
    return rows


def unresolved(column: str, before: pa.Table, after: pa.Table) -> np.typing.NDArray[np.bool_]:
    """Where only one run has a relative error, though both have an absolute one.

    Such tables gave it wherever the reference was not 0, and a reference that was another may
    resolve other values.
    """
    if column not in ("rel_error", "max_rel_error"):
        return np.zeros(after.num_rows, dtype=bool)
    absolute = column.replace("rel", "abs")
    old, new, gap = (
        np.isnan(np.asarray(part[name].to_numpy(), dtype=float))
        for part, name in ((before, column), (after, column), (after, absolute))
    )
    return np.asarray((old != new) & ~gap)


def present_names(archived: pa.Schema, recomputed: pa.Schema) -> list[str]:
    """The archived columns. A parameter or label has since made way for a column of its name."""
    moved = set(recomputed.names) - set(archived.names)
    return [
        prefixed(field) if prefixed(field) in moved and field.name not in RESERVED else field.name
        for field in archived
    ]
