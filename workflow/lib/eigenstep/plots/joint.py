"""The distribution of some species of a network."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.digits import digits_to_tell
from eigenstep.errors import InputError
from eigenstep.plots.distribution import FAINTEST, count_of, curves, overview, without_empty_top
from eigenstep.plots.frame import panels, styled, upright
from eigenstep.plots.lettering import listed, number, symbol, wrapped
from eigenstep.plots.maps import POOLED, draw_map, has_logarithmic_states, is_crowded
from eigenstep.plots.style import LABEL_SIZE, LARGEST, MOST_SERIES, SMALLEST

_MOST_PANELS = 6
_LABEL_WIDTH = 2.4  # inches


@styled()
def joint_overview(table: pd.DataFrame, species: Sequence[str], title: str = "") -> Figure:
    """From t, n_<species>, p and error. A species that has only one count goes into the title.

    One species is drawn as in `overview`, a few states as curves, and two species as heat maps.
    """
    free = [name for name in species if table[f"n_{name}"].nunique() > 1] or [species[0]]
    fixed = [name for name in species if name not in free]
    title = listed(title, _state(fixed, [table[f"n_{name}"].iloc[0] for name in fixed]))
    columns = [f"n_{name}" for name in free]
    if len(free) == 1:
        return overview(table.rename(columns={columns[0]: "n"}), title, free[0])
    if table[columns].nunique().prod() <= MOST_SERIES and table["t"].nunique() > 1:
        table = table[table["t"] <= max(LARGEST, table["t"].min())]
        states = table.drop_duplicates(["t", *columns]).sort_values("t").groupby(columns)
        return curves({_state(free, n): rows for n, rows in states}, "p", "probability", title)
    if len(free) > 2:
        raise InputError(
            f"plot: the states vary in {len(free)} species ({', '.join(free)}), and a figure holds"
            " two. Ask for the states of one or two species, or draw from to_frame()."
        )
    return _maps(table, free, title)


def _state(species: Sequence[str], counts: Sequence[int]) -> str:
    return listed(*(f"{symbol(name)} = {n}" for name, n in zip(species, counts, strict=True)))


def _maps(table: pd.DataFrame, species: Sequence[str], title: str) -> Figure:
    """A panel for each of a few times, all on one scale."""
    sides = f"n_{species[0]}", f"n_{species[1]}"
    times = np.unique(table["t"])
    if times.size > _MOST_PANELS:
        title = listed(title, f"{_MOST_PANELS} of the {times.size:,} times")
        times = times[np.linspace(0, times.size - 1, _MOST_PANELS).round().astype(int)]
        table = table[table["t"].isin(times)]
    # A start is all in one cell, and would push a wide law at a later time off the scale.
    peaks = table.groupby("t")["p"].max()
    peaks = peaks[peaks > SMALLEST] if peaks.max() > SMALLEST else pd.Series([1.0])
    top = min(10.0 ** math.ceil(math.log10(peaks.max())), 1)
    floor = min(FAINTEST * top, max(peaks.min() / 1e3, FAINTEST**2 * top))
    for side in sides:
        table = without_empty_top(table, floor, side)
    logs = has_logarithmic_states(table[sides[0]]), has_logarithmic_states(table[sides[1]])
    xlabel, ylabel = (wrapped(count_of(name), _LABEL_WIDTH, LABEL_SIZE, 2) for name in species)
    digits = digits_to_tell(times, 4)
    with panels(times.size, title) as (figure, grid):
        for axes, (t, rows) in zip(grid, table.groupby("t"), strict=True):
            mesh = draw_map(axes, rows, sides, "p", (floor, top), logs)
            axes.set(xlabel=xlabel, ylabel=ylabel, title=f"$t$ = {number(t, digits)}")
        label = upright("probability" + POOLED * is_crowded(table, sides))
        figure.colorbar(mesh, ax=grid, label=label, extend="min")
    return figure
