"""Keeps a value that is below its error from being drawn as if it were known.

A table's column `error` is the error of the value that is drawn. It may be missing, or NaN.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from eigenstep.plots.scales import is_flat

_VISIBLE = 2e-3  # of a linear scale; less is within the width of a line
UNKNOWN_COLOUR = "#F3D9E8"  # unlike any of the colour map, and unlike the white of no value
BAR = "range of the error"
BOUND = "upper bound"
UNKNOWN = "too small to resolve"
NO_VALUE = "no value"


def errors_of(rows: pd.DataFrame) -> pd.Series:
    return rows["error"] if "error" in rows else pd.Series(np.nan, rows.index)


def resolution(series: Iterable[pd.DataFrame], column: str) -> float:
    """The smallest error that shows on a linear scale of these values."""
    values = pd.concat([rows[column] for rows in series])
    low, high = np.nan_to_num([values.min(), values.max()])
    return _VISIBLE * float(abs(high) if is_flat(low, high) else high - low)


def is_unknown(rows: pd.DataFrame, column: str, least: float = 0) -> pd.Series:
    """Below its error, unless both together are below the `least` that the figure shows."""
    size, error = rows[column].abs(), errors_of(rows)
    return (size < error) & (size + error > least)


def draw_with_errors(
    axes: Axes, rows: pd.DataFrame, x: str, column: str, least: float, **style: Any
) -> None:
    """On a linear scale: a bar for an error above `least`, and only that for an unknown value."""
    axes.plot(rows[x], rows[column].mask(is_unknown(rows, column, least)), **style)
    shown = rows[(errors_of(rows) > least) | is_unknown(rows, column, least)]
    if len(shown):
        low, high = (shown[column] + sign * shown["error"] for sign in (-1, 1))
        low = low.clip(lower=shown[column].clip(upper=0))  # a probability is not negative
        axes.vlines(shown[x], low, high, color=style["color"], linewidth=0.9, alpha=0.6)
        explain(axes, BAR, marker="|", markersize=9)


def draw_with_bounds(axes: Axes, rows: pd.DataFrame, x: str, column: str, **style: Any) -> None:
    """On any scale: an unknown value is a triangle that points down from the most it can be."""
    unknown = is_unknown(rows, column)
    axes.plot(rows[x], rows[column].mask(unknown), **style)
    if unknown.any():
        bounds = (rows[column] + rows["error"])[unknown]
        axes.plot(rows[x][unknown], bounds, linestyle="", marker="v", color=style["color"])
        explain(axes, BOUND, marker="v")


def cover_cells(
    axes: Axes,
    borders: tuple[np.ndarray, np.ndarray],
    chosen: np.ndarray,
    meaning: str = UNKNOWN,
    colour: str = UNKNOWN_COLOUR,
) -> None:
    """Paint the `chosen` cells of a heat map."""
    if chosen.any():
        cells = np.where(chosen, 1.0, np.nan)
        axes.pcolormesh(*borders, cells, cmap=ListedColormap([colour]), rasterized=True)
        explain_cells(axes, meaning, colour)


def explain_cells(axes: Axes, meaning: str, colour: str) -> None:
    explain(axes, meaning, marker="s", markersize=9, markerfacecolor=colour, markeredgewidth=0.4)


def explain(axes: Axes, label: str, **style: Any) -> None:
    """One entry in the legend, however many series need it."""
    if all(line.get_label() != label for line in axes.lines):
        axes.plot([], [], linestyle="", label=label, color="grey", gid="note", **style)


def say_empty(axes: Axes, text: str = NO_VALUE) -> None:
    box = {"facecolor": "white", "linewidth": 0}
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes, bbox=box)
