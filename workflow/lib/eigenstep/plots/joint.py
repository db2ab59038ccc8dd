"""The distribution of some species of a network."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.digits import digits_to_tell
from eigenstep.errors import InputError
from eigenstep.plots.distribution import (
    FAINTEST,
    bulk,
    curves,
    draw_over_states,
    overview,
    without_empty_top,
)
from eigenstep.plots.frame import in_users_axes, panel_label, panels, styled, upright
from eigenstep.plots.lettering import listed
from eigenstep.plots.maps import POOLED, draw_map, is_crowded, side_label
from eigenstep.plots.names import Names
from eigenstep.plots.style import LARGEST, MOST_SERIES, SMALLEST

MOST_PANELS = 6
_DEPTH = 1e-3  # of the colour scale, below the lowest peak; more would merge two modes
_FEW_COUNTS = 3  # of a species such as a gene, which get a curve each


@styled()
def joint_overview(
    table: pd.DataFrame, species: Sequence[str], title: str = "", names: Names | None = None
) -> Figure:
    """From t, n_<species>, p and error. A species that has only one count goes into the title.

    One species is drawn as in `overview`, a few states as curves, and two species in a panel for
    each of a few times.
    """
    names = names or Names(species=species)
    sizes = {name: table[f"n_{name}"].nunique() for name in species}
    free = [name for name in species if sizes[name] > 1] or [species[0]]
    fixed = {name: table[f"n_{name}"].iloc[0] for name in species if name not in free}
    title, columns = listed(title, names.state(fixed)), [f"n_{name}" for name in free]
    if len(free) == 1:
        return overview(table.rename(columns={columns[0]: "n"}), title, free[0], names)
    table = table.drop_duplicates(["t", *columns]).sort_values(["t", *columns])
    if math.prod(sizes.values()) <= MOST_SERIES and table["t"].nunique() > 1:
        states = table[table["t"] <= max(LARGEST, table["t"].min())].groupby(columns)
        series = {names.state(dict(zip(free, n, strict=True))): rows for n, rows in states}
        return curves(series, "p", "probability", title, xlabel=names.time)
    if len(free) > 2:
        raise InputError(
            f"plot: the states vary in {len(free)} species ({', '.join(free)}), and a figure holds"
            " two. Ask for the states of one or two species, or draw from to_frame()."
        )
    times = np.unique(table["t"])
    if in_users_axes():
        table = table[table["t"] == times[-1]]
    elif times.size > MOST_PANELS:
        title = listed(title, f"{MOST_PANELS} of the {times.size:,} times")
        times = times[np.linspace(0, times.size - 1, MOST_PANELS).round().astype(int)]
        table = table[table["t"].isin(times)]
    few, many = sorted(free, key=sizes.__getitem__)
    if sizes[few] <= _FEW_COUNTS and sizes[many] > MOST_SERIES:
        return _sections(table, few, many, title, names)
    return _maps(table, free, title, names)


def _by_time(table: pd.DataFrame, names: Names) -> list[tuple[str, pd.DataFrame]]:
    digits = digits_to_tell(table["t"].unique(), 4)
    return [(names.when(t, digits), rows) for t, rows in table.groupby("t")]


def _sections(table: pd.DataFrame, few: str, many: str, title: str, names: Names) -> Figure:
    """A curve over one species for each count of the other."""
    times = _by_time(bulk(table.rename(columns={f"n_{many}": "n"})), names)
    with panels(len(times), title) as (figure, grid):
        for axes, (when, rows) in zip(grid, times, strict=True):
            series = {names.state({few: n}): part for n, part in rows.groupby(f"n_{few}")}
            draw_over_states(axes, series)
            axes.set(xlabel=panel_label(names.count(many)), ylabel="joint probability", title=when)
    return figure


def _maps(table: pd.DataFrame, species: Sequence[str], title: str, names: Names) -> Figure:
    """All on one scale."""
    sides = f"n_{species[0]}", f"n_{species[1]}"
    # A start is all in one cell, and would push a wide law at a later time off the scale.
    peaks = table.groupby("t")["p"].max()
    peaks = peaks[peaks > SMALLEST] if peaks.max() > SMALLEST else pd.Series([1.0])
    top = min(peaks.max(), 1)
    floor = max(_DEPTH * min(peaks.min(), top), FAINTEST**2 * top)
    for side in sides:
        table = without_empty_top(table, floor, side)
    xlabel, ylabel = (
        panel_label(side_label(names.count(name), table[f"n_{name}"])) for name in species
    )
    times = _by_time(table, names)
    with panels(len(times), title) as (figure, grid):
        for axes, (when, rows) in zip(grid, times, strict=True):
            mesh = draw_map(axes, rows, sides, "p", (floor, top))
            axes.set(xlabel=xlabel, ylabel=ylabel, title=when)
        label = upright("probability" + POOLED * is_crowded(table, sides))
        figure.colorbar(mesh, ax=grid, label=label, extend="min", aspect=20 + 10 * (len(grid) > 3))
    return figure
