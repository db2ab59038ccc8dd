"""Counts over the law that was fitted to them, and profiles of the likelihood."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eigenstep.inference.fit import Fitted
from eigenstep.plots.fit_panels import (
    PANEL,
    Look,
    counts_in_bands,
    forecasts,
    histogram,
    percent,
    text_of,
)
from eigenstep.plots.fit_view import View
from eigenstep.plots.frame import drawn_into, panels, series_drawn, styled
from eigenstep.plots.lettering import symbol, wrapped
from eigenstep.plots.residuals import against_normal, against_time
from eigenstep.plots.style import COLOURS, LABEL_SIZE, MOST_SERIES, TITLE_SIZE
from eigenstep.plots.uncertainty import explain_cells

_FALL = 1.920729410347062  # half the 95% quantile of χ² with one degree of freedom
_MOST_PANELS, _MOST_SERIES, _MOST_FORECASTS = 12, 5, 3


def figure_of(
    fitted: Fitted,
    level: float = 0.95,
    forecast: pd.DataFrame | None = None,
    wider: pd.DataFrame | None = None,
    model: str = "",
    ax: Axes | None = None,
) -> Figure:
    """The counts in their one-step-ahead bands, or the cells under their law, and the residuals.

    `forecast` and `wider` are forecasts without and with the parameters' uncertainty. The user's
    `ax` gets the main panel alone, in a look that differs from the fits that it holds already.
    """
    view = View.of(fitted, level, forecast, wider, model)
    return whole(view) if ax is None else drawn_into(ax, partial(_one_more, view))


@styled()
def whole(view: View) -> Figure:
    """A panel for each series and species, or for each column and time of snapshots."""
    drawings, omitted = _of_snapshots(view) if view.is_snapshots else _of_series(view)
    verdict = view.checks.verdict
    lines = [f"{_of_model(view.model)}{verdict[0].upper()}{verdict[1:]}.", *omitted]
    if len(view.residuals):
        drawings.append(partial(against_normal if view.is_snapshots else against_time, view=view))
    else:
        missing = "residuals" if view.is_snapshots else "one-step-ahead bands and the residuals"
        lines.append(f"The {missing} could not be computed.")
    subject = "fitted law leaves" if view.is_snapshots else "shaded bands leave"
    lines.append(f"The {subject} out the parameters' uncertainty.")
    with panels(len(drawings), "\n".join(filter(None, lines))) as (figure, grid):
        for axes, draw in zip(grid, drawings, strict=True):
            draw(axes)
    return figure


@styled()
def side_by_side(views: Sequence[View]) -> Figure:
    """The main panel of each of the first few models, in its own look and on the same scales."""
    shown, first = views[:MOST_SERIES], views[0]
    title = "The cells under the law of each model." if first.is_snapshots else _key(shown)
    title += f"\n{_part(len(shown), len(views), 'models')}"
    with panels(len(shown), title) as (figure, grid):
        for index, (axes, view) in enumerate(zip(grid, shown, strict=True)):
            _main(axes, view, Look(index, ""))
            lines = text_of(view.model), view.checks.verdict, axes.get_title()
            axes.set_title("\n".join(wrapped(x, PANEL, TITLE_SIZE, 3) for x in lines if x))
        xs, ys = [axes.get_xlim() for axes in grid], [axes.get_ylim() for axes in grid]
        for axes in grid:
            axes.set(xlim=(np.min(xs), np.max(xs)), ylim=(np.min(ys), np.max(ys)))
    return figure


def profiles(table: pd.DataFrame, model: str = "") -> Figure:
    """`table` has the columns parameter, value and log_likelihood, and includes the maximum."""
    groups = table.groupby("parameter", sort=False, observed=True)
    with panels(groups.ngroups, _of_model(model) + "Profile likelihood.") as (figure, grid):
        for axes, (name, rows) in zip(grid, groups, strict=True):
            ordered = rows.sort_values("value")
            falls = ordered["log_likelihood"] - table["log_likelihood"].max()
            axes.plot(ordered["value"], falls, ".-", color=COLOURS[0], label="profile")
            axes.axhline(-_FALL, color=COLOURS[1], linestyle="--", label="95% interval above this")
            axes.set(ylabel="log-likelihood − maximum", ylim=(-2.2 * _FALL, 0.3))
            axes.set_xlabel(wrapped(symbol(str(name)), PANEL, LABEL_SIZE, 2))
    return figure


def _of_series(view: View) -> tuple[list[partial[None]], list[str]]:
    """What draws each panel, and sentences on what is left out."""
    species, names = view.species[:_MOST_PANELS], view.series
    room = min(_MOST_SERIES, max((_MOST_PANELS - 1) // len(species), 1))
    if len(names) > room and len(rows := view.residuals.dropna(subset="t")):
        # The series with the worst count is the one that a reader will look for.
        worst = rows["series"].iloc[np.argmax(rows["residual"].abs().fillna(0))]
        if worst in names[room:]:
            names = [*names[: room - 1], worst]
    names = names[:room]
    drawings = [
        partial(counts_in_bands, view=view, series=name, species=counted)
        for name, counted in itertools.product(names, species)
    ]
    return drawings, [
        _part(len(names), view.data["series"].nunique(), "series"),
        _part(len(species), len(view.species), "species"),
    ]


def _of_snapshots(view: View) -> tuple[list[partial[None]], list[str]]:
    law = view.law
    columns, times = law["column"].unique()[:_MOST_PANELS], law["t"].unique()
    spread = np.linspace(times.size - 1, 0, _MOST_PANELS // len(columns))
    times = times[np.unique(spread.round().astype(int))]
    kept = law[law["column"].isin(columns) & law["t"].isin(times)]
    species = list(dict.fromkeys([*view.forecast["species"], *view.wider["species"]]))
    drawings = [
        partial(histogram, view=view, column=column, t=t)
        for (column, t), _ in kept.groupby(["column", "t"])
    ]
    drawings += [
        partial(forecasts, view=view, series="", species=name) for name in species[:_MOST_FORECASTS]
    ]
    return drawings, [
        _part(len(times), view.data["t"].nunique(), "times"),
        _part(len(columns), view.data["column"].nunique(), "columns"),
        _part(_MOST_FORECASTS, len(species), "forecasts"),
    ]


def _one_more(view: View) -> Figure:
    with panels(1, "") as (figure, (axes,)):
        index = series_drawn(axes)
        name = text_of(view.model) or f"fit {index + 1}"
        bands = "" if view.is_snapshots or len(view.residuals) else "; no one-step-ahead band"
        title = axes.get_title()
        _main(axes, view, Look(index, f"{name} ({view.checks.verdict}{bands})"))
        axes.set_title(title or axes.get_title())
        if len(view.residuals) and not view.is_snapshots:
            band = f"{percent(view.level)} bands: one step ahead"
            explain_cells(axes, band + ", then forecast" * bool(len(view.forecast)), "0.85")
    return figure


def _main(axes: Axes, view: View, look: Look) -> None:
    """The first series, or the last time of snapshots."""
    column = view.data["column"].iloc[0]
    if view.is_snapshots:
        histogram(axes, view, column, view.law["t"][view.law["column"] == column].max(), look)
    else:
        counts_in_bands(axes, view, view.series[0], view.species[0], look)


def _key(views: Sequence[View]) -> str:
    """What the parts of the panels are, which no legend can say when each has its own colour."""
    key = f"The counts in their {percent(views[0].level)} one-step-ahead bands."
    if any(len(view.law) for view in views):
        key += " The line among them is the hidden count."
    if any(len(view.forecast) for view in views):
        key += "\nForecasts are shaded at the estimates"
        key += ", and outlined with the parameters' uncertainty" * any(len(v.wider) for v in views)
        key += "."
    return key


def _of_model(model: str) -> str:
    return model and f"Model {text_of(model)}. "


def _part(shown: int, total: int, things: str) -> str:
    return f"{shown} of {total:,} {things} are shown." if shown < total else ""
