"""The frame of a figure: its title, labels and legend, which all have to fit."""

import io
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, cast

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.isolation import isolated
from eigenstep.plots.lettering import legible, width, wrapped
from eigenstep.plots.scales import finish, from_zero, is_flat
from eigenstep.plots.style import LABEL_SIZE, LEGEND_SIZE, SETTINGS, TITLE_SIZE

# In inches.
WIDTH = 4.8
_ACROSS = 3.7  # of a title, or the label of the x-axis
_UPRIGHT = 2.5  # of the label of the y-axis
_IN_PANEL = 2.1  # of the label of either axis, among several panels
_LINE = 0.2
_HANDLE = 0.6  # what an entry of a legend needs besides its text
# The user keeps those that choose a backend or a window, which a style does not set either.
_NO_STYLE = ("backend", "interactive", "toolbar", "webagg.", "figure.raise_window")
_STYLE = {
    key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if not key.startswith(_NO_STYLE)
} | SETTINGS
_DRAWING = threading.RLock()
_GIVEN: ContextVar[Axes | None] = ContextVar("the user's axes", default=None)


@contextmanager
def styled() -> Iterator[None]:
    """Our settings in place of all the user's. They are global, so one thread draws at a time.

    The user's own axes keep the user's settings, to match the rest of their figure.
    """
    with _DRAWING, nullcontext() if in_users_axes() else mpl.rc_context(_STYLE):
        yield


def drawn_into(ax: object, draw: Callable[[], Figure]) -> Figure:
    """If there is an `ax`, `panel` and `panels` give it to `draw`, and make no figure."""
    if not (ax is None or isinstance(ax, Axes)):
        raise InputError(
            f"ax: {shown(ax)} is not one set of matplotlib axes. Give one, like the ax of"
            " `figure, ax = plt.subplots()`, or leave it out."
        )
    token = _GIVEN.set(ax)
    try:
        return draw()
    finally:
        _GIVEN.reset(token)


def in_users_axes() -> bool:
    """Then there is room for one panel only."""
    return _GIVEN.get() is not None


def series_drawn(axes: Axes) -> int:
    """How many are in the legend already, so that the next can look different."""
    return sum(each.get_gid() != "note" for each in axes.get_legend_handles_labels()[0])


@contextmanager
def _users_panel(axes: Axes) -> Iterator[Figure]:
    """Nothing outside the axes changes, and they hold the legend."""
    with styled():
        yield cast(Figure, axes.get_figure(root=True))
        if entries := _entries([axes]):
            handles, labels = zip(*entries, strict=True)
            axes.legend(handles, map(legible, labels), fontsize="small")


def _entries(grid: Sequence[Axes]) -> list[tuple[Artist, str]]:
    """Of a legend. Grey notes follow the series."""
    found = [pair for axes in grid for pair in zip(*axes.get_legend_handles_labels(), strict=True)]
    return sorted(found, key=lambda pair: pair[0].get_gid() == "note")


def _in_style(method: Callable[..., Any]) -> Any:
    return isolated(styled()(method))


class _Figure(Figure):
    """Keeps the style when it is drawn, and shows in a notebook without pyplot."""

    savefig, draw = _in_style(Figure.savefig), _in_style(Figure.draw)
    get_tightbbox = _in_style(Figure.get_tightbbox)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=130)
        return buffer.getvalue()


def fix_layout(figure: Figure, dpi: int) -> None:
    """Lay it out for good. Each saving would do that again, and draw it twice."""
    FigureCanvasAgg(figure)
    figure.set_dpi(dpi)
    if engine := figure.get_layout_engine():
        with styled():
            engine.execute(figure)
    figure.set_layout_engine(None)


def upright(label: str) -> str:
    """For the y-axis or a colour bar."""
    return wrapped(label, _UPRIGHT, LABEL_SIZE, 4)


def panel_label(label: str, inches: float = _IN_PANEL) -> str:
    """For either axis of one of several panels."""
    return wrapped(label, inches, LABEL_SIZE, 4)


