"""Keeps the rounding in a method's error from being drawn as if it had a shape."""

import pandas as pd
from matplotlib.axes import Axes

from eigenstep.analysis.convergence import ROUNDING
from eigenstep.plots.uncertainty import errors_of, explain_cells

DECADES = 6  # that a scale spans above rounding, so that errors close to it look small
ONLY_ROUNDING = "no error above rounding"
_NEAR = 100  # times the level of rounding, which a sum that cancels may reach
_SHADE = "0.9"


def without_noise(rows: pd.DataFrame, column: str, level: float = ROUNDING) -> pd.DataFrame:
    """Errors below the `level` all become that one upper bound.

    The new column `rounding` holds the level in the rows that are near it or below.
    """
    size = rows[column] + errors_of(rows).fillna(0)
    return rows.assign(
        **{column: rows[column].mask(size <= level, 0)},
        error=errors_of(rows).mask(size <= level, level),
        rounding=pd.Series(level, rows.index).where(size <= _NEAR * level),
    )


def is_near_rounding(rows: pd.DataFrame) -> bool:
    return "rounding" in rows and bool(rows["rounding"].notna().any())


def shade_rounding(axes: Axes, rows: pd.DataFrame, name: str = "y") -> None:
    """On the logarithmic axis of this `name`, if any of the rows come near it."""
    if is_near_rounding(rows):
        level = rows["rounding"].max()
        top = max(getattr(axes, f"get_{name}lim")()[1], level * 10**DECADES)
        span = axes.axhspan if name == "y" else axes.axvspan
        span(level / 20, level, color=_SHADE, linewidth=0, zorder=0)
        axes.set(**{f"{name}lim": (level / 20, top)})
        explain_cells(axes, "rounding", _SHADE)
