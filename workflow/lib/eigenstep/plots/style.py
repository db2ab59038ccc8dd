"""The look that all figures share. Colours are Okabe and Ito's, safe for the colour-blind."""

import io
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

COLOURS = ("#0072B2", "#D62718", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
MARKERS = ("o", (6, 2, 0), "s", "^", "D", "v")  # the second is an asterisk
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MOST_SERIES = len(COLOURS)
LATEST_TIME = 1e200  # beyond this, the margins and ticks of an axis overflow
TIME = "time $t$"
STATE = "state $n$"
FONTS = ("STIXGeneral", "DejaVu Sans")  # both come with matplotlib

_SYMBOLS = {"mu1": r"\mu_1", "mu2": r"\mu_2", "N0": "N_0", "Upsilon": r"\Upsilon"} | {
    name: "\\" + name for name in ("alpha", "beta", "gamma", "lambda", "mu")
}
_SETTINGS: Any = {
    "font.family": list(FONTS),
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "axes.formatter.useoffset": False,
    "image.cmap": "cividis",
    "pdf.fonttype": 42,
}


class _Figure(Figure):
    """Keeps the style when it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(_SETTINGS):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=130)
        return buffer.getvalue()


@contextmanager
def panel(
    xlabel: str, ylabel: str, title: str = "", height: float = 3.4
) -> Iterator[tuple[Figure, Axes]]:
    """One set of axes. Labelled series get a legend below it, where it hides nothing."""
    with mpl.rc_context(_SETTINGS):
        figure = _Figure(figsize=(4.8, height), layout="constrained")
        axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
        axes.set_title(_wrapped(title), pad=8)
        yield figure, axes
        if labels := axes.get_legend_handles_labels()[1]:
            columns = 1 if max(map(len, labels)) > 40 else 2 if max(map(len, labels)) > 22 else 3
            figure.legend(
                loc="outside lower center",
                ncols=4 if len(labels) == 4 and columns == 3 else columns,
            )


@contextmanager
def panels(count: int, title: str) -> Iterator[tuple[Figure, list[Axes]]]:
    """Several sets of axes, with one legend below them all."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    with mpl.rc_context(_SETTINGS):
        figure = _Figure(figsize=(1.8 + 3 * columns, 1.2 + 2.5 * rows), layout="constrained")
        grid = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        figure.suptitle(title, fontsize=10)
        yield figure, grid
        entries = {
            label: handle
            for axes in grid
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def _wrapped(title: str) -> str:
    """Broken at commas. Matplotlib's own wrapping would typeset every prefix, at great cost."""
    lines = [""]
    for part in title.split(", "):
        if len(re.sub(r"\\\w+|[$_]", "", lines[-1] + part)) > 58:
            lines.append("")
        lines[-1] += f"{part}, "
    return "\n".join(line.rstrip() for line in lines if line).removesuffix(",")


def points_style(index: int) -> dict[str, Any]:
    index %= MOST_SERIES
    size = 6.5 if index == 1 else 5.5
    return {
        "color": COLOURS[index],
        "marker": MARKERS[index],
        "markersize": size,
        "markerfacecolor": "none",
        "markeredgewidth": 0.9,
    }


def line_style(index: int, count: int) -> dict[str, Any]:
    """For a curve through `count` values; a few are marked, so that even one shows."""
    index %= MOST_SERIES
    return {"color": COLOURS[index], "linestyle": DASHES[index], "marker": "." if count < 8 else ""}


def symbol(name: str) -> str:
    """A parameter's name, typeset if it is one of the usual ones."""
    name = name.removeprefix("process_")
    return (
        f"${_SYMBOLS.get(name, name)}$"
        if name in _SYMBOLS or (len(name) == 1 and name.isascii() and name.isalpha())
        else name
    )


def assignments(values: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        return (
            textwrap.shorten(value, 30, placeholder=" ...}")
            if isinstance(value, str)
            else f"{value:.6g}"
        )

    return ", ".join(f"{symbol(name)} = {written(value)}" for name, value in values.items())


def is_logarithmic(values: ArrayLike) -> bool:
    """Whether the positive values span decades, and are spread more evenly in their logarithms."""
    x = np.unique(np.asarray(values, dtype=float))
    x = x[x > 0]
    return bool(x.size > 2 and x[-1] >= 50 * x[0] and np.median(x) < 0.15 * x[-1])


def scale_x(axes: Axes, values: ArrayLike, logarithmic: bool = False) -> None:
    """For times or states. A single value is the only tick."""
    distinct = np.unique(values)
    if distinct.size == 1:
        axes.set_xticks(distinct)
    elif (logarithmic and distinct.size) or is_logarithmic(distinct):
        axes.set_xscale("log", nonpositive="mask")


def edges(centres: ArrayLike, logarithmic: bool = False) -> np.ndarray:
    """The borders of cells around sorted centres."""
    x = np.log(centres) if logarithmic else np.asarray(centres, dtype=float)
    middles = (x[1:] + x[:-1]) / 2
    borders = (
        np.concatenate([2 * x[:1] - middles[:1], middles, 2 * x[-1:] - middles[-1:]])
        if x.size > 1
        else x + np.array([-0.5, 0.5])
    )
    return np.exp(borders) if logarithmic else borders
