"""The diagram of a process: its jumps between states."""

import re
import textwrap
from collections.abc import Collection, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from eigenstep.plots.style import COLOURS, panel, symbol

_MOST_STEPS = 3  # drawn in each direction


def diagram(rates: str, steps: Collection[int] = (+1, -1), bursts: bool = False) -> Figure:
    """The states and the jumps between them, over a line of text."""
    longer = bursts or not set(steps) <= {+1, -1}
    with panel("", "", height=2.9 if longer else 2.1) as (figure, axes):
        axes.set_axis_off()
        if longer:
            _jumps_from_one_state(axes, steps, bursts)
        else:
            _neighbours(axes)
        axes.text(
            0.5, 0, _typeset(rates), ha="center", va="top", fontsize=10, transform=axes.transAxes
        )
    return figure


def _state(axes: Axes, x: float, name: str, radius: float, size: float = 11) -> None:
    axes.add_patch(Circle((x, 0), radius, facecolor="0.95", edgecolor="black"))
    axes.text(x, 0, f"${name}$", ha="center", va="center", fontsize=size)


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], bend: float) -> None:
    colour = COLOURS[end[0] < start[0]]
    style: Any = {"arrowstyle": "-|>", "mutation_scale": 12, "color": colour}
    axes.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={-bend}", **style))


def _neighbours(axes: Axes) -> None:
    axes.set(xlim=(-3.1, 3.1), ylim=(-1.05, 1.05), aspect="equal")
    names = ("n-1", "n", "n+1")
    for x, name in zip((-2, 0, 2), names, strict=True):
        _state(axes, x, name, 0.42)
    for x, lower, upper in zip((-1, 1), names, names[1:], strict=False):
        for sign, label in (
            (1, rf"\mathrm{{birth}}_{{{lower}}}"),
            (-1, rf"\mathrm{{death}}_{{{upper}}}"),
        ):
            _arrow(axes, (x - 0.67 * sign, 0.28 * sign), (x + 0.67 * sign, 0.28 * sign), 0.35)
            axes.text(x, 0.74 * sign, f"${label}$", ha="center", va="center")
    for edge in (-2.8, 2.8):
        axes.text(edge, 0, r"$\cdots$", ha="center", va="center")


def _jumps_from_one_state(axes: Axes, steps: Collection[int], bursts: bool) -> None:
    """The shortest jumps in each direction, and the longest. Dots mark states left out."""
    _state(axes, 0, "n", 0.55)
    reach = {}
    for sign in (1, -1):
        sizes = sorted(sign * step for step in steps if sign * step > 0)
        shown = sizes if len(sizes) <= _MOST_STEPS else [*sizes[: _MOST_STEPS - 1], sizes[-1]]
        targets: Sequence[int | str] = [1, 2, "k"] if bursts and sign > 0 else shown
        x, before = 0.0, 0
        for size in targets:
            gap = size != before + 1
            x, before = x + sign * (1.45 + 0.35 * gap), size if isinstance(size, int) else 0
            name = f"n{'+' if sign > 0 else '-'}{size}"
            _state(axes, x, name, 0.55, 9 if len(name) < 5 else 7)
            _arrow(axes, (0.15 * sign, 0.53 * sign), (x - 0.15 * sign, 0.53 * sign), 0.4)
            if gap:
                axes.text(x - sign * 0.9, 0, r"$\cdots$", ha="center", va="center", fontsize=9)
        reach[sign] = abs(x)
    middle, half = (reach[1] - reach[-1]) / 2, max((reach[1] + reach[-1]) / 2 + 0.7, 3.6)
    heights = -0.8 - 0.2 * reach[-1], 0.8 + 0.2 * reach[1]
    axes.set(xlim=(middle - half, middle + half), ylim=heights, aspect="equal")


def _typeset(rates: str) -> str:
    lines = textwrap.fill(
        rates.replace("**", "^").replace("<=", "≤"), 72, max_lines=3, placeholder=" ..."
    )
    spaced = re.sub(r"\*(?=[\d.])", " × ", lines).replace("*", " ").replace(" - ", " − ")
    return re.sub(r"\b[^\W\d]\w*", lambda name: symbol(name[0]), spaced)
