"""The scale, the range and the ticks of an axis."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    AutoLocator,
    Formatter,
    FuncFormatter,
    LogFormatter,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    ScalarFormatter,
)
from numpy.typing import ArrayLike

from eigenstep.digits import digits_to_tell
from eigenstep.plots.lettering import math_number, number, width
from eigenstep.plots.style import LABEL_SIZE

_FLAT = 1e-4  # values that differ by less than this part of their size are drawn as constant
_ROUND = (1, 2, 5, 10)
_MOST_FINE_DECADES = 6  # over more of them, minor ticks merge into a bar
_GAP = 0.2  # inches between the labels of ticks


def is_logarithmic(values: ArrayLike) -> bool:
    """Whether the positive values span decades, and are spread more evenly in their logarithms."""
    x = np.unique(np.asarray(values, dtype=float))
    x = x[x > 0]
    return bool(x.size > 2 and x[-1] >= 50 * x[0] and np.median(x) < 0.15 * x[-1])


def spans_decades(values: ArrayLike) -> bool:
    """Whether results need a logarithmic axis. Two are enough, and none may be negative."""
    x = np.unique(np.asarray(values, dtype=float))
    x = x[np.isfinite(x) & (x != 0)]
    return bool(x.size and 0 < x[0] <= x[-1] / 30 and x[(x.size - 1) // 2] < 0.15 * x[-1])


def is_flat(low: float, high: float) -> bool:
    return high - low <= _FLAT * max(abs(low), abs(high))


def from_zero(low: float, high: float) -> tuple[float, float]:
    """The range for a constant. One fitted to it would show its rounding as if that were change."""
    return (-0.05, 1) if low == high == 0 else (min(0, 1.15 * low), max(0, 1.15 * high))


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=_ROUND, min_n_ticks=1))


def scale_x(axes: Axes, values: ArrayLike, logarithmic: bool = False) -> None:
    """For times or states. A single value is the only tick."""
    distinct = np.unique(values)
    if distinct.size == 1:
        axes.set_xticks(distinct)
    elif (logarithmic and distinct.size) or is_logarithmic(distinct):
        axes.set_xscale("log", nonpositive="mask")


def edges(centres: ArrayLike, logarithmic: bool = False, overhang: float = 0) -> np.ndarray:
    """The borders of cells around sorted centres. Past the ends, values may be impossible."""
    x = np.asarray(centres, dtype=float)
    middles = np.sqrt(x[1:]) * np.sqrt(x[:-1]) if logarithmic else (x[1:] + x[:-1]) / 2
    return np.concatenate([x[:1] - overhang, middles, x[-1:] + overhang])


class _InFull(Formatter):
    """Each tick says its whole value. A factor at the end of the axis is easily missed."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 12)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if len(values) < 2:
            return [number(x) for x in values]
        size, step = max(map(abs, values)), abs(values[1] - values[0])
        place = math.floor(math.log10(step) + 1e-6)
        decimals = (abs(step / 10.0**place - round(step / 10.0**place)) > 0.01) - place
        if 1e-3 <= size < 1e6:
            return [f"{x:z.{max(decimals, 0)}f}".replace("-", "−") for x in values]
        digits = digits_to_tell(values, max(1, math.floor(math.log10(size)) + 1 + decimals))
        written = (np.format_float_scientific(x, digits - 1, trim="-") for x in values)
        return [
            f"${math_number(text.replace('.e', 'e'))}$" if abs(x) > step / 1e3 else "0"
            for x, text in zip(values, written, strict=True)
        ]


def finish(axis: Axis, inches: float | None = None) -> None:
    """Label the ticks, unless that has been done. Those side by side have to fit in `inches`."""
    formatter, locator = axis.get_major_formatter(), axis.get_major_locator()
    if isinstance(formatter, LogFormatter):
        _decades(axis)
    elif isinstance(formatter, ScalarFormatter):
        axis.set_major_formatter(formatter := _InFull())
        if isinstance(locator, AutoLocator):
            locator.set_params(steps=_ROUND)
        if inches and isinstance(locator, MaxNLocator):
            labels = formatter.format_ticks(list(locator()))
            room = int(inches / (max(width(label, LABEL_SIZE) for label in labels) + _GAP))
            locator.set_params(nbins=min(max(room, 1), 8))


def _power(x: float, _: int) -> str:
    """Ticks are made beyond the ends too, where they may have left the range of a float."""
    return f"10$^{{{math.log10(x):z.0f}}}$" if 0 < x < math.inf else ""


def _decades(axis: Axis) -> None:
    """Only powers of ten are labelled, so the range has to hold two of them."""
    low, high = np.log10(axis.get_view_interval())
    if math.floor(high) <= math.ceil(low):
        set_range = axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim
        set_range(10.0 ** math.floor(low), 10.0 ** math.ceil(high))
    axis.set_major_formatter(FuncFormatter(_power))
    axis.set_minor_formatter(NullFormatter())
    if high - low > _MOST_FINE_DECADES:
        axis.set_minor_locator(NullLocator())
