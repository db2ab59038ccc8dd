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

PROBABILITY = "probability $p_n(t)$"


def overview(table: pd.DataFrame, title: str = "") -> Figure:
    """From t, n and p: curves for a few states or times, and a heat map for many of both."""
    table = table[table["t"] <= max(LATEST_TIME, table["t"].min())]
    table = table.drop_duplicates(["t", "n"]).sort_values(["t", "n"])
    times, states = table["t"].nunique(), table["n"].nunique()
    if states <= MOST_SERIES and times > 1:
        return curves(
            {f"$n$ = {n}": rows for n, rows in table.groupby("n")}, "p", PROBABILITY, title
        )
    if times > MOST_SERIES:
        return time_state_map(table, "p", PROBABILITY, 1e-6, title)
    with panel(STATE, PROBABILITY, title) as (figure, axes):
        for index, (t, rows) in enumerate(table.groupby("t")):
            axes.plot(rows["n"], rows["p"], label=f"$t$ = {t:.6g}", **line_style(index, len(rows)))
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
    """`column` against t for each series."""
    with panel(TIME, ylabel, title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            axes.plot(rows["t"], rows[column], label=label or None, **line_style(index, len(rows)))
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

    NaN is left white.
    """
    logarithmic = is_logarithmic(table["t"])
    table = table[table["t"] > 0] if logarithmic else table
    log_states = table["n"].min() > 0 and is_logarithmic(table["n"])
    cells = table.drop_duplicates(["t", "n"]).pivot(index="n", columns="t", values=column)
    values = np.clip(cells.to_numpy(), floor, 1)
    with panel(TIME, STATE, title) as (figure, axes):
        mesh = axes.pcolormesh(
            edges(cells.columns, logarithmic),
            edges(cells.index, log_states),
            values,
            norm=LogNorm(floor, 1),
            rasterized=True,
        )
        axes.set_xscale("log" if logarithmic else "linear")
        axes.yaxis.set_major_locator(
            MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        if log_states:
            axes.set_yscale("log")
        axes.tick_params(which="both", direction="out")
        figure.colorbar(mesh, label=label, extend="both" if (cells.to_numpy() > 1).any() else "min")
    return figure
