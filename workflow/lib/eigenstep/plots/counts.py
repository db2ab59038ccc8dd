"""Where counts stand along an axis, so that none is painted that was not asked for."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from eigenstep.inputs import Integers
from eigenstep.plots.style import MOST_CELLS

_FEW = 40  # cells along a side, between which there is room for a line
_JUMP = 3  # times the steps beside it
_MOST_TICKS = {"x": 5, "y": 9}


def is_to_scale(counts: ArrayLike) -> bool:
    """Whether they are neighbours, or a regular sample too fine for its cells to be told apart."""
    steps = np.diff(np.unique(counts))
    if steps.size < _FEW:
        return bool((steps == 1).all())
    slack = 2 if steps.size > MOST_CELLS / 2 else 1
    return bool(steps.max() <= slack * steps.mean())


def _gaps(counts: ArrayLike) -> Integers:
    """The places of the sorted counts that follow a step much longer than usual there."""
    steps = np.diff(np.asarray(counts))
    beside = np.pad(steps, 1, mode="reflect") if steps.size else np.zeros(2)
    usual = np.maximum(np.minimum(beside[:-2], beside[2:]), np.quantile(beside, 0.4))
    return np.flatnonzero(steps > _JUMP * usual) + 1


def breaks(counts: ArrayLike) -> Integers:
    """As `_gaps`, but among a few counts every step that leaves one out."""
    steps = np.diff(np.asarray(counts))
    return np.flatnonzero(steps > 1) + 1 if steps.size < _FEW else _gaps(counts)


def mark_counts(axes: Axes, name: str, counts: Integers) -> None:
    """For an axis on which sorted counts stand at 0, 1, 2, ...: their ticks, and lines at gaps."""
    draw = axes.axvline if name == "x" else axes.axhline
    for place in breaks(counts):
        draw(place - 0.5, color="white", linewidth=1.5)
    zeros = np.array([len(str(n)) - len(str(n).rstrip("0")) for n in counts])
    apart = counts.size / (_MOST_TICKS[name] + 1) if counts.size > _MOST_TICKS[name] else 1
    ticks: list[int] = []
    for place in (0, counts.size - 1, *_gaps(counts), *np.argsort(-zeros, kind="stable")):
        if all(abs(place - tick) >= apart for tick in ticks):
            ticks.append(place)
    ticks.sort()
    getattr(axes, f"{name}axis").set_ticks(ticks, [str(n) for n in counts[ticks]])
