"""The figure of one number for each case. Its form follows from how the cases differ."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eigenstep.plots import sweep
from eigenstep.plots.lettering import listed
from eigenstep.plots.names import Names
from eigenstep.plots.style import MOST_CELLS, MOST_SERIES
from eigenstep.stages.gallery.dimensions import MOST_NAMES, Dimension, axis_label, heading
from eigenstep.stages.gallery.picking import differ, spread
from eigenstep.stages.gallery.results import Picture, Results, View

Layers = Mapping[str, pd.DataFrame]  # value and error by case; by a name, if there are several


def over_cases(
    results: Results, layers: Layers, name: str, label: str, words: str, when: str = ""
) -> Picture:
    """`words` start the caption, and `when` the title."""
    matter = _that_matter(results, layers)
    view = results.view(_free(results, matter, len(layers)))
    caption = f"{words}.{view.note}"
    if idle := [results.dimensions[index].words for index in results.swept if index not in matter]:
        caption += f" Within its error, it does not change with {' or '.join(idle)}."
    if missing := sum(rows["value"].isna().sum() for rows in layers.values()):
        caption += (
            f" There is no value in {missing:,} of {len(layers) * results.study.cases:,} cases."
        )
    return Picture(name, caption, _drawing(view, layers, label, listed(when, view.title)))


def _that_matter(results: Results, layers: Layers) -> list[int]:
    """A decay rate is the same from any start. A constant is shown over everything."""

    def matters(index: int, rows: pd.DataFrame) -> bool:
        value, error = (rows[c].to_numpy().reshape(results.study.shape) for c in ("value", "error"))
        gaps = np.isnan(value)
        return differ(value, error, index) or bool((gaps.any(index) != gaps.all(index)).any())

    found = [i for i in results.swept if any(matters(i, rows) for rows in layers.values())]
    return found or results.swept


def _free(results: Results, matter: list[int], layers: int) -> dict[int, list[int]]:
    """The first runs along the figure. The others get a series a step, as far as they fit."""
    every = results.dimensions

    def is_long(index: int) -> bool:
        return len(every[index].steps) > MOST_SERIES

    if not matter:
        return {}
    # Many names fit only along the side, and a curve says more than a few names do.
    main = min(
        matter, key=lambda i: (every[i].is_numeric or not is_long(i), not every[i].is_numeric)
    )
    others = sorted((i for i in matter if i != main), key=lambda i: not every[i].labels)
    if _is_cloud(every[main]):
        free, room = {main: every[main].steps}, 1 if len(every[main].varying) == 2 else MOST_SERIES
    else:
        most = MOST_CELLS if every[main].is_numeric else MOST_NAMES
        free, room = {main: spread(every[main].steps, most)}, MOST_SERIES // layers
    if every[main].is_numeric and layers == 1:
        for index in filter(is_long, others):
            if every[index].is_numeric:
                return free | {index: spread(every[index].steps, MOST_CELLS)}
    for index in others:
        if room > 1:
            free[index] = spread(every[index].steps, room)
            room //= len(free[index])
    return free


def _is_cloud(dimension: Dimension) -> bool:
    """Too many rows to name, which differ in several columns."""
    return len(dimension.varying) > 1 and dimension.size > MOST_NAMES


def _drawing(view: View, layers: Layers, label: str, title: str) -> Callable[[], Figure]:
    names = view.results.names
    if not view.free:
        series = {name: rows.iloc[[view.case]].assign(x=0) for name, rows in layers.items()}
        return partial(sweep.by_name, series, [""], label, title)
    (main, steps), *others = [(view.results.dimensions[i], s) for i, s in view.free.items()]
    numbers, cases = main.numbers.iloc[steps], view.cases.reshape(len(steps), -1)
    if cases.shape[1] > MOST_SERIES:
        ((second, rungs),), (rows,) = others, layers.values()
        (x,), (y,) = main.varying, second.varying
        places = np.meshgrid(numbers[x], second.numbers[y].iloc[rungs], indexing="ij")
        rows = rows.iloc[cases.ravel()].assign(x=places[0].ravel(), y=places[1].ravel())
        return partial(sweep.across, rows, axis_label(x, names), axis_label(y, names), label, title)
    series = {
        listed(layer, name): rows.iloc[column].set_index(numbers.index)
        for layer, rows in layers.items()
        for name, column in zip(view.names(skip=1), cases.T, strict=True)
    }
    if _is_cloud(main):
        return _cloud(main, series, label, title, names)
    if main.is_numeric:
        (x,) = main.varying
        series = {name: rows.assign(x=numbers[x]) for name, rows in series.items()}
        return partial(sweep.along, series, axis_label(x, names), label, title)
    series = {name: rows.assign(x=range(len(steps))) for name, rows in series.items()}
    return partial(sweep.by_name, series, [main.name(step) for step in steps], label, title)


def _cloud(
    table: Dimension, series: Layers, label: str, title: str, names: Names
) -> Callable[[], Figure]:
    numbers, first = table.numbers, next(iter(series.values()))
    if len(table.varying) == 2 and len(series) == 1:
        x, y = sorted(table.varying, key=lambda name: -numbers[name].nunique())
        rows = first.assign(x=numbers[x], y=numbers[y])
        if numbers[y].nunique() > MOST_SERIES:
            return partial(
                sweep.across, rows, axis_label(x, names), axis_label(y, names), label, title
            )
        curves = {table.values(part.index[0], [y]): part for _, part in rows.groupby("y")}
        return partial(sweep.along, curves, axis_label(x, names), label, title)
    # The column that says most about the values has the ranks most like theirs.
    ranks = first["value"].rank()
    likeness = numbers[table.varying].rank().sub(ranks.mean()).mul(ranks - ranks.mean(), axis=0)
    x = likeness.sum().abs().idxmax()
    rest = [heading(name, names) for name in table.varying if name != x]
    title = listed(title, f"{' and '.join(rest) if len(rest) < 4 else 'other columns'} varying too")
    series = {name: rows.assign(x=numbers[x]) for name, rows in series.items()}
    return partial(sweep.along, series, axis_label(x, names), label, title, joined=False)
