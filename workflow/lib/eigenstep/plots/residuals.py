"""Quantile residuals, which are standard normal if the model is right."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eigenstep.plots.fit_panels import label_time, marker_of, percent
from eigenstep.plots.fit_view import View
from eigenstep.plots.style import COLOURS, MOST_VECTORS

_LABEL = "quantile residual"
_ENDS, _BETWEEN = 100, 400  # points of a QQ plot; more would only cover one another


def against_time(axes: Axes, view: View) -> None:
    """Of every series. Those outside their band are red."""
    rows, columns = _telling(view), view.data["column"].unique().tolist()
    edge = NormalDist().inv_cdf(0.5 + view.level / 2)
    axes.axhspan(-edge, edge, color="0.92", linewidth=0)
    axes.axhline(0, color="0.6", linewidth=0.7)
    for column, part in rows.groupby("column", sort=False):
        colours = np.where(part["residual"].abs() > edge, COLOURS[1], "black")
        marker, is_many = marker_of(columns.index(column)), len(rows) > MOST_VECTORS
        axes.scatter(
            part["t"],
            part["residual"],
            9,
            colours,
            marker=marker,
            lw=0,
            rasterized=is_many,
            zorder=3,
        )
    top = 1.1 * max(3, edge, *rows["residual"][np.isfinite(rows["residual"])].abs().nlargest(1))
    whose = " of all series" * (rows["series"].nunique() > 1)
    title = f"residuals{whose}\n({percent(view.level)} should be in the grey)"
    axes.set(ylim=(-top, top), ylabel=_LABEL, title=title)
    label_time(axes, view.time_unit)


def against_normal(axes: Axes, view: View) -> None:
    """A normal QQ plot of all the cells."""
    ordered = np.sort(_telling(view)["residual"].dropna().to_numpy())
    ranks = np.arange(size := ordered.size)
    is_end = np.minimum(ranks, size - 1 - ranks) < _ENDS
    ranks = ranks[is_end | (ranks % (1 + size // _BETWEEN) == 0)]
    expected = [NormalDist().inv_cdf((rank + 0.5) / size) for rank in ranks]
    axes.plot(expected, ordered[ranks], "o", color="black", ms=2)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.9, zorder=1)
    title = "residuals of all cells\n(they should follow the line)"
    axes.set(xlabel="normal quantile", ylabel=_LABEL, title=title)


def _telling(view: View) -> pd.DataFrame:
    """Without the counts that could have had no other value, whose residuals are wholly random."""
    rows = view.residuals
    is_certain = (rows["low"] == rows["high"]) & ((rows["mean"] - rows["n"]).abs() < 1e-6)
    return rows if is_certain.all() else rows[~is_certain]
