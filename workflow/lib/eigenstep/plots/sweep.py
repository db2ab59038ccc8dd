"""One number per point, over one or two swept parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from eigenstep.plots.style import edges, is_logarithmic, panel, points_style, symbol

_FLOOR = 1e-17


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
    with panel(symbol(x), label, title) as (figure, axes):
        for index, (name, rows) in enumerate(series.items()):
            rows = rows.sort_values(x)
            values = rows[column].clip(_FLOOR, 1e100) if log else rows[column]
            every = 1 + len(rows) // 30 if joined else 1
            axes.plot(
                rows[x],
                values,
                linestyle="-" if joined else "",
                markevery=every,
                label=name or None,
                **points_style(index),
            )
            axes.set_xscale(_scale(rows[x]))
        axes.set_yscale("log" if log else "linear")
    return figure


def across(
    rows: pd.DataFrame, x: str, y: str, column: str, label: str, title: str = "", log: bool = False
) -> Figure:
    """`column` over two parameters: a heat map on a full grid, and coloured dots otherwise."""
    rows = rows.drop_duplicates([x, y]).copy()
    rows[column] = rows[column].clip(_FLOOR, 1e100) if log else rows[column]
    norm = (
        LogNorm(rows[column].min(), max(rows[column].max(), 10 * rows[column].min()))
        if log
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
        else:
            size = np.clip(2e4 / len(rows), 2, 50)
            drawn = axes.scatter(
                rows[x], rows[y], c=rows[column], s=size, norm=norm, rasterized=True
            )
        axes.set(xscale=scales[0], yscale=scales[1])
        axes.tick_params(which="both", direction="out")
        figure.colorbar(drawn, label=label)
    return figure
