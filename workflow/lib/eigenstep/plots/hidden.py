"""Observed counts over the hidden path that a fit finds behind them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.plots.fit import PANEL, fan, label_time, of_model, over_bands, part_shown
from eigenstep.plots.frame import panels, styled
from eigenstep.plots.lettering import plain, symbol, wrapped
from eigenstep.plots.style import COLOURS, TITLE_SIZE
from eigenstep.text_table import shortened

_MOST_PANELS = 12
_MARKERS = "os^vD"


@styled()
def over_hidden(
    data: pd.DataFrame,
    bands: pd.DataFrame,
    forecast: pd.DataFrame | None = None,
    time_unit: str = "",
    model: str = "",
) -> Figure:
    """A panel for each series and species. A column is drawn on the one species that it reads.

    Of snapshots it shows the first column, beside its fitted law.
    """
    if "p" in bands:
        first = data[data["column"] == data["column"].iloc[0]]
        ahead = (
            None if forecast is None else forecast[forecast["species"] == first["species"].iloc[0]]
        )
        law = bands[bands["column"] == first["column"].iloc[0]]
        return over_bands(first, law, ahead, time_unit, model)
    shown = list(bands.groupby(["series", "species"], sort=False))[:_MOST_PANELS]
    series = len({name for (name, _), _ in shown})
    title = of_model(model) + "The bands leave out the parameters' uncertainty."
    title += part_shown(series, data["series"].nunique(), "series")
    with panels(len(shown), title) as (figure, grid):
        for axes, ((name, species), path) in zip(grid, shown, strict=True):
            seen = data[(data["series"] == name) & (data["species"] == species)]
            for k, (column, rows) in enumerate(seen.groupby("column", sort=False)):
                label = "counts" if data["column"].nunique() == 1 else plain(f"counts: {column}")
                marker = _MARKERS[k % len(_MARKERS)]
                axes.plot(rows["t"], rows["n"], marker, color="black", ms=3, zorder=3, label=label)
            fan(axes, path, "hidden count", COLOURS[0])
            if forecast is not None:
                own = forecast[(forecast["series"] == name) & (forecast["species"] == species)]
                fan(axes, own[np.isfinite(own["t"])].sort_values("t"), "forecast", COLOURS[3])
            axes.set_title(wrapped(plain(shortened(str(name), 60)), PANEL, TITLE_SIZE, 2))
            label_time(axes, time_unit)
            axes.set_ylabel(f"count {symbol(str(species))}")
    return figure