@contextmanager
def panel(
    xlabel: str, ylabel: str, title: str = "", size: tuple[float, float] = (WIDTH, 3.0)
) -> Iterator[tuple[Figure, Axes]]:
    """One set of axes. Labelled series get a legend below it, where it hides nothing.

    The figure grows from `size` by its title and legend.
    """
    if (axes := _GIVEN.get()) is not None:
        with _users_panel(axes) as figure:
            axes.set(xlabel=legible(xlabel), ylabel=upright(ylabel))
            if title:
                axes.set_title(_balanced(title))
            yield figure, axes
        return
    with styled():
        figure = _Figure(figsize=size, layout="constrained")
        xlabel, title = (
            wrapped(xlabel, _ACROSS, LABEL_SIZE, 3),
            _balanced(title),
        )
        axes = figure.add_subplot(xlabel=xlabel, ylabel=upright(ylabel))
        axes.set_title(title, pad=8)
        yield figure, axes
        lines = len(title.splitlines()) + xlabel.count("\n") + _legend(figure, [axes])
        wider = _LINE * axes.get_ylabel().count("\n")
        figure.set_size_inches(size[0] + wider, size[1] + _LINE * lines)
        _finish(figure, _ACROSS - 0.6 * (len(figure.axes) > 1))


@contextmanager
def panels(count: int, title: str, height: float = 2.5) -> Iterator[tuple[Figure, list[Axes]]]:
    """Several sets of axes, with one legend below them all.

    In the user's axes the `count` must be 1, and the title goes above that of the panel.
    """
    if (given := _GIVEN.get()) is not None:
        with _users_panel(given) as figure:
            yield figure, [given]
            if title:
                given.set_title(f"{_balanced(title)}\n{given.get_title()}".strip())
        return
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    with styled():
        figure = _Figure(figsize=(1.8 + 3 * columns, 0.7 + height * rows), layout="constrained")
        grid = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        title = wrapped(title, figure.get_figwidth() - 0.4, TITLE_SIZE, 8)
        figure.suptitle(title, size=TITLE_SIZE)
        yield figure, grid
        lines = _legend(figure, grid) + title.count("\n")
        lines += rows * max(axes.get_xlabel().count("\n") for axes in grid)
        lines += rows * max(axes.get_title().count("\n") for axes in grid)
        figure.set_figheight(figure.get_figheight() + _LINE * lines)
        _finish(figure, figure.get_figwidth() / columns - 0.9)


def _balanced(title: str) -> str:
    """Two lines are made about equally long."""
    lines = wrapped(title, _ACROSS, TITLE_SIZE, 5)
    if lines.count("\n") == 1:
        even = wrapped(title, min(0.65 * width(title, TITLE_SIZE), _ACROSS), TITLE_SIZE, 5)
        return even if even.count("\n") == 1 else lines
    return lines


def _legend(figure: Figure, grid: Sequence[Axes]) -> int:
    """With as many columns as fit; gives the number of its lines."""
    room = figure.get_figwidth() - 0.1
    entries = {
        legible(label)
        if width(label, LEGEND_SIZE) < room - _HANDLE
        else wrapped(label, room - _HANDLE, LEGEND_SIZE, 3): handle
        for handle, label in _entries(grid)
    }
    if not entries:
        return 0
    widths = [width(label, LEGEND_SIZE) + _HANDLE for label in entries]
    rows = next(
        (
            rows
            for rows in range(1, len(widths))
            if len(widths) % rows in (0, rows - 1)  # else matplotlib fills the columns otherwise
            and sum(max(widths[i : i + rows]) for i in range(0, len(widths), rows)) <= room
        ),
        len(widths),
    )
    columns = -(-len(widths) // rows)
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, columnspacing=1.5
    )
    return rows + "".join(entries).count("\n")


def _finish(figure: Figure, inches: float) -> None:
    """`inches` is the length of an x-axis."""
    for axes in figure.axes:
        low, high = axes.dataLim.intervaly
        fitted = axes.get_autoscaley_on() and axes.get_yscale() == "linear"
        if fitted and low <= high and is_flat(low, high):
            axes.set_ylim(from_zero(low, high))
        finish(axes.xaxis, inches)
        finish(axes.yaxis)
