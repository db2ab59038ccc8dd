"""A method against its reference, over time."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from eigenstep.plots.style import TIME, panel, points_style, scale_time

_MOST_MARKERS = 40


def against_reference(
    series: Mapping[str, pd.DataFrame], ylabel: str, reference: str, title: str = ""
) -> Figure:
    """Each series has t, p and p_reference: the reference is a solid curve, and the method is
    markers.
    """
    with panel(TIME, ylabel, title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            marker = "_" if len(rows) < 3 else ""
            axes.plot(
                rows["t"],
                rows["p_reference"],
                color="black",
                linewidth=1,
                marker=marker,
                label=None if index else reference,
            )
            shown = rows.iloc[:: 1 + len(rows) // _MOST_MARKERS]
            axes.plot(shown["t"], shown["p"], linestyle="", label=label, **points_style(index))
            scale_time(axes, rows["t"])
    return figure


def relative_errors(series: Mapping[str, pd.DataFrame], quantity: str, title: str = "") -> Figure:
    """Each series has t and rel_error. The scale is logarithmic if the errors span decades."""
    with panel(TIME, f"relative error of {quantity} (%)", title) as (figure, axes):
        for index, (label, rows) in enumerate(series.items()):
            axes.plot(
                rows["t"], 100 * rows["rel_error"], linestyle="", label=label, **points_style(index)
            )
            scale_time(axes, rows["t"])
        errors = pd.concat([rows["rel_error"] for rows in series.values()])
        errors = errors[errors > 0]
        if errors.max() > 100 * errors.min():
            axes.set_yscale("log", nonpositive="mask")
        else:
            axes.set_ylim(0, 110 * errors.max() if 0 < errors.max() < 1e300 else None)
    return figure
