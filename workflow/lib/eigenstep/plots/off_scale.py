"""Values that an axis cannot hold: the missing, the infinite, and zero on a logarithmic one.

Every table has the columns `value` and `error`, and `x` for its place.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eigenstep.plots.lettering import number
from eigenstep.plots.rounding import is_near_rounding
from eigenstep.plots.scales import is_flat, spans_decades
from eigenstep.plots.style import LARGEST, MOST_VECTORS, SMALLEST, points_style
from eigenstep.plots.uncertainty import NO_VALUE, explain, is_unknown, say_empty

_CERTAIN = 0.5


def needs_log(rows: pd.DataFrame) -> bool:
    """A value below its error counts as the most that it can be."""
    if is_near_rounding(rows):
        return True
    rows = on_scale(rows)
    unknown = is_unknown(rows, "value")
    heights = rows["value"].mask(unknown, rows["value"] + rows["error"])
    only_bounds = unknown.any() and unknown.sum() == heights.count()
    known = heights[~unknown].dropna()
    if len(known) and is_flat(known.min(), known.max()) and known.min() > _CERTAIN:
        return False  # a yes or no, where the decades would be those of the tolerance
    return bool(only_bounds) or spans_decades(
        heights.mask(heights.between(0, SMALLEST), SMALLEST)[heights != 0]
    )


def on_scale(rows: pd.DataFrame, log: bool = False) -> pd.DataFrame:
    """With NaN for the values that an axis cannot hold."""
    off = ~(rows["value"].abs() <= LARGEST) | (log & is_tiny(rows))
    return rows.assign(value=rows["value"].mask(off), error=rows["error"].mask(off))


def is_tiny(rows: pd.DataFrame) -> pd.Series:
    return rows["value"].abs() + rows["error"].fillna(0) < SMALLEST


def too_small(rows: pd.DataFrame) -> str:
    exact = (rows[["value", "error"]][is_tiny(rows)].fillna(0) == 0).all(axis=None)
    return "zero" if exact else f"below {number(SMALLEST)}"


def too_large(rows: pd.DataFrame) -> str:
    finite = rows["value"].between(LARGEST, np.inf, inclusive="neither").any()
    return f"above {number(LARGEST)}" if finite else "infinite"


def mark_off_scale(axes: Axes, rows: pd.DataFrame, log: bool, index: int, upwards: bool) -> None:
    """On the frame itself, where they cannot be taken for values."""
    off, large = on_scale(rows, log)["value"].isna(), rows["value"] > LARGEST
    tiny = off & is_tiny(rows)
    for chosen, end, marker, meaning in (
        (large, 1, "^" if upwards else ">", too_large(rows)),
        (tiny, 0, ".", too_small(rows)),
    ):
        if chosen.any():
            places = [rows["x"][chosen], np.full(chosen.sum(), end)]
            axes.plot(
                *(places if upwards else places[::-1]),
                linestyle="",
                marker=marker,
                color=points_style(index)["color"],
                transform=axes.get_xaxis_transform() if upwards else axes.get_yaxis_transform(),
                clip_on=False,
                in_layout=False,
                rasterized=chosen.sum() > MOST_VECTORS,
            )
            explain(axes, meaning, marker=marker)
    if len(missing := rows["x"][off & ~large & ~tiny]):
        # Right across the figure, since at either edge it would read as the least or the most.
        draw, transform, marker = (
            (axes.vlines, axes.get_xaxis_transform(), "|")
            if upwards
            else (axes.hlines, axes.get_yaxis_transform(), "_")
        )
        colour, many = points_style(index)["color"], len(missing) > MOST_VECTORS
        draw(missing, 0, 1, colour, transform=transform, alpha=0.2, linewidth=3, rasterized=many)
        explain(axes, NO_VALUE, marker=marker, markersize=10, markeredgewidth=3, alpha=0.4)


def clear_margins(axes: Axes, rows: pd.DataFrame, log: bool, name: str) -> None:
    """Keep the values away from the marks on the frame. Without any, there is no scale."""
    missing = on_scale(rows, log)["value"].isna()
    if missing.all():
        axes.set(**{f"{name}ticks": [], f"{name}lim": (0, 1)})
        say_empty(axes, "no finite value")
    elif missing.any():
        axes.set(**{f"{name}margin": 0.12})
