"""The distribution over time and state, and what follows from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eigenstep.plots.style import (
    COLOURS,
    LATEST_TIME,
    MOST_SERIES,
    STATE,
    TIME,
    edges,
    is_logarithmic,
    line_style,
    panel,
    scale_x,
)
from eigenstep.plots.uncertainty import cover_cells, draw_with_errors, is_unknown, resolution

PROBABILITY = "probability $p_n(t)$"


def overview(table: pd.DataFrame, title: str = "") -> Figure:
    """From t, n, p and error: curves for a few states or times, and a heat map for many of both."""
    table = table[table["t"] <= max(LATEST_TIME, table["t"].min())]
    table = table.drop_duplicates(["t", "n"]).sort_values(["t", "n"])
    times, states = table["t"].nunique(), table["n"].nunique()
    if states <= MOST_SERIES and times > 1:
        return curves(
            {f"$n$ = {n}": rows for n, rows in table.groupby("n")}, "p", PROBABILITY, title
        )
    if times > MOST_SERIES:
        return time_state_map(table, "p", PROBABILITY, 1e-6, title)
    least = resolution([table], "p")
    with panel(STATE, PROBABILITY, title) as (figure, axes):
        for index, (t, rows) in enumerate(table.groupby("t")):
            style = {"label": f"$t$ = {t:.6g}", **line_style(index, len(rows))}
            draw_with_errors(axes, rows, "n", "p", least, **style)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        scale_x(axes, table["n"])
    return figure


def curves(
    series: Mapping[str, pd.DataFrame],
    column: str,
    ylabel: str,
    title: str = "",
    log_time: bool = False,
) -> Figure:
    """`column` against t for each series, with its `error` where that shows."""
    least = resolution(series.values(), column)
    with panel(TIME, ylabel, title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            style = {"label": label or None, **line_style(index, len(rows))}
            draw_with_errors(axes, rows, "t", column, least, **style)
            scale_x(axes, rows["t"], log_time)
    return figure


def mean_and_spread(series: Mapping[str, pd.DataFrame], title: str = "") -> Figure:
    """Each series has t, mean and variance."""
    with panel(TIME, r"mean of $n$ $\pm$ standard deviation", title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            rows = rows[rows["variance"] < 1e200]
            mean, spread = rows["mean"], np.sqrt(rows["variance"])
            axes.plot(rows["t"], mean, label=label or None, **line_style(index, len(rows)))
            if len(rows) == 1:
                axes.vlines(
                    rows["t"], np.maximum(mean - spread, 0), mean + spread, color=COLOURS[index]
                )
            axes.fill_between(
                rows["t"],
                np.maximum(mean - spread, 0),
                mean + spread,
                color=COLOURS[index],
                alpha=0.15,
                linewidth=0,
            )
            scale_x(axes, rows["t"])
    return figure


def time_state_map(
    table: pd.DataFrame, column: str, label: str, floor: float, title: str = ""
) -> Figure:
    """`column` over t and n on a logarithmic colour scale, clipped to floor..1.

    NaN is left white. A value below its `error` gets a colour off the scale, unless it is
    certainly below the floor.
    """
    logarithmic = is_logarithmic(table["t"])
    table = table[table["t"] > 0] if logarithmic else table
    log_states = table["n"].min() > 0 and is_logarithmic(table["n"])
    table = table.drop_duplicates(["t", "n"])
    table = table.assign(unknown=is_unknown(table, column, floor).astype(float))
    cells, unknown = (table.pivot(index="n", columns="t", values=v) for v in (column, "unknown"))
    values = np.clip(cells.mask(unknown == 1).to_numpy(), floor, 1)
    borders = edges(cells.columns, logarithmic), edges(cells.index, log_states)
    with panel(TIME, STATE, title) as (figure, axes):
        mesh = axes.pcolormesh(*borders, values, norm=LogNorm(floor, 1), rasterized=True)
        cover_cells(axes, borders, unknown.to_numpy() == 1)
        axes.set_xscale("log" if logarithmic else "linear")
        axes.yaxis.set_major_locator(
            MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        if log_states:
            axes.set_yscale("log")
        axes.tick_params(which="both", direction="out")
        figure.colorbar(mesh, label=label, extend="both" if (cells.to_numpy() > 1).any() else "min")
    return figure
