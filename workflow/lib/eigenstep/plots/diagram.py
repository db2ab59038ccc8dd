"""The diagram of a one-step process."""

import re
import textwrap

from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from eigenstep.plots.style import COLOURS, panel, symbol


def diagram(rates: str) -> Figure:
    """Three neighbouring states and the steps between them, over a line of text."""
    with panel("", "", height=2.1) as (figure, axes):
        axes.set(xlim=(-3.1, 3.1), ylim=(-1.5, 1.05), aspect="equal")
        axes.set_axis_off()
        names = ("n-1", "n", "n+1")
        for x, name in zip((-2, 0, 2), names, strict=True):
            axes.add_patch(Circle((x, 0), 0.42, facecolor="0.95", edgecolor="black"))
            axes.text(x, 0, f"${name}$", ha="center", va="center")
        for x, lower, upper in zip((-1, 1), names, names[1:], strict=False):
            for sign, label, colour in (
                (1, rf"\mathrm{{birth}}_{{{lower}}}", COLOURS[0]),
                (-1, rf"\mathrm{{death}}_{{{upper}}}", COLOURS[1]),
            ):
                ends = (x - 0.67 * sign, 0.28 * sign), (x + 0.67 * sign, 0.28 * sign)
                axes.add_patch(
                    FancyArrowPatch(
                        *ends,
                        connectionstyle="arc3,rad=-0.35",
                        arrowstyle="-|>",
                        mutation_scale=12,
                        color=colour,
                    )
                )
                axes.text(x, 0.74 * sign, f"${label}$", ha="center", va="center")
        for edge in (-2.8, 2.8):
            axes.text(edge, 0, r"$\cdots$", ha="center", va="center")
        axes.text(0, -1.1, _typeset(rates), ha="center", va="top", fontsize=10)
    return figure


def _typeset(rates: str) -> str:
    lines = textwrap.fill(
        rates.replace("**", "^").replace("<=", "≤"), 72, max_lines=3, placeholder=" ..."
    )
    spaced = re.sub(r"\*(?=[\d.])", " × ", lines).replace("*", " ").replace(" - ", " − ")
    return re.sub(r"\b[^\W\d]\w*", lambda name: symbol(name[0]), spaced)
