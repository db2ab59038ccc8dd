"""Error against M, K or Upsilon."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from eigenstep.plots.style import panel, points_style

_LABELS = {
    "M": "basis size $M$",
    "K": "highest mode $K$",
    "Upsilon": r"half-width of the box $\Upsilon$",
}
_FLOOR = 1e-17


def ladder(rungs: pd.DataFrame, axis: str, verdicts: dict[str, str], title: str = "") -> Figure:
    """`rungs` has method, `axis` and max_abs_error. `verdicts` labels and orders the methods."""
    with panel(_LABELS[axis], "largest absolute error of $p_n(t)$", title) as (figure, axes):
        for method, rows in rungs.groupby("method", sort=False):
            errors = rows.groupby(axis)["max_abs_error"].max().clip(_FLOOR, 1e100)
            axes.plot(
                errors.index,
                errors,
                label=f"{method}: {verdicts[method]}",
                **points_style(list(verdicts).index(method)),
            )
        axes.set_yscale("log")
        if (low := rungs["max_abs_error"].min()) > rungs["max_abs_error"].max() / 10:
            axes.set_ylim(low / 10, low * 30)  # a flat ladder should look flat
        if axis == "M":
            sizes = sorted(set(rungs["M"].astype(int)))
            ticks = [sizes[0]]
            for size in sizes:
                ticks += [size] if size / ticks[-1] > (sizes[-1] / sizes[0]) ** 0.09 else []
            axes.set_xscale("log")
            axes.set_xticks(ticks, [str(tick) for tick in ticks])
            axes.xaxis.set_minor_locator(NullLocator())
        elif axis == "K":
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return figure
