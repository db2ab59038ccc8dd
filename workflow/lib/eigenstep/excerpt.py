"""The part of a table of probabilities that is printed: where the probability is."""

from collections.abc import Iterable, Mapping

import numpy as np

from eigenstep.digits import supported
from eigenstep.html_text import Table
from eigenstep.inputs import Floats, Integers

_SHOWN = 7  # times, or states
_AROUND_PEAKS = 5  # states, which leaves room for the gaps between them
_DIGITS = 6
_GAP = "..."
_MOST = 3  # peaks at one time
_FAINTEST = 1e-4  # of the highest peak; a broad hill beside a spike at 0 is low, yet it matters
_CANDIDATES = 200
_REACH = 5  # cells across a neighbourhood, so that a law on the even counts has one peak


def excerpt(
    times: Floats, axes: Mapping[str, Integers], values: Floats, errors: Floats
) -> list[str | Table]:
    """A few times by a few states. Of many states, those at the peaks, and a list of the peaks.

    `axes` has the counts of each species, where "" is the only one.
    """
    rows = np.unique(np.linspace(0, times.size - 1, _SHOWN).round().astype(int)).tolist()
    if values[0].size <= _SHOWN:
        return [_values(times, axes, values, errors, rows, range(values[0].size))]
    # States may have been asked for in any order, and twice.
    distinct = [np.unique(n, return_index=True) for n in axes.values()]
    axes = {name: n for name, (n, _) in zip(axes, distinct, strict=True)}
    kept = np.ix_(rows, *(first for _, first in distinct))
    title = "Peaks" + f", at {len(rows)} of the {times.size:,} times" * (len(rows) < times.size)
    times, values, errors = times[rows], values[kept], errors[kept]
    found = [_peaks(*pair) for pair in zip(values, errors, strict=True)]
    listed = [["t", "peak at", "probability", "sum of all asked for"]]
    for t, p, error, places in zip(times, values, errors, found, strict=True):
        cells = [
            [_state(axes, place), supported(p[place], error[place], _DIGITS)] for place in places
        ] or [["none", ""]]
        listed.append([f"{t:.6g}", *cells[0], supported(p.sum(), error.sum(), _DIGITS)])
        listed += [["", *other, ""] for other in cells[1:]]
    columns = _around(found, values)
    return [_values(times, axes, values, errors, range(times.size), columns), f"{title}:", listed]


def _values(
    times: Floats,
    axes: Mapping[str, Integers],
    values: Floats,
    errors: Floats,
    rows: Iterable[int],
    columns: Iterable[int],
) -> Table:
    shape = values.shape[1:]
    places = [
        None if j is None else np.unravel_index(j, shape)
        for j in _with_gaps(columns, values[0].size)
    ]
    table = [["t", *(_GAP if at is None else _heading(axes, at) for at in places)]]
    for i in _with_gaps(rows, times.size):
        cells = (
            _GAP if i is None or at is None else supported(values[i][at], errors[i][at], _DIGITS)
            for at in places
        )
        table.append([_GAP if i is None else f"{times[i]:.6g}", *cells])
    return table


def _with_gaps(kept: Iterable[int], size: int) -> list[int | None]:
    """With None for each stretch that is left out."""
    spaced: list[int | None] = []
    last = -1
    for index in [*kept, size]:
        spaced += [None, index] if index > last + 1 else [index]
        last = index
    return spaced[:-1]


def _around(found: list[list[tuple[int, ...]]], values: Floats) -> list[int]:
    """Flat places: the peaks at the last time, and then their neighbours."""
    shape, size = values.shape[1:], values[0].size
    last = next(filter(None, reversed(found)), [(0,) * len(shape)])
    tops = [int(np.ravel_multi_index(place, shape)) for place in last]
    near = (top + step for step in (0, 1, -1, 2, -2, 3, -3, 4, -4) for top in tops)
    most = _AROUND_PEAKS + 1 - len(tops)  # each further peak costs a gap
    return sorted(list(dict.fromkeys(j for j in near if 0 <= j < size))[:most])


def _state(axes: Mapping[str, Integers], place: Iterable[int | np.integer]) -> str:
    return ",".join(f"{name or 'n'}={axes[name][k]}" for name, k in zip(axes, place, strict=True))


def _heading(axes: Mapping[str, Integers], place: tuple[np.integer, ...]) -> str:
    return f"p_{axes[''][place]}" if "" in axes else f"p({_state(axes, place)})"


def _peaks(values: Floats, errors: Floats) -> list[tuple[int, ...]]:
    """The places of the highest local maxima, highest first. Each axis is in the order of n.

    A maximum counts only if it stands above its error, and if the straight way to each higher one
    dips by more than the errors. So neither rounding nor the noise of Monte Carlo makes a peak.
    """
    from scipy.ndimage import maximum_filter

    values, errors = np.where(np.isfinite(values), values, 0), np.nan_to_num(errors, posinf=1)
    is_top = values == maximum_filter(values, _REACH, mode="nearest")
    places = np.argwhere(is_top & (values > errors) & (values >= _FAINTEST * values.max()))
    found: list[tuple[int, ...]] = []
    for place in places[np.argsort(-values[tuple(places.T)], kind="stable")[:_CANDIDATES]]:
        here = tuple(place.tolist())
        ways = (_way(here, higher) for higher in found)
        least = values[here] - 2 * errors[here]
        if all((values[way] + 2 * errors[way]).min() < least for way in ways):
            found.append(here)
        if len(found) == _MOST:
            break
    return found


def _way(start: tuple[int, ...], end: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    steps = np.abs(np.subtract(end, start)).max()
    return tuple(np.linspace(start, end, steps + 1).round().astype(int).T)
