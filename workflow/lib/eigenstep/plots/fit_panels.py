"""The panels of a figure of a fit: counts in their bands, and cells under their law."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eigenstep.plots.fit_view import View
from eigenstep.plots.lettering import number, plain, symbol, wrapped
from eigenstep.plots.scales import whole_ticks
from eigenstep.plots.style import COLOURS, DASHES, LABEL_SIZE, MOST_SERIES, TIME, TITLE_SIZE
from eigenstep.text_table import shortened

PANEL = 2.4  # inches
_MARKERS = "os^vD"
_BARS = 60  # of a histogram, or of bands side by side


@dataclass(frozen=True)
class Look:
    """Of one model among several. All its parts have its colour and dashes."""

    index: int
    label: str  # of its one entry in the legend, if it has one

    @property
    def line(self) -> dict[str, Any]:
        index = self.index % MOST_SERIES
        return {"color": COLOURS[index], "linestyle": DASHES[index]}


def counts_in_bands(
    axes: Axes, view: View, series: str, species: str, look: Look | None = None
) -> None:
    """The columns of one series that read this species, their bands, and its path and forecast."""
    seen, path = (_of(rows, series, species) for rows in (view.data, view.law))
    columns, share = view.data["column"].unique().tolist(), percent(view.level)
    residuals = view.residuals[view.residuals["series"] == series]
    for column, rows in seen.groupby("column", sort=False):
        label = "counts" if len(columns) == 1 else f"counts: {text_of(column)}"
        style: dict[str, Any] = {"color": "black", "ms": 3, "zorder": 4, "gid": "note"}
        if label not in axes.get_legend_handles_labels()[1]:
            style["label"] = label
        axes.plot(rows["t"], rows["n"], marker_of(columns.index(column)), **style)
        # Of repeat counts, the first is predicted from the earlier times alone.
        steps = residuals[residuals["column"] == column].drop_duplicates("t")
        if look:
            _band(axes, steps, 0.12, look.line["color"])
            _edges(axes, steps, **look.line)
        elif len(path) and 0 < len(steps) <= _BARS:
            # Bars leave the hidden path in sight.
            style = {"color": COLOURS[0], "alpha": 0.4, "linewidth": 2.5, "zorder": 3}
            label = f"one step ahead: {share} band"
            axes.vlines(steps["t"], steps["low"], steps["high"], label=label, **style)
        else:
            _band(axes, steps, 0.22, COLOURS[0])
            _median(axes, steps, f"one step ahead: median and {share} band", color=COLOURS[0])
    if look:
        _median(axes, path, None, **look.line)
        axes.plot([], [], label=look.label or None, **look.line)
    else:
        _band(axes, path, 0.2, COLOURS[2])
        _median(axes, path, f"hidden count: median and {share} band", color=COLOURS[2])
    forecasts(axes, view, series, species, look)
    axes.set_title(wrapped(text_of(series), PANEL, TITLE_SIZE, 3))


def forecasts(axes: Axes, view: View, series: str, species: str, look: Look | None = None) -> None:
    """The band at the estimates is filled, and that with their uncertainty is outlined."""
    ahead, wider = (_of(rows, series, species) for rows in (view.forecast, view.wider))
    line, share = look.line if look else {"color": COLOURS[3]}, percent(view.level)
    _band(axes, ahead, 0.2, line["color"])
    if not look:
        _band(axes, ahead, 0.2, line["color"], "low_quartile", "high_quartile")
    label = f"forecast: median, 50% and {share} bands"
    _median(axes, ahead if len(ahead) else wider, None if look or ahead.empty else label, **line)
    label = f"forecast with the parameters' uncertainty: {share} band"
    _edges(axes, wider, None if look else label, **{"linestyle": "--"} | line)
    label_time(axes, view.time_unit)
    *others, last = map(symbol, species.split(" + "))
    label = f"counts that read {', '.join(others)} and {last}" if others else f"count {last}"
    axes.set_ylabel(wrapped(label, PANEL, LABEL_SIZE, 2))
    whole_ticks(axes.yaxis)


def histogram(axes: Axes, view: View, column: str, t: float, look: Look | None = None) -> None:
    """The cells of one time, and the law that was fitted to them."""
    cells, law = (x[(x["column"] == column) & (x["t"] == t)] for x in (view.data, view.law))
    low, high = cells["n"].min(), cells["n"].max()
    width = math.ceil((high - low + 1) / _BARS)
    borders = np.arange(low, high + width + 1, width) - 0.5
    shares, _ = np.histogram(cells["n"], borders, weights=cells["count"], density=True)
    label = None if "cells" in axes.get_legend_handles_labels()[1] else "cells"
    axes.stairs(shares, borders, fill=True, color="0.8", label=label, gid="note")
    style = look.line | {"label": look.label or None} if look else {"label": "fitted law"}
    axes.plot(law["n"], law["p"], marker=".", ms=3, **{"color": COLOURS[0]} | style)
    unit = view.time_unit and f" {view.time_unit}{'' if t == 1 else 's'}"
    when = "stationary" if math.isinf(t) else f"$t$ = {number(t)}{unit}"
    axes.set(xlabel="count $n$", ylabel="$p_n$", title=f"{when}, {cells['count'].sum():,} cells")
    if column != "n":
        axes.set_xlabel(wrapped(f"counts: {text_of(column)}", PANEL, LABEL_SIZE, 2))
        axes.set_ylabel("probability")
    whole_ticks(axes.xaxis)


def label_time(axes: Axes, time_unit: str) -> None:
    axes.set_xlabel(f"{TIME} ({time_unit}s)" if time_unit else TIME)
    if np.ptp(axes.dataLim.intervalx) > 4:  # no half years
        whole_ticks(axes.xaxis)


def marker_of(column: int) -> str:
    return _MARKERS[column % len(_MARKERS)]


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def text_of(name: object) -> str:
    return plain(shortened(str(name), 60))


def _of(rows: pd.DataFrame, series: str, species: str) -> pd.DataFrame:
    return rows[(rows["series"] == series) & (rows["species"] == species)]


def _band(
    axes: Axes, rows: pd.DataFrame, alpha: float, colour: str, low: str = "low", high: str = "high"
) -> None:
    """A single time gets a bar."""
    if len(rows):
        draw, width = (axes.fill_between, 0) if len(rows) > 1 else (axes.vlines, 6)
        draw(rows["t"], rows[low], rows[high], color=colour, alpha=alpha, linewidth=width)


def _median(axes: Axes, rows: pd.DataFrame, label: str | None, **style: Any) -> None:
    if len(rows):
        marker = "" if len(rows) > 1 else "_"
        axes.plot(rows["t"], rows["median"], marker=marker, label=label, **style)


def _edges(axes: Axes, rows: pd.DataFrame, label: str | None = None, **style: Any) -> None:
    if len(rows):
        style |= {"linewidth": 0.9, "marker": "" if len(rows) > 1 else "_"}
        axes.plot(rows["t"], rows["low"], label=label, **style)
        axes.plot(rows["t"], rows["high"], **style)
