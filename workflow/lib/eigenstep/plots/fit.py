"""Counts over the law that was fitted to them, and profiles of the likelihood."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eigenstep.plots.frame import panels, styled
from eigenstep.plots.lettering import number, plain, symbol, wrapped
from eigenstep.plots.scales import whole_ticks
from eigenstep.plots.style import COLOURS, LABEL_SIZE, TIME, TITLE_SIZE
from eigenstep.text_table import shortened

_FALL = 1.920729410347062  # half the 95% quantile of χ² with one degree of freedom
_BARS = 60
_COUNT = "count $n$"
PANEL = 2.6  # inches


@styled()
def over_bands(
    data: pd.DataFrame,
    bands: pd.DataFrame,
    forecast: pd.DataFrame | None = None,
    time_unit: str = "",
    model: str = "",
) -> Figure:
    """A panel for each series in `bands`, or for each of its times if the data are snapshots.

    `data` has the columns series, t, n and count. The others are as a fit gives them.
    """
    if forecast is not None:
        forecast = forecast[np.isfinite(forecast["t"])].sort_values("t")
    if "p" in bands:
        return _snapshots(data, bands, forecast, time_unit, model)
    names = bands["series"].unique()
    title = of_model(model) + "The bands leave out the parameters' uncertainty."
    with panels(len(names), title + part_shown(len(names), data["series"].nunique(), "series")) as (
        figure,
        grid,
    ):
        for axes, name in zip(grid, names, strict=True):
            rows = data[data["series"] == name]
            axes.plot(rows["t"], rows["n"], "o", color="black", ms=3, zorder=3, label="counts")
            fan(axes, bands[bands["series"] == name], "fit from the first count", COLOURS[0])
            if forecast is not None:
                fan(axes, forecast[forecast["series"] == name], "forecast", COLOURS[3])
            axes.set_title(wrapped(plain(shortened(str(name), 60)), PANEL, TITLE_SIZE, 2))
            label_time(axes, time_unit)
    return figure


def profiles(table: pd.DataFrame, model: str = "") -> Figure:
    """`table` has the columns parameter, value and log_likelihood, and includes the maximum."""
    groups = table.groupby("parameter", sort=False, observed=True)
    with panels(groups.ngroups, of_model(model) + "Profile likelihood.") as (figure, grid):
        for axes, (name, rows) in zip(grid, groups, strict=True):
            ordered = rows.sort_values("value")
            falls = ordered["log_likelihood"] - table["log_likelihood"].max()
            axes.plot(ordered["value"], falls, ".-", color=COLOURS[0], label="profile")
            axes.axhline(-_FALL, color=COLOURS[1], linestyle="--", label="95% interval above this")
            axes.set(ylabel="log-likelihood − maximum", ylim=(-2.2 * _FALL, 0.3))
            axes.set_xlabel(wrapped(symbol(str(name)), PANEL, LABEL_SIZE, 2))
    return figure


def _snapshots(
    data: pd.DataFrame, law: pd.DataFrame, forecast: pd.DataFrame | None, time_unit: str, model: str
) -> Figure:
    times, ahead = law["t"].unique(), forecast is not None and not forecast.empty
    title = of_model(model) + "The fitted law leaves out the parameters' uncertainty."
    title += part_shown(len(times), data["t"].nunique(), "times")
    with panels(len(times) + ahead, title) as (figure, grid):
        for axes, t in zip(grid, times, strict=False):
            histogram(axes, data[data["t"] == t], law[law["t"] == t], time_unit)
        if forecast is not None and ahead:
            fan(grid[-1], forecast, "forecast", COLOURS[3])
            label_time(grid[-1], time_unit)
    return figure


def histogram(axes: Axes, cells: pd.DataFrame, law: pd.DataFrame, time_unit: str) -> None:
    """The cells of one time, and the law that was fitted to them."""
    t, low, high = cells["t"].iloc[0], cells["n"].min(), cells["n"].max()
    width = math.ceil((high - low + 1) / _BARS)
    borders = np.arange(low, high + width + 1, width) - 0.5
    shares, _ = np.histogram(cells["n"], borders, weights=cells["count"], density=True)
    axes.stairs(shares, borders, fill=True, color="0.8", label="cells")
    axes.plot(law["n"], law["p"], ".-", ms=3, color=COLOURS[0], label="fitted law")
    unit = time_unit and f" {time_unit}{'' if t == 1 else 's'}"
    when = "stationary" if math.isinf(t) else f"$t$ = {number(t)}{unit}"
    axes.set(xlabel=_COUNT, ylabel="$p_n$", title=f"{when}, {cells['count'].sum():,} cells")
    whole_ticks(axes.xaxis)


def fan(axes: Axes, rows: pd.DataFrame, label: str, colour: str) -> None:
    """The median, the quartiles and the outer band. A single time gets bars."""
    if rows.empty:
        return
    outer = f"{100 * rows['level'].iloc[0]:g}%" if "level" in rows else "outer"
    for low, high in (("low", "high"), ("low_quartile", "high_quartile")):
        draw, width = (axes.fill_between, 0) if len(rows) > 1 else (axes.vlines, 6)
        draw(rows["t"], rows[low], rows[high], color=colour, alpha=0.2, linewidth=width)
    marker, label = "" if len(rows) > 1 else "_", f"{label}: median, 50% and {outer} bands"
    axes.plot(rows["t"], rows["median"], color=colour, marker=marker, label=label)


def label_time(axes: Axes, time_unit: str) -> None:
    axes.set(xlabel=f"{TIME} ({time_unit}s)" if time_unit else TIME, ylabel=_COUNT)
    whole_ticks(axes.yaxis)
    if np.ptp(axes.get_xlim()) > 4:  # no half years
        whole_ticks(axes.xaxis)


def of_model(model: str) -> str:
    return model and f"Model {plain(model)}. "


def part_shown(shown: int, total: int, things: str) -> str:
    return f"\n{shown} of {total:,} {things} are shown." if shown < total else ""
