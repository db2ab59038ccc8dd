"""One number per point, over one or two swept parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from eigenstep.plots.style import edges, is_logarithmic, panel, points_style, symbol
from eigenstep.plots.uncertainty import (
    UNKNOWN_COLOUR,
    cover_cells,
    draw_with_bounds,
    draw_with_errors,
    explain_unknown,
    is_unknown,
    resolution,
)

_FLOOR = 1e-17
_UNKNOWN = "unknown value"  # a column name that no parameter can have


def _scale(values: pd.Series) -> str:
    return "log" if values.min() > 0 and is_logarithmic(values) else "linear"


def along(
    series: Mapping[str, pd.DataFrame],
    x: str,
    column: str,
    label: str,
    title: str,
    log: bool,
    joined: bool,
) -> Figure:
    """`column` against the parameter `x`. Points should be `joined` if nothing else varies."""
    least = resolution(series.values(), column)
    with panel(symbol(x), label, title) as (figure, axes):
        for index, (name, rows) in enumerate(series.items()):
            rows = rows.sort_values(x)
            whole = joined and rows[column].notna().all()
            style = {
                "linestyle": "-" if joined else "",
                "markevery": 1 + len(rows) // 30 if whole else 1,
                "label": name or None,
                **points_style(index),
            }
            if log:
                rows[column] = rows[column].clip(_FLOOR, 1e100)
                draw_with_bounds(axes, rows, x, column, **style)
            else:
                draw_with_errors(axes, rows, x, column, least, **style)
            axes.set_xscale(_scale(rows[x]))
        axes.set_yscale("log" if log else "linear")
    return figure


def across(
    rows: pd.DataFrame, x: str, y: str, column: str, label: str, title: str = "", log: bool = False
) -> Figure:
    """`column` over two parameters: a heat map on a full grid, and coloured dots otherwise."""
    rows = rows.drop_duplicates([x, y]).copy()
    unknown = is_unknown(rows, column, 0 if log else resolution([rows], column))
    rows[_UNKNOWN] = unknown
    rows[column] = (rows[column].clip(_FLOOR, 1e100) if log else rows[column]).mask(unknown)
    known = rows[column].notna().any()
    norm = (
        LogNorm(rows[column].min(), max(rows[column].max(), 10 * rows[column].min()))
        if log and known
        else Normalize()
    )
    with panel(symbol(x), symbol(y), title) as (figure, axes):
        scales = _scale(rows[x]), _scale(rows[y])
        drawn: ScalarMappable
        if len(rows) == rows[x].nunique() * rows[y].nunique():
            cells = rows.pivot(index=y, columns=x, values=column)
            borders = (
                edges(cells.columns, scales[0] == "log"),
                edges(cells.index, scales[1] == "log"),
            )
            drawn = axes.pcolormesh(*borders, cells.to_numpy(), norm=norm, rasterized=True)
            cover_cells(axes, borders, rows.pivot(index=y, columns=x, values=_UNKNOWN).to_numpy())
        else:
            size = np.clip(2e4 / len(rows), 2, 50)
            drawn = axes.scatter(
                rows[x], rows[y], c=rows[column], s=size, norm=norm, rasterized=True
            )
            if unknown.any():
                axes.scatter(rows[x][unknown], rows[y][unknown], c=UNKNOWN_COLOUR, s=size)
                explain_unknown(axes)
        axes.set(xscale=scales[0], yscale=scales[1])
        axes.tick_params(which="both", direction="out")
        figure.colorbar(drawn, label=label, ticks=None if known else [])
    return figure
