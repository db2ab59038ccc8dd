"""The diagram of a network: a graph of species and reactions, or else its stoichiometric matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from eigenstep.plots.formulas import typeset
from eigenstep.plots.frame import WIDTH, panel
from eigenstep.plots.graph_layout import Places, laid_out
from eigenstep.plots.lettering import listed, plain, symbol, width, wrapped
from eigenstep.plots.names import Names
from eigenstep.plots.style import COLOURS, LEGEND_SIZE, TITLE_SIZE
from eigenstep.plots.uncertainty import explain, explain_cells
from eigenstep.processes.equations import Equation
from eigenstep.processes.formulas import tree as trees
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.networks.description import NetworkDescription

_MOST_IN_GRAPH, _MOST_LISTED = 36, 60  # reactions
_NOTHING = "∅"
_TAKES, _MAKES, _NEEDS = "consumed", "produced", "affects the rate, unchanged"
_COLOURS = {_TAKES: COLOURS[1], _MAKES: COLOURS[0], _NEEDS: "0.35"}
_PALE = {_TAKES: "#F4BDB8", _MAKES: "#B3D5E8"}
# In inches.
_WIDEST = 7.2
_LINE = 0.2
_NODE_WIDTH = 1.0
_LINK = 0.36  # the part that shows
_SQUARE = 0.085 + 0.085j  # half the width and the height of a reaction's node


@dataclass(frozen=True)
class _Node:
    text: str
    half: complex  # of its width and its height
    rounding: float | None  # of its corners; None if it has no frame


def reaction_diagram(family: NetworkDescription) -> Figure:
    """The matrix serves where the graph would be a tangle."""
    scheme, names = family.scheme, Names(species=family.species)
    max_state = family.given.get("max_state")
    tops = max_state if isinstance(max_state, Mapping) else dict.fromkeys(names.species, max_state)
    limits = listed(
        *(f"{names.symbol(x)} ≤ {plain(str(top))}" for x, top in tops.items() if top is not None)
    )
    if len(scheme) <= _MOST_IN_GRAPH:
        nodes, edges = _graph(scheme, names)
        radii = np.array([max(node.half.real, node.half.imag) for node in nodes])
        for stretch in (1, 1.3):
            links = [(a, b, stretch * _LINK + radii[a] + radii[b]) for a, b, *_ in edges]
            if (places := laid_out(links, radii, _WIDEST - 0.2)) is not None:
                return _drawn(nodes, edges, places, [_line(each, names) for each in scheme], limits)
    return _matrix(scheme, names, limits)


def _roles(equation: Equation, names: Names) -> list[tuple[str, str, int]]:
    """Each species that takes part, how, and with how many molecules.

    One on both sides, as I in S + I -> 2I, is consumed and produced unless it is unchanged.
    """
    in_rate = set(trees.nodes(parse(equation.formula, equation.key).tree))
    found = []
    for name in names.species:
        taken, made = equation.reactants.get(name, 0), equation.products.get(name, 0)
        if taken != made:
            found += [(name, role, n) for role, n in ((_TAKES, taken), (_MAKES, made)) if n]
        elif taken or name in in_rate:
            found.append((name, _NEEDS, 1))
    return found


def _line(equation: Equation, names: Names) -> str:
    """The equation and its propensity. Mass action is written out, so there is one convention."""
    left, right = (
        " + ".join(f"{n} " * (n > 1) + names.symbol(name) for name, n in side.items() if n)
        or _NOTHING
        for side in (equation.reactants, equation.products)
    )
    tree, written = parse(equation.formula, equation.key).tree, equation.formula
    if isinstance(tree, tuple) and equation.is_mass_action and equation.reactants:
        written = f"({written})"
    for name, n in equation.reactants.items():
        for k in range(n * equation.is_mass_action):
            factor = ("subtract", name, float(k)) if k else name
            tree = factor if tree == 1.0 else ("multiply", tree, factor)
            written += f"*({name} - {k})" if k else f"*{name}"
    in_rate = set(names.species) & set(trees.nodes(tree))
    math = all(names.symbol(x) == symbol(x) for x in in_rate) and typeset(tree, flat=True)
    if math and width(f"${math}$", LEGEND_SIZE) <= _WIDEST / 2:
        return f"{left} → {right}, at rate ${math}$"
    return f"{left} → {right}, at rate {plain(written)}"


def _graph(
    scheme: Sequence[Equation], names: Names
) -> tuple[list[_Node], list[tuple[int, int, str, int]]]:
    """Nodes, and edges from one to another with a role and a number of molecules."""
    nodes, edges = [], []
    for name in names.species:
        if width(text := names.symbol(name), TITLE_SIZE) > _NODE_WIDTH:
            words = text.replace("_", "_ ").replace("…", "… ")
            text = wrapped(words, _NODE_WIDTH, TITLE_SIZE, 4).replace(" ", "")
        half = complex(
            max(width(text, TITLE_SIZE) / 2 + 0.06, 0.16), 0.16 + 0.085 * text.count("\n")
        )
        nodes.append(_Node(text, half, 0.155))
    for count, equation in enumerate(scheme, 1):
        own, roles = len(nodes), _roles(equation, names)
        nodes.append(_Node(str(count), _SQUARE, 0))
        ends = [(names.species.index(name), role, n) for name, role, n in roles]
        for role, side in ((_TAKES, equation.reactants), (_MAKES, equation.products)):
            if not any(side.values()):
                ends.append((len(nodes), role, 1))
                nodes.append(_Node(_NOTHING, _SQUARE, None))
        edges += [(own, i, role, n) if role == _MAKES else (i, own, role, n) for i, role, n in ends]
    return nodes, edges


def _drawn(
    nodes: Sequence[_Node],
    edges: Sequence[tuple[int, int, str, int]],
    places: Places,
    lines: Sequence[str],
    limits: str,
) -> Figure:
    """The graph over the list of its reactions. The axes count inches."""
    halves = np.array([node.half for node in nodes])
    low, high = (places - halves), (places + halves)
    lines = [wrapped(line, _WIDEST - 0.5, LEGEND_SIZE, 2) for line in lines]
    column = max(width(line, LEGEND_SIZE) for line in lines) + 0.45
    across = max(WIDTH, high.real.max() - low.real.min() + 0.2, column)
    columns = max(min(int(_WIDEST / column), -(-len(lines) // 6)), 1)
    across, rows = max(across, columns * column), -(-len(lines) // columns)
    pitch = _LINE + 0.14 * any("\n" in line for line in lines)
    left = (high.real.max() + low.real.min() - across) / 2
    top, listed_from = high.imag.max() + 0.1, low.imag.min() - 0.3
    key = f"dashed: {_NEEDS}" * any(edge[2] == _NEEDS for edge in edges)
    notes = wrapped(f"{limits}\n{key}", across - 0.2, LEGEND_SIZE, 5)
    bottom = listed_from - rows * pitch - _LINE * len(notes.splitlines())
    with panel("", "", size=(across, top - bottom)) as (figure, axes):
        figure.set_layout_engine(None)
        axes.set(position=(0, 0, 1, 1), xlim=(left, left + across), ylim=(bottom, top))
        axes.set_axis_off()
        pairs = {edge[:2] for edge in edges}
        for a, b, role, count in edges:
            aside = 0.04 * ((b, a) in pairs)
            _draw_edge(axes, (places[a], places[b]), (halves[a], halves[b]), aside, role, count)
        for node, place in zip(nodes, places, strict=True):
            _draw_node(axes, node, place)
        for index, line in enumerate(lines):
            x = left + (across - columns * column) / 2 + index // rows * column + 0.2
            y = listed_from - index % rows * pitch
            _draw_node(axes, _Node(str(index + 1), 0.9 * _SQUARE, 0), complex(x, y))
            axes.text(x + 0.16, y, line, size=LEGEND_SIZE, va="center")
        axes.text(left + across / 2, bottom + 0.1, notes, size=LEGEND_SIZE, ha="center")
    return figure


def _draw_node(axes: Axes, node: _Node, place: complex) -> None:
    if node.rounding is not None:
        corner, size = place - node.half, 2 * node.half
        axes.add_artist(
            FancyBboxPatch(
                (corner.real, corner.imag),
                size.real,
                size.imag,
                f"round,pad=0,rounding_size={node.rounding}",
                facecolor="0.95" if node.rounding else "white",
                linewidth=1 if node.rounding else 0.6,
            )
        )
    size_of_text = 8 if node.rounding == 0 else TITLE_SIZE
    axes.text(place.real, place.imag - 0.01, node.text, size=size_of_text, ha="center", va="center")


def _draw_edge(
    axes: Axes,
    places: tuple[complex, complex],
    halves: tuple[complex, complex],
    aside: float,
    role: str,
    count: int,
) -> None:
    """From frame to frame, and to one side if another runs back."""
    way = (places[1] - places[0]) / abs(places[1] - places[0])

    def reach(half: complex) -> float:
        boxed = 1 / max(abs(way.real) / half.real, abs(way.imag) / half.imag)
        return 0.02 + min(boxed, max(half.real, half.imag) + 0.02)

    start = places[0] + way * (reach(halves[0]) + 1j * aside)
    stop = places[1] - way * (reach(halves[1]) - 1j * aside)
    style: Any = {"arrowstyle": "-|>", "mutation_scale": 9}
    if role == _NEEDS:
        style = {"arrowstyle": "-", "linestyle": (0, (3, 2))}
    ends = (start.real, start.imag), (stop.real, stop.imag)
    axes.add_artist(FancyArrowPatch(*ends, color=_COLOURS[role], shrinkA=0, shrinkB=0, **style))
    if count > 1:
        at = (start + stop) / 2 + 0.08j * way
        colour = _COLOURS[role]
        axes.text(at.real, at.imag, str(count), size=8, color=colour, ha="center", va="center")


def _matrix(scheme: Sequence[Equation], names: Names, limits: str) -> Figure:
    """A row for each reaction. Of very many there is only the pattern."""
    changes = np.array([[each.change(name) for name in names.species] for each in scheme])
    needed = [
        (names.species.index(name), row)
        for row, each in enumerate(scheme)
        for name, role, _ in _roles(each, names)
        if role == _NEEDS
    ]
    is_listed, heads = len(scheme) <= _MOST_LISTED, [names.symbol(name) for name in names.species]
    lines = [wrapped(_line(each, names), 4, LEGEND_SIZE, 1) for each in scheme if is_listed]
    widest = max(width(head, TITLE_SIZE) for head in heads)
    upright = widest > 0.26
    across = 0.6 + 0.34 * len(heads) + max((width(line, LEGEND_SIZE) for line in lines), default=0)
    height = 0.5 + widest * upright + min(_LINE * len(scheme), 11 if is_listed else 8)
    ylabel = "" if is_listed else "reaction, in the order written"
    with panel(limits, ylabel, size=(max(across, WIDTH), height)) as (figure, axes):
        colours = ListedColormap([_PALE[_TAKES], "white", _PALE[_MAKES]])
        borders = np.arange(len(heads) + 1) - 0.5, np.arange(len(scheme) + 1) + 0.5
        grid: Any = {"edgecolors": "0.85", "linewidth": 0.4} if is_listed else {}
        axes.pcolormesh(*borders, np.sign(changes), cmap=colours, vmin=-1, vmax=1, **grid)
        for role, colour in _PALE.items():
            explain_cells(axes, role, colour)
        if needed:
            x, y = np.transpose(needed)
            axes.plot(x, y + 1, "o", color="grey", markersize=4 if is_listed else 1.5)
            explain(axes, _NEEDS, marker="o", markersize=4)
        axes.set_ylim(len(scheme) + 0.5, 0.5)
        axes.set_xticks(range(len(heads)), heads, size=TITLE_SIZE, rotation=90 * upright)
        axes.tick_params(length=0, pad=4, labeltop=True, labelbottom=False)
        if is_listed:
            axes.set_yticks(range(1, len(scheme) + 1), lines, size=LEGEND_SIZE)
            axes.tick_params(labelleft=False, labelright=True)
            for row, column in np.argwhere(changes):
                text = f"{changes[row, column]:+d}".replace("-", "−")
                axes.text(column, row + 1, text, size=8, ha="center", va="center", in_layout=False)
    return figure
