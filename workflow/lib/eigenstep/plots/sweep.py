"""One number for each case: along a parameter, across two, or by name.

Every table has the columns `value` and `error`, and `x` and `y` for its place.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from eigenstep.plots.frame import WIDTH, panel, upright
from eigenstep.plots.lettering import number, width, wrapped
from eigenstep.plots.off_scale import (
    clear_margins,
    is_tiny,
    mark_off_scale,
    needs_log,
    on_scale,
    too_large,
    too_small,
)
from eigenstep.plots.rounding import DECADES, is_near_rounding, shade_rounding
from eigenstep.plots.scales import (
    edges,
    from_zero,
    is_flat,
    is_logarithmic,
    whole_ticks,
)
from eigenstep.plots.style import (
    LARGEST,
    LEGEND_SIZE,
    MOST_VECTORS,
    TITLE_SIZE,
    line_style,
    points_style,
)
from eigenstep.plots.uncertainty import (
    BAR,
    BOUND,
    NO_VALUE,
    UNKNOWN,
    UNKNOWN_COLOUR,
    cover_cells,
    draw_with_bounds,
    draw_with_errors,
    explain,
    explain_cells,
    is_unknown,
    resolution,
)

_MOST_MARKERS = 30  # on a curve
_INFINITE_COLOUR = "#D62718"
_NAME_WIDTH = 2.6  # inches


def along(
    series: Mapping[str, pd.DataFrame], xlabel: str, label: str, title: str, joined: bool = True
) -> Figure:
    """Points should be `joined` only if nothing but x varies between them."""
    everything = pd.concat(series.values())
    log, least = needs_log(everything), resolution(map(on_scale, series.values()), "value")
    with panel(xlabel, label, title) as (figure, axes):
        for index, (name, rows) in enumerate(series.items()):
            rows = rows.sort_values("x")
            shown = on_scale(rows, log)
            whole = joined and shown["value"].notna().all()
            style = points_style(index) | {"linestyle": "-" if joined else ""}
            if len(rows) > _MOST_MARKERS:
                # A value between two gaps shows only by its marker.
                style = line_style(index, len(rows)) if whole else style | {"markersize": 2.5}
            style |= {"label": name or None, "rasterized": len(rows) > MOST_VECTORS}
            if log:
                draw_with_bounds(axes, shown, "x", "value", **style)
            else:
                draw_with_errors(axes, shown, "x", "value", least, **style)
            mark_off_scale(axes, rows, log, index, upwards=True)
        _scale(axes, "x", everything["x"])
        if log:
            axes.set_yscale("log")
        clear_margins(axes, everything, log, "y")
        shade_rounding(axes, everything)
    return figure


def by_name(
    series: Mapping[str, pd.DataFrame], names: Sequence[str], label: str, title: str
) -> Figure:
    """A line for each name, where x counts the names. A single series has its values written."""
    everything = pd.concat(series.values())
    log, least = needs_log(everything), resolution(map(on_scale, series.values()), "value")
    names = [wrapped(name, _NAME_WIDTH, TITLE_SIZE, 3) for name in names]
    pitch = max(0.04 + 0.07 * len(series), 0.18 + 0.22 * max(name.count("\n") for name in names))
    written = _written(everything) if len(series) == 1 else []
    margins = sum(
        max((width(each, TITLE_SIZE) for each in side), default=0) for side in (names, written)
    )
    size = max(WIDTH, 4.1 + margins), 0.9 + max(pitch * len(names), min(0.4 * len(names), 2))
    with panel(label, "", title, size) as (figure, axes):
        for index, (name, rows) in enumerate(series.items()):
            # Equal values of two series would hide one another.
            rows = rows.assign(x=rows["x"] + 0.6 * ((index + 0.5) / len(series) - 0.5))
            _draw_dots(
                axes, on_scale(rows, log), log, least, label=name or None, **points_style(index)
            )
            mark_off_scale(axes, rows, log, index, upwards=False)
        axes.set_yticks(range(len(names)), names, size=TITLE_SIZE)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0, pad=6)
        axes.grid(axis="y", color="0.9", linewidth=0.6)
        for place, text in enumerate(written):
            axes.text(
                1.02,
                place,
                text,
                size=LEGEND_SIZE,
                va="center",
                transform=axes.get_yaxis_transform(),
            )
        low, high = axes.dataLim.intervalx
        if log:
            axes.set_xscale("log")
        elif low <= high and (is_flat(low, high) or low > 0):
            axes.set_xlim(from_zero(low, high))
        clear_margins(axes, everything, log, "x")
        shade_rounding(axes, everything, "x")
    return figure


def across(rows: pd.DataFrame, xlabel: str, ylabel: str, label: str, title: str) -> Figure:
    """A heat map on a full grid, and coloured dots otherwise."""
    log = needs_log(rows)
    rows = rows.assign(
        unknown=is_unknown(rows, "value", 0 if log else resolution([on_scale(rows)], "value"))
    )
    rows["shown"] = on_scale(rows, log)["value"].mask(rows["unknown"])
    covers = {
        (UNKNOWN, UNKNOWN_COLOUR): rows["unknown"],
        (too_large(rows), _INFINITE_COLOUR): rows["value"] > LARGEST,
        (too_small(rows), "black"): log & is_tiny(rows),
    }
    known = rows["shown"].notna().any()
    low, high = (rows["shown"].min(), rows["shown"].max()) if known else (1, 10)
    norm = (
        LogNorm(low, max(high, low * 10 ** (DECADES if is_near_rounding(rows) else 2)))
        if log
        else Normalize(*(from_zero(low, high) if is_flat(low, high) else (low, high)))
    )
    with panel(xlabel, ylabel, title, (WIDTH + 0.2, 3.2)) as (figure, axes):
        logs = [_scale(axes, name, rows[name]) for name in "xy"]
        drawn: ScalarMappable
        if _is_grid(rows):

            def cells(values: pd.Series) -> pd.DataFrame:
                return rows.assign(cell=values).pivot(index="y", columns="x", values="cell")

            shown = cells(rows["shown"])
            borders = edges(shown.columns, logs[0]), edges(shown.index, logs[1])
            drawn = axes.pcolormesh(*borders, shown.to_numpy(), norm=norm, rasterized=True)
            for (meaning, colour), chosen in covers.items():
                cover_cells(axes, borders, cells(chosen).to_numpy(), meaning, colour)
            if rows["value"].isna().any():
                explain_cells(axes, NO_VALUE, "white")
        else:
            style: Any = {"s": np.clip(2e4 / len(rows), 2, 50), "linewidths": 0, "rasterized": True}
            drawn = axes.scatter(rows["x"], rows["y"], c=rows["shown"], norm=norm, **style)
            for (meaning, colour), chosen in (
                covers | {(NO_VALUE, "0.85"): rows["value"].isna()}
            ).items():
                if chosen.any():
                    axes.scatter(rows["x"][chosen], rows["y"][chosen], c=colour, **style)
                    explain_cells(axes, meaning, colour)
        axes.tick_params(which="both", direction="out")
        figure.colorbar(drawn, label=upright(label), ticks=None if known else [])
    return figure


def _is_grid(rows: pd.DataFrame) -> bool:
    """Whether each pair of an x and a y occurs once."""
    sizes = rows["x"].nunique() * rows["y"].nunique()
    return bool(len(rows) == sizes and not rows.duplicated(["x", "y"]).any())


def _scale(axes: Axes, name: str, values: pd.Series) -> bool:
    """For a parameter; gives whether the scale is logarithmic."""
    if log := bool(values.min() > 0 and is_logarithmic(values)):
        axes.set(**{f"{name}scale": "log"})
    elif (values % 1 == 0).all():
        whole_ticks(axes.xaxis if name == "x" else axes.yaxis)
    return log


def _draw_dots(axes: Axes, rows: pd.DataFrame, log: bool, least: float, **style: Any) -> None:
    """As `draw_with_bounds` and `draw_with_errors` do, but lying down."""
    unknown = is_unknown(rows, "value", 0 if log else least)
    axes.plot(rows["value"].mask(unknown), rows["x"], linestyle="", **style)
    high = rows["value"] + rows["error"]
    if log and unknown.any():
        axes.plot(high[unknown], rows["x"][unknown], linestyle="", marker="<", color=style["color"])
        explain(axes, BOUND, marker="<")
    elif not log and (wide := unknown | (rows["error"] > least)).any():
        low = (rows["value"] - rows["error"]).clip(lower=rows["value"].clip(upper=0))
        axes.hlines(rows["x"][wide], low[wide], high[wide], color=style["color"], alpha=0.6)
        explain(axes, BAR, marker="_", markersize=9)


def _written(rows: pd.DataFrame) -> list[str]:
    """To three digits, or as many as the error leaves."""

    def text(value: float, error: float) -> str:
        if abs(value) < error:
            return f"0 ± {number(1.5 * (abs(value) + error), 1)}"  # rounding takes under a third
        digits = (
            3 if not 0 < 1e3 * error > abs(value) else max(1, int(np.log10(abs(value) / error)))
        )
        # A probability of 0.9999 is not a certainty.
        if float(f"{value:.{digits}g}") == 1 and 1 - value > error:
            return f"1 − {number(1 - value, 1)}"
        return "" if np.isnan(value) else number(value, digits)

    return [text(*pair) for pair in zip(rows["value"], rows["error"], strict=True)]
