"""The figures that a network gets: its marginal and joint laws, and its means."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from eigenstep.plots import distribution
from eigenstep.plots.joint import MOST_PANELS, joint_overview
from eigenstep.plots.lettering import listed
from eigenstep.plots.means import species_means
from eigenstep.plots.scales import is_logarithmic
from eigenstep.plots.style import MOST_SERIES
from eigenstep.stages.gallery.picking import spread, telling_time, unevenly
from eigenstep.stages.gallery.process_pictures import FEW_STATES
from eigenstep.stages.gallery.results import MOST_VALUES, Picture, Results
from eigenstep.stages.gallery.sweeps import over_cases

_MOST_GRIDS = 12  # a marginal for each species of the largest network
_FEWEST_TIMES = 30  # of a heat map
_CERTAIN = 0.999
_PARTS = (0.1, 0.25, 0.5, 1)  # of the times, since most changes come early


def means(results: Results) -> Iterator[Picture]:
    view, species = results.process_examples, results.study.species
    rows = results.rows(
        "moments", view.points, ["mean", "variance"], t=results.times, species=species
    )
    if len(results.times) > 1 and rows["mean"].notna().any():
        draw = partial(
            species_means, view.series(results.with_cases(rows)), view.title, results.names
        )
        yield Picture("mean", f"The mean of each species{view.bands}.{view.note}", draw)


def laws(results: Results) -> Iterator[Picture]:
    for index, grid in enumerate(results.study.grids[:_MOST_GRIDS]):
        free = [name for name, counts in grid.items() if len(counts) > 1]
        cells = math.prod(map(len, grid.values()))
        if results.swept and cells <= FEW_STATES:
            for counts in itertools.product(*grid.values()):
                yield _one_state(results, index, dict(zip(grid, counts, strict=True)))
            continue
        compared = len(free) == 1 and cells > MOST_SERIES
        if not (compared and results.swept and len(results.times) == 1):
            yield _overview(results, index, free, cells)
        if compared and (results.swept or len(results.times) > MOST_SERIES):
            yield from _side_by_side(results, index, free[0])


def _name(species: Sequence[str]) -> str:
    return "_".join(["distribution" if len(species) == 1 else "joint", *species])


def _words(grid: Mapping[str, list[int]]) -> str:
    spans = (
        f"{name} ({len(n):,} counts from {n[0]} to {n[-1]})" if len(n) > 1 else f"{name} = {n[0]}"
        for name, n in grid.items()
    )
    return f"The {'marginal' if len(grid) == 1 else 'joint'} distribution of {' and '.join(spans)}"


def _where(rows: pd.DataFrame, counts: Mapping[str, int]) -> pd.DataFrame:
    for name, n in counts.items():
        rows = rows[rows[f"n_{name}"] == n]
    return rows


def _overview(results: Results, index: int, free: list[str], cells: int) -> Picture:
    view, grid = results.view(), results.study.grids[index]
    in_panels = len(free) > 1 and cells > MOST_SERIES
    times = (
        _few(results.times)
        if in_panels
        else unevenly(results.times, max(MOST_VALUES // cells, _FEWEST_TIMES))
    )
    rows, note = results.law(index, view.points, times), view.note
    if len(times) < len(results.times):
        note += f" Of the {len(results.all_times):,} times, {len(times):,} are drawn."
    if in_panels and len(free) > 2:
        others = sorted(free, key=lambda name: -len(grid[name]))[2:]
        mass = rows.groupby([f"n_{name}" for name in others])["p"].sum().reset_index()
        likeliest = mass["p"].idxmax()
        rows = _where(rows, {name: mass.at[likeliest, f"n_{name}"] for name in others})
        note += f" It is the section at the likeliest count of {' and '.join(others)}."
    draw = partial(joint_overview, rows, list(grid), view.title, results.names)
    return Picture(_name(list(grid)), f"{_words(grid)}.{note}", draw)


def _few(times: Sequence[float]) -> list[float]:
    """For a panel each. The start is given, and needs none."""
    later = [t for t in times if t > 0] or list(times)
    if len(later) <= MOST_PANELS:
        return later
    if is_logarithmic(later):
        return spread(later, len(_PARTS))
    return sorted({later[math.ceil(part * len(later)) - 1] for part in _PARTS})


def _side_by_side(results: Results, index: int, free: str) -> Iterator[Picture]:
    """At the last time, unless by then every case is in one state, as after an extinction."""
    view, t, names = results.process_examples, results.times[-1], results.names
    grid = results.study.grids[index]
    rows = results.with_cases(results.law(index, view.points, [t]))
    if len(results.times) > 1 and (rows.groupby(f"n_{free}")["p"].min() > _CERTAIN).any():
        return
    series = view.series(rows.rename(columns={f"n_{free}": "n"}))
    fixed = names.state({name: counts[0] for name, counts in grid.items() if name != free})
    title = listed(names.when(t), view.title)
    label = f"probability, jointly with {fixed}" if fixed else "probability"
    draw = partial(distribution.over_states, series, label, title, names.count(free))
    name = "last_" * (len(results.times) > 1) + _name(list(grid))
    yield Picture(name, f"{_words(grid)} at t = {t:.6g}.{view.note}", draw)


def _one_state(results: Results, index: int, counts: Mapping[str, int]) -> Picture:
    """Over time for a few cases, and otherwise over the sweep."""

    def values(points: Sequence[int], times: Sequence[float]) -> pd.DataFrame:
        rows = results.with_cases(_where(results.law(index, points, times), counts))
        return rows.assign(value=rows["p"])

    view, names, cases = results.process_examples, results.names, range(results.study.cases)
    rows, label = values(view.points, results.times), f"probability of {names.state(counts)}"
    name = "_".join(["p", *(f"{species}_{n}" for species, n in counts.items())])
    words = f"The probability of {listed(*(f'{x} = {n}' for x, n in counts.items()))}"
    if len(results.times) > 1 and len(cases) <= MOST_SERIES:
        series = view.series(rows)
        draw = partial(
            distribution.curves, series, "value", label, view.title, False, True, names.time
        )
        return Picture(f"curves_{name}", f"{words} over time.{view.note}", draw)
    t = telling_time(rows, results.times[-1])
    rows = values([*map(results.any_point, cases)], [t]).set_index("case").reindex(cases)
    words = f"{words} at t = {t:.6g}"
    return over_cases(results, {"": rows}, f"sweep_{name}", label, words, names.when(t))
