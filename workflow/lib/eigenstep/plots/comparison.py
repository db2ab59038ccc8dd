"""A method against its reference, over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.analysis.convergence import ROUNDING
from eigenstep.digits import digits_to_tell
from eigenstep.plots.distribution import note_if_empty, with_gaps
from eigenstep.plots.frame import panel, styled
from eigenstep.plots.maps import time_state_map
from eigenstep.plots.names import SYMBOLS, Names
from eigenstep.plots.rounding import (
    DECADES,
    ONLY_ROUNDING,
    is_near_rounding,
    shade_rounding,
    without_noise,
)
from eigenstep.plots.scales import scale_x, whole_ticks
from eigenstep.plots.style import MOST_SERIES, points_style
from eigenstep.plots.sweep import along
from eigenstep.plots.uncertainty import (
    draw_with_bounds,
    draw_with_errors,
    errors_of,
    resolution,
    say_empty,
)

_MOST_MARKERS = 40
_DEPTH = 1e-8  # of the colour scale of errors


def against_reference(
    series: Mapping[str, pd.DataFrame],
    ylabel: str,
    reference: str,
    title: str = "",
    x: str = "t",
    names: Names = SYMBOLS,
) -> Figure:
    """The reference as a solid curve and the method as markers, against t or n.

    Each series has `x`, p and p_reference, and perhaps their `error` and `reference_error`.
    Without a name for the `reference`, there is no curve.
    """
    truths = [
        rows.assign(p=rows["p_reference"], error=rows.get("reference_error", float("nan")))
        for rows in series.values()
    ]
    least = resolution([*series.values(), *truths], "p")
    with panel(names.time if x == "t" else names.count(), ylabel, title) as (figure, axes):
        for index, ((label, rows), truth) in enumerate(zip(series.items(), truths, strict=True)):
            # A line through two values would claim a shape that they do not show.
            few = truth["p"].count() < 3
            style: dict[str, Any] = (
                {"marker": "_", "markersize": 14, "linestyle": ""} if few else {}
            )
            curve = with_gaps(truth) if x == "n" else truth
            if len(curve) > len(truth):
                style["marker"] = "_"
            if reference:
                style |= {"color": "black", "linewidth": 1, "label": None if index else reference}
                draw_with_errors(axes, curve, x, "p", least, **style)
            shown, markers = rows.iloc[:: 1 + len(rows) // _MOST_MARKERS], points_style(index)
            name = label if rows["p"].notna().any() else f"{label} (failed)"
            draw_with_errors(axes, shown, x, "p", least, linestyle="", label=name, **markers)
        if x == "n":
            whole_ticks(axes.xaxis)
        everything = pd.concat([*series.values(), *truths])
        scale_x(axes, everything[x])
        note_if_empty(axes, everything[x], everything["p"])
    return figure


def relative_errors(
    series: Mapping[str, pd.DataFrame], quantity: str, title: str = "", names: Names = SYMBOLS
) -> Figure:
    """Each series has t and rel_error, and perhaps the `error` of that.

    The scale is logarithmic if the errors span decades, or come near rounding.
    """
    series = {
        label: without_noise(
            rows.assign(rel_error=100 * rows["rel_error"], error=100 * errors_of(rows)),
            "rel_error",
            100 * ROUNDING,
        )
        for label, rows in series.items()
    }
    everything = pd.concat(series.values())
    with panel(names.time, f"relative error of {quantity} (%)", title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            style = {"linestyle": "", "label": label, **points_style(index)}
            draw_with_bounds(axes, rows, "t", "rel_error", **style)
            scale_x(axes, rows["t"])
        errors = pd.concat([pd.Series(line.get_ydata(), dtype=float) for line in axes.lines])
        errors = errors[errors > 0]
        if errors.max() > 100 * errors.min() or is_near_rounding(everything):
            axes.set_yscale("log", nonpositive="mask")
            shade_rounding(axes, everything)
            if everything["rel_error"].max() == 0 and is_near_rounding(everything):
                say_empty(axes, ONLY_ROUNDING)
        else:
            axes.set_ylim(0, 1.1 * errors.max() if 0 < errors.max() < 1e300 else None)
    return figure


def absolute_errors(rows: pd.DataFrame, title: str = "", names: Names = SYMBOLS) -> Figure:
    """From t, n, abs_error and its `error`: a heat map, or curves for a few states or times."""
    label, counts = "absolute error", rows[["t", "n"]].nunique()
    if counts.min() > MOST_SERIES:
        # The scale ends where the reference stops resolving: at a difference plus its own error.
        floor = max(2 * rows["error"].max(), ROUNDING)
        highest = max(rows["abs_error"].max(), 100 * floor, ROUNDING * 10**DECADES)
        top = min(10.0 ** np.ceil(np.log10(highest)), 1)
        scale = min(max(floor, _DEPTH * top), top / 100), top
        figure = time_state_map(rows, "abs_error", label, scale, title, names.count(), names.time)
        if rows["abs_error"].max() <= ROUNDING:
            with styled():
                say_empty(figure.axes[0], ONLY_ROUNDING)
        return figure
    rows = without_noise(rows, "abs_error")
    few, x = ("n", "t") if counts["n"] <= MOST_SERIES and counts["t"] > 1 else ("t", "n")
    digits = digits_to_tell(rows[few])
    series = {
        (names.when(key, digits) if few == "t" else names.state({"": key})): part.assign(
            x=part[x], value=part["abs_error"]
        )
        for key, part in rows.groupby(few)
    }
    return along(series, names.time if x == "t" else names.count(), label, title)
