"""The diagram of a process: its jumps between states."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from eigenstep.plots.formulas import typeset
from eigenstep.plots.frame import WIDTH, panel
from eigenstep.plots.lettering import plain, symbol, width, wrapped
from eigenstep.plots.style import COLOURS, TITLE_SIZE
from eigenstep.processes.description import DOWN, UP, Description
from eigenstep.processes.formulas.parsing import parse

_MOST_STEPS = 3  # drawn in each direction
_MOST_RATES = 8
_ROOM = WIDTH - 0.3  # inches, for a line of text


def diagram(family: Description) -> Figure:
    """The states and the jumps between them, over their rates."""
    steps = {step for each in family.rates for step in each}
    bursts = family.form.bursts(family.given) is not None
    longer = bursts or not steps <= {+1, -1}
    lines = _rates(family, longer)
    heights = [0.42 if r"\dfrac" in line else 0.23 + 0.22 * line.count("\n") for line in lines]
    below, above = sum(heights) + 0.1, 2.1 if longer else 1.65
    with panel("", "", size=(WIDTH, above + below)) as (figure, axes):
        figure.set_layout_engine(None)
        axes.set_position((0.01, below / (above + below), 0.98, above / (above + below)))
        axes.set_axis_off()
        if longer:
            _jumps_from_one_state(axes, steps, bursts)
        else:
            _neighbours(axes)
        for index, line in enumerate(lines):
            y = (below - sum(heights[:index]) - heights[index] / 2) / (above + below)
            figure.text(0.5, y, line, ha="center", va="center", fontsize=TITLE_SIZE)
    return figure


def _rates(family: Description, longer: bool) -> list[str]:
    """A line for each, in the words of the drawing."""
    lines = []
    if bursts := family.form.bursts(family.given):
        lines.append(_line("bursts per unit time = ", bursts[0]))
        lines.append(
            _line(
                r"$n \to n + k$ in a burst, with $k \geq 0$ geometric and $\langle k\rangle$ = ",
                bursts[1],
            )
        )
    for steps, rate in list(family.rates.items())[:_MOST_RATES]:
        if not longer and steps in (UP, DOWN):
            start = rf"$\mathrm{{{'birth' if steps == UP else 'death'}}}_n$ = "
        else:
            ends = [f"n {'+' if step > 0 else '-'} {abs(step)}" for step in (steps[0], steps[-1])]
            targets = ends[0] if len(steps) == 1 else r",\,\ldots,\,".join(ends)
            start = rf"$n \to {targets}$ {'each ' * (len(steps) > 1)}at rate "
        lines.append(_line(start, rate))
    if (left := len(family.rates) - _MOST_RATES) > 0:
        lines.append(f"and {left:,} more")
    (species,) = family.species
    if species != "n" and any(species in re.findall(r"\w+", str(x)) for x in family.rates.values()):
        lines.append(wrapped(f"$n$ is the count of {symbol(species)}", _ROOM, TITLE_SIZE, 2))
    if (top := family.form.max_state(family.given)) is not None:
        lines.append(_line("$n$ ≤ ", top))
    return lines


def _line(start: str, formula: object) -> str:
    """As it was written, if it cannot be typeset on one line."""
    if isinstance(formula, str | int | float):
        math = typeset(parse(str(formula), "rate").tree)
        if math and width(line := f"{start}${math}$", TITLE_SIZE) <= _ROOM:
            return line
    return wrapped(start + plain(str(formula)), _ROOM, TITLE_SIZE, 4)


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
