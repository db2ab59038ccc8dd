"""A method against its reference, over time."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from eigenstep.plots.style import STATE, TIME, panel, points_style, scale_x

_MOST_MARKERS = 40


def against_reference(
    series: Mapping[str, pd.DataFrame], ylabel: str, reference: str, title: str = "", x: str = "t"
) -> Figure:
    """The reference as a solid curve and the method as markers, against t or n.

    Each series has `x`, p and p_reference, and `error` if it is to have error bars.
    """
    with panel(TIME if x == "t" else STATE, ylabel, title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            # A line through two values would claim a shape that they do not show.
            style: dict[str, Any] = (
                {"marker": "_", "markersize": 14, "linestyle": ""} if len(rows) < 3 else {}
            )
            axes.plot(
                rows[x],
                rows["p_reference"],
                color="black",
                linewidth=1,
                label=None if index else reference,
                **style,
            )
            shown, markers = rows.iloc[:: 1 + len(rows) // _MOST_MARKERS], points_style(index)
            name = label if rows["p"].notna().any() else f"{label} (failed)"
            axes.plot(shown[x], shown["p"], linestyle="", label=name, **markers)
            if "error" in shown:
                axes.vlines(
                    shown[x],
                    shown["p"] - shown["error"],
                    shown["p"] + shown["error"],
                    color=markers["color"],
                    linewidth=0.8,
                )
            scale_x(axes, rows[x])
    return figure


def relative_errors(series: Mapping[str, pd.DataFrame], quantity: str, title: str = "") -> Figure:
    """Each series has t and rel_error. The scale is logarithmic if the errors span decades."""
    with panel(TIME, f"relative error of {quantity} (%)", title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            axes.plot(
                rows["t"], 100 * rows["rel_error"], linestyle="", label=label, **points_style(index)
            )
            scale_x(axes, rows["t"])
        errors = pd.concat([rows["rel_error"] for rows in series.values()])
        errors = errors[errors > 0]
        if errors.max() > 100 * errors.min():
            axes.set_yscale("log", nonpositive="mask")
        else:
            axes.set_ylim(0, 110 * errors.max() if 0 < errors.max() < 1e300 else None)
    return figure
