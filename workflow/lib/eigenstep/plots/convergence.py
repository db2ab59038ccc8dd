"""Error against M, K or Upsilon."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from eigenstep.plots.frame import panel
from eigenstep.plots.rounding import shade_rounding, without_noise
from eigenstep.plots.scales import whole_ticks
from eigenstep.plots.style import points_style
from eigenstep.plots.uncertainty import draw_with_bounds

_LABELS = {
    "M": "basis size $M$",
    "K": "highest mode $K$",
    "Upsilon": r"half-width of the box $\Upsilon$",
}
_FLOOR = 1e-17


def ladder(rungs: pd.DataFrame, axis: str, verdicts: dict[str, str], title: str = "") -> Figure:
    """`rungs` has method, `axis` and max_abs_error with its `error`.

    `verdicts` labels and orders the methods.
    """
    with panel(_LABELS[axis], "largest absolute error of $p_n(t)$", title) as (figure, axes):
        for method, rows in rungs.groupby("method", sort=False):
            worst = rows.groupby(axis)[["max_abs_error", "error"]].max().clip(_FLOOR, 1e100)
            draw_with_bounds(
                axes,
                without_noise(worst.reset_index(), "max_abs_error"),
                axis,
                "max_abs_error",
                label=f"{method}: {verdicts[method]}",
                **points_style(list(verdicts).index(method)),
            )
        axes.set_yscale("log")
        heights = rungs[["max_abs_error", "error"]].max(axis=1)
        if (low := heights.min()) > heights.max() / 10:
            axes.set_ylim(low / 10, low * 30)  # a flat ladder should look flat
        largest = rungs.groupby(["method", axis])[["max_abs_error", "error"]].max()
        shade_rounding(axes, without_noise(largest, "max_abs_error"))
        if axis == "M":
            sizes = sorted(set(rungs["M"].astype(int)))
            ticks = [sizes[0]]
            for size in sizes:
                ticks += [size] if size / ticks[-1] > (sizes[-1] / sizes[0]) ** 0.09 else []
            axes.set_xscale("log")
            axes.set_xticks(ticks, [str(tick) for tick in ticks])
            axes.xaxis.set_minor_locator(NullLocator())
        elif axis == "K":
            whole_ticks(axes.xaxis)
    return figure
