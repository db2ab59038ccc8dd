"""Heat maps of probabilities and their errors, on a logarithmic colour scale."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from eigenstep.plots.counts import is_to_scale, mark_counts
from eigenstep.plots.frame import panel, upright
from eigenstep.plots.scales import edges, is_logarithmic, whole_ticks
from eigenstep.plots.style import MOST_CELLS, STATE, TIME
from eigenstep.plots.uncertainty import cover_cells, is_unknown, say_empty

POOLED = ", the largest in each cell"


def time_state_map(
    table: pd.DataFrame,
    column: str,
    label: str,
    scale: tuple[float, float],
    title: str = "",
    ylabel: str = STATE,
    xlabel: str = TIME,
) -> Figure:
    """`column` over t and n, as `draw_map` has it."""
    table = table[table["t"] > 0] if (logarithmic := is_logarithmic(table["t"])) else table
    label += POOLED * is_crowded(table, ("t", "n"))
    with panel(xlabel, side_label(ylabel, table["n"]), title) as (figure, axes):
        mesh = draw_map(axes, table, ("t", "n"), column, scale, logarithmic)
        extend = "both" if (table[column] > scale[1]).any() else "min"
        figure.colorbar(mesh, label=upright(label), extend=extend)
    return figure


def side_label(label: str, counts: pd.Series) -> str:
    return label if is_to_scale(counts) else f"{label}, as asked for"


def is_crowded(table: pd.DataFrame, sides: tuple[str, str]) -> bool:
    return bool(table[list(sides)].nunique().max() > MOST_CELLS)


def draw_map(
    axes: Axes,
    table: pd.DataFrame,
    sides: tuple[str, str],
    column: str,
    scale: tuple[float, float],
    log_time: bool = False,
) -> QuadMesh:
    """`column` over two others, clipped to the ends of the `scale`. All but t are counts.

    NaN is left white. A value below its `error` gets a colour off the scale, unless it is
    certainly below the scale. Counts that are not to scale get a cell each, of equal size.
    """
    (x, y), (floor, top) = sides, scale
    table = table.drop_duplicates([x, y])
    ranked = [name for name in sides if name != "t" and not is_to_scale(table[name])]
    table = _pooled(table, sides, column) if is_crowded(table, sides) else table
    table = table.assign(unknown=is_unknown(table, column, floor).astype(float))
    cells, unknown = (table.pivot(index=y, columns=x, values=v) for v in (column, "unknown"))
    values = np.clip(cells.mask(unknown == 1).to_numpy(), floor, top)
    centres = {x: cells.columns.to_numpy(), y: cells.index.to_numpy()}
    places = centres | {name: np.arange(centres[name].size) for name in ranked}
    borders = edges(places[x], log_time, 0.5 * (x != "t")), edges(places[y], overhang=0.5)
    mesh = axes.pcolormesh(*borders, values, norm=LogNorm(floor, top), rasterized=True)
    cover_cells(axes, borders, unknown.to_numpy() == 1)
    for name, side, axis in zip(sides, "xy", (axes.xaxis, axes.yaxis), strict=True):
        if name in ranked:
            mark_counts(axes, side, centres[name].astype(int))
        elif name != "t":
            whole_ticks(axis)
    if log_time:
        axes.set_xscale("log")
    axes.tick_params(which="both", direction="out")
    axes.spines[:].set_position(("outward", 0.4))  # or they cover state 0 among hundreds
    if table[column].isna().all():
        say_empty(axes)
    return mesh


def _pooled(table: pd.DataFrame, sides: tuple[str, str], column: str) -> pd.DataFrame:
    """Neighbouring times and states share a cell, which keeps the row with the largest value."""
    places = {}
    for name in sides:
        distinct, index = np.unique(table[name], return_inverse=True)
        size = -(-distinct.size // MOST_CELLS)
        middles = np.minimum(index // size * size + (size - 1) // 2, distinct.size - 1)
        places[name] = distinct[middles]
    ranked = table.assign(**places).sort_values(column, ascending=False)
    return ranked.drop_duplicates(list(sides))
