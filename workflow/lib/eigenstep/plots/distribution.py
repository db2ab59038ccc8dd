"""The distribution over time and state, and what follows from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eigenstep.digits import digits_to_tell
from eigenstep.plots.counts import breaks
from eigenstep.plots.frame import panel, series_drawn, styled
from eigenstep.plots.lettering import number
from eigenstep.plots.maps import time_state_map
from eigenstep.plots.names import SYMBOLS, Names
from eigenstep.plots.scales import scale_x, whole_ticks
from eigenstep.plots.style import (
    LARGEST,
    MOST_SERIES,
    SMALLEST,
    STATE,
    TIME,
    line_style,
)
from eigenstep.plots.uncertainty import (
    NO_VALUE,
    draw_with_bounds,
    draw_with_errors,
    errors_of,
    is_unknown,
    resolution,
    say_empty,
)
from eigenstep.tolerances import ACCURACY

PROBABILITY = "probability $p_n(t)$"
BANDED = "mean ± standard deviation"
FAINTEST = 1e-6  # probability in a heat map
_SPIKE = 4  # times the highest probability after the start
_FLAT = 1e-6  # of the highest probability, on a curve
_MARKED_STATES, _UNCROPPED = 64, 100
_DEEPEST = 1e-12  # of the lowest peak, on a logarithmic axis
MOST_BANDS = 4  # more of them hide one another


@styled()
def overview(
    table: pd.DataFrame, title: str = "", species: str = "", names: Names = SYMBOLS
) -> Figure:
    """From t, n, p and error: curves for a few states or times, and a heat map for many of both.

    In a network, n is the count of the `species`.
    """
    state, label = names.count(species), "probability" if species else PROBABILITY
    table = table[table["t"] <= max(LARGEST, table["t"].min())]
    table = table.drop_duplicates(["t", "n"]).sort_values(["t", "n"])
    times, states = table["t"].nunique(), table["n"].nunique()
    if states <= MOST_SERIES and times > 1:
        series = {names.state({species: n}): rows for n, rows in table.groupby("n")}
        return curves(series, "p", label, title, xlabel=names.time)
    if times > MOST_SERIES:
        table = without_empty_top(table, FAINTEST)
        return time_state_map(table, "p", label, (FAINTEST, 1), title, state, names.time)
    digits = digits_to_tell(table["t"], 4)
    series = {names.when(t, digits): rows for t, rows in table.groupby("t")}
    start, later = (table["p"][(table["t"] > 0) == is_later].max() for is_later in (False, True))
    if not start > _SPIKE * later > _SPIKE * FAINTEST:
        return over_states(series, label, title, state)
    # A start that is all in one state would flatten the rest.
    first = f"{names.when(0)} (up to {number(start, 3)})"
    return over_states({first: series.pop(names.when(0))} | series, label, title, state, later)


def over_states(
    series: Mapping[str, pd.DataFrame],
    ylabel: str,
    title: str = "",
    xlabel: str = STATE,
    highest: float | None = None,
) -> Figure:
    """p against n for each series, with its `error` where that shows. `highest` ends the scale."""
    top = bulk(pd.concat(series.values()))["n"].max()
    series = {label: rows[rows["n"] <= top] for label, rows in series.items()}
    with panel(xlabel, ylabel, title) as (figure, axes):
        draw_over_states(axes, series)
        if highest:
            axes.set_ylim(-0.05 * highest, 1.25 * highest)
    return figure


def draw_over_states(axes: Axes, series: Mapping[str, pd.DataFrame]) -> None:
    least = resolution(series.values(), "p")
    for index, (label, rows) in enumerate(series.items(), series_drawn(axes)):
        style = {"label": _named(label, rows["p"]), **line_style(index, len(rows))}
        broken = with_gaps(rows)
        if len(rows) <= _MARKED_STATES or len(broken) > len(rows):
            style["marker"] = style["marker"] or "."
        draw_with_errors(axes, broken, "n", "p", least, **style)
    everything = pd.concat(series.values())
    whole_ticks(axes.xaxis)
    scale_x(axes, everything["n"])
    note_if_empty(axes, everything["n"], everything["p"])


def with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """An empty row between stretches of states, so that no line joins them."""
    places = np.insert(np.arange(len(rows)), breaks(rows["n"]), -1)
    return rows.reset_index(drop=True).reindex(places).reset_index(drop=True)


def curves(
    series: Mapping[str, pd.DataFrame],
    column: str,
    ylabel: str,
    title: str = "",
    log_time: bool = False,
    log_if_wide: bool = False,
    xlabel: str = TIME,
) -> Figure:
    """`column` against t for each series, with its `error` where that shows."""
    series = {label: rows.assign(**{column: _held(rows[column])}) for label, rows in series.items()}
    everything, least = pd.concat(series.values()), resolution(series.values(), column)
    log = log_if_wide and _hug_zero(series, column)
    with panel(xlabel, ylabel, title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items(), series_drawn(axes)):
            style = {
                "label": _named(label, rows[column]),
                **line_style(index, rows[column].count()),
            }
            if log:
                later = rows[(rows["t"] > 0) | (rows[column] > errors_of(rows))]
                draw_with_bounds(axes, later, "t", column, **style)
            else:
                draw_with_errors(axes, rows, "t", column, least, **style)
        scale_x(axes, everything["t"], log_time)
        if log:
            _logarithmic(axes, series, column)
        note_if_empty(axes, everything["t"], everything[column])
    return figure


def mean_and_spread(
    series: Mapping[str, pd.DataFrame], title: str = "", names: Names = SYMBOLS
) -> Figure:
    """Each series has t, mean and variance. A few series get a band each."""
    ylabel = names.moment("mean")
    if len(series) <= MOST_BANDS:
        ylabel = names.moment(BANDED) if names.own("") else f"{ylabel} ± standard deviation"
    with panel(names.time, ylabel, title) as (figure, axes):
        draw_means(axes, series)
    return figure


def draw_means(axes: Axes, series: Mapping[str, pd.DataFrame], colour: str = "") -> None:
    """A moment that is 0 within its accuracy is drawn as 0."""
    for index, (label, rows) in enumerate(series.items()):
        mean, variance = (_held(rows[c]).mask(rows[c] < ACCURACY, 0) for c in ("mean", "variance"))
        style = line_style(index, mean.count())
        style["color"] = colour or style["color"]
        axes.plot(rows["t"], mean, label=_named(label, mean), **style)
        if len(series) <= MOST_BANDS:
            draw, width = (axes.fill_between, 0.8) if mean.count() > 2 else (axes.vlines, 6)
            band = np.maximum(mean - np.sqrt(variance), 0), mean + np.sqrt(variance)
            draw(rows["t"], *band, color=style["color"], alpha=0.15, linewidth=width)
    everything = pd.concat(series.values())
    scale_x(axes, everything["t"])
    if _held(everything["mean"]).max() > 1e4 and _hug_zero(series, "mean"):
        _logarithmic(axes, series, "mean")
    note_if_empty(axes, everything["t"], _held(everything["mean"]))


def _hug_zero(series: Mapping[str, pd.DataFrame], column: str) -> bool:
    """Whether a linear axis would hide a whole curve, or most values although all are known."""
    rows = pd.concat(series.values()).query("t > 0")
    values, peaks = _held(rows[column]), _peaks(series, column)
    known = values[~is_unknown(rows, column)]
    if (known < 0).any() or not peaks.min() > SMALLEST:
        return False
    resolved = len(known) == len(values) and known.min() > _DEEPEST * peaks.min()
    return bool(
        peaks.min() < peaks.max() / 1e3 or (resolved and known.median() < known.max() / 100)
    )


def _peaks(series: Mapping[str, pd.DataFrame], column: str) -> pd.Series:
    return pd.Series(
        [_held(rows[column]).mask(is_unknown(rows, column)).max() for rows in series.values()]
    )


def _logarithmic(axes: Axes, series: Mapping[str, pd.DataFrame], column: str) -> None:
    """A curve that dies away leaves by the lower edge."""
    axes.set_yscale("log")
    peaks = _peaks(series, column)
    if axes.dataLim.minposy < (bottom := _DEEPEST * peaks.min()):
        axes.set_ylim(bottom, 10 * peaks.max())


def bulk(table: pd.DataFrame) -> pd.DataFrame:
    """For a curve over many states: without the empty ones that would squeeze it into a corner."""
    many = table["n"].nunique() > _UNCROPPED
    return without_empty_top(table, _FLAT * table["p"].max()) if many else table


def without_empty_top(table: pd.DataFrame, faintest: float, n: str = "n") -> pd.DataFrame:
    """Without most of the states above all that could show."""
    states = np.sort(table[n].unique())
    faint = table["p"] + errors_of(table).fillna(0) < faintest
    shown = np.searchsorted(states, table[n][~faint].max(), side="right")
    return table[table[n].isin(states[: max(int(1.2 * shown), 2 * MOST_SERIES)])]


def _held(values: pd.Series) -> pd.Series:
    """NaN for what an axis cannot hold."""
    return values.where(values.abs() <= LARGEST)


def _named(label: str, values: pd.Series) -> str | None:
    return (label if values.notna().any() else f"{label} ({NO_VALUE})") if label else None


def note_if_empty(axes: Axes, x: pd.Series, values: pd.Series) -> None:
    """The x-axis keeps its whole range, so that a curve that ends early is seen to."""
    shown = x[x > 0] if axes.get_xscale() == "log" else x
    axes.update_datalim([(shown.min(), 1), (shown.max(), 1)], updatey=False)
    axes.autoscale(axis="x")
    if values.isna().all():
        axes.set_yticks([])
        say_empty(axes)
