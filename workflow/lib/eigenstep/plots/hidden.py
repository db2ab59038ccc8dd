"""Observed counts over the hidden path that a fit finds behind them."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eigenstep.plots.fit import PANEL, fan, histogram, label_time, of_model, part_shown
from eigenstep.plots.frame import panels, styled
from eigenstep.plots.lettering import plain, symbol, wrapped
from eigenstep.plots.style import COLOURS, LABEL_SIZE, TITLE_SIZE
from eigenstep.text_table import shortened

_MOST_PANELS, _MOST_FORECASTS = 12, 3
_MARKERS = "os^vD"


@styled()
def over_hidden(
    data: pd.DataFrame,
    bands: pd.DataFrame,
    forecast: pd.DataFrame | None = None,
    time_unit: str = "",
    model: str = "",
) -> Figure:
    """A panel for each series and species, with the columns that read that species alone.

    Columns that read several have a panel without bands. Snapshots have one for each column and
    time, and one for the forecast of each species.
    """
    ahead = bands.iloc[:0] if forecast is None else forecast[np.isfinite(forecast["t"])]
    ahead = ahead.sort_values("t", kind="stable")
    if "p" in bands:
        return _snapshots(data, bands, ahead, time_unit, model)
    # The species that are counted come first, since not all may have room.
    every = list(dict.fromkeys([*data["species"], *bands["species"]]))
    species = every[:_MOST_PANELS]
    names = bands["series"].unique()[: _MOST_PANELS // len(species)]
    title = of_model(model) + "The bands leave out the parameters' uncertainty."
    title += part_shown(len(names), data["series"].nunique(), "series")
    title += part_shown(len(species), len(every), "species")
    columns = data["column"].unique().tolist()
    with panels(len(names) * len(species), title) as (figure, grid):
        for axes, (name, counted) in zip(grid, itertools.product(names, species), strict=True):
            seen, path, later = (
                rows[(rows["series"] == name) & (rows["species"] == counted)]
                for rows in (data, bands, ahead)
            )
            for column, rows in seen.groupby("column", sort=False):
                label = "counts" if len(columns) == 1 else f"counts: {_text(column)}"
                marker = _MARKERS[columns.index(column) % len(_MARKERS)]
                axes.plot(rows["t"], rows["n"], marker, color="black", ms=3, zorder=3, label=label)
            fan(axes, path, "hidden count", COLOURS[0])
            fan(axes, later, "forecast", COLOURS[3])
            axes.set_title(wrapped(_text(name), PANEL, TITLE_SIZE, 2))
            _label(axes, counted, time_unit)
    return figure


def _snapshots(
    data: pd.DataFrame, law: pd.DataFrame, ahead: pd.DataFrame, time_unit: str, model: str
) -> Figure:
    columns, times = law["column"].unique()[:_MOST_PANELS], law["t"].unique()
    spread = np.linspace(times.size - 1, 0, _MOST_PANELS // len(columns))
    times = times[np.unique(spread.round().astype(int))]
    kept = law[law["column"].isin(columns) & law["t"].isin(times)]
    shown = list(kept.groupby(["column", "t"]))
    forecasts = list(ahead.groupby("species", sort=False))[:_MOST_FORECASTS] if len(ahead) else []
    title = of_model(model) + "The fitted law leaves out the parameters' uncertainty."
    title += part_shown(len(times), data["t"].nunique(), "times")
    title += part_shown(len(columns), data["column"].nunique(), "columns")
    if forecasts:
        title += part_shown(len(forecasts), ahead["species"].nunique(), "forecasts")
    with panels(len(shown) + len(forecasts), title) as (figure, grid):
        for axes, ((column, t), fitted) in zip(grid, shown, strict=False):
            histogram(axes, data[(data["column"] == column) & (data["t"] == t)], fitted, time_unit)
            if column != "n":
                axes.set_xlabel(wrapped(f"counts: {_text(column)}", PANEL, LABEL_SIZE, 2))
                axes.set_ylabel("probability")
        for axes, (species, rows) in zip(grid[len(shown) :], forecasts, strict=True):
            fan(axes, rows, "forecast", COLOURS[3])
            _label(axes, str(species), time_unit)
    return figure


def _label(axes: Axes, species: str, time_unit: str) -> None:
    label_time(axes, time_unit)
    *others, last = map(symbol, species.split(" + "))
    label = f"counts that read {', '.join(others)} and {last}" if others else f"count {last}"
    axes.set_ylabel(wrapped(label, PANEL, LABEL_SIZE, 2))


def _text(name: object) -> str:
    return plain(shortened(str(name), 60))
