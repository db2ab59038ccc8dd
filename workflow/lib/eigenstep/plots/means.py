"""The means of a network's species over time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.plots.distribution import BANDED, MOST_BANDS, draw_means
from eigenstep.plots.frame import panel, panel_label, panels
from eigenstep.plots.lettering import listed
from eigenstep.plots.names import Names
from eigenstep.tolerances import ACCURACY

_ALIKE = 10  # the most that the highest means on one axis may differ by, as a factor


def species_means(series: Mapping[str, pd.DataFrame], title: str, names: Names) -> Figure:
    """Each series has species, t, mean and variance.

    A few species of one case share an axis if they are of like size. Otherwise each has a panel.
    """
    first = next(iter(series.values()))
    peaks = first.groupby("species")["mean"].max()
    if len(series) == 1 and len(peaks) <= MOST_BANDS and peaks.max() <= _ALIKE * peaks.min():
        each = {names.name(name): first[first["species"] == name] for name in names.species}
        if len(each) == len(names.species):  # two may have the same label
            with panel(names.time, f"count, {BANDED}", title) as (figure, axes):
                draw_means(axes, each)
            return figure
    what = BANDED if len(series) <= MOST_BANDS else "mean"
    with panels(len(names.species), listed(what, title), height=2) as (figure, grid):
        for axes, name in zip(grid, names.species, strict=True):
            own = {key: rows[rows["species"] == name] for key, rows in series.items()}
            if 1 < len(own) <= MOST_BANDS and _coincide(*own.values()):
                draw_means(axes, {"every case": next(iter(own.values()))}, "black")
            else:
                draw_means(axes, own)
            if axes.get_yscale() == "linear" and axes.dataLim.y0 < axes.dataLim.y1 / 2:
                axes.set_ylim(bottom=0)
            axes.set(xlabel=panel_label(names.time), ylabel=panel_label(names.count(name), 1.7))
    return figure


def _coincide(*cases: pd.DataFrame) -> bool:
    """Their bands would mix to a colour that no case has."""
    first, *others = (rows[["mean", "variance"]] for rows in cases)
    return all(np.allclose(first, each, 2 * ACCURACY, 2 * ACCURACY) for each in others)
