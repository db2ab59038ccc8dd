"""Finds the first of countless states at which a condition on the rates holds."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.process import Process

Condition = Callable[[Floats], NDArray[np.bool_]]  # of sorted states
Bounded = Mapping[int, tuple[float, float]]  # by step, a range of its rate

_FIRST_LOOK = 2**11  # states; most bounded processes end within these
_NEAR_A_FUNCTION = 2**16  # a Python function has no landmarks, so more of its states are looked at
_PARTS = 256  # into which a range is divided at a time


def first_state(
    process: Process, holds: Condition, start: int, end: int, unless: Bounded | None = None
) -> int | None:
    """From `start` to `end`, up or down. It cannot hold where the rates lie within `unless`.

    All states near the start are looked at, and then those of the survey.
    """
    step, length = (1 if end >= start else -1), abs(end - start) + 1
    near = min(_NEAR_A_FUNCTION if process.is_opaque else NEAR, length)
    last = int(min(end, COUNTABLE))
    for first, stop in itertools.pairwise(sorted({0, min(_FIRST_LOOK, near), near})):
        if first and unless and step > 0 and not process.is_opaque:
            # Intervals often settle it, for less than the survey costs.
            if (doubt := _first_doubt(process, unless, start + first, last)) is None:
                return None
            if (found := holds(n := doubt + np.arange(_PARTS, dtype=float))).any():
                return int(n[np.argmax(found)]) if n[np.argmax(found)] <= end else None
        n = start + step * np.arange(first, stop, dtype=float)
        if (found := holds(n[::step])[::step]).any():
            return int(n[np.argmax(found)])
    if near == length:
        return None
    passed = start + step * (near - 1)
    n = np.union1d(process.landmarks, np.append(np.arange(NEAR), [passed, last]))
    n = n[(n >= min(passed, last)) & (n <= max(passed, last))]
    if not (found := holds(n)[::step]).any():
        return None
    before, state = n[::step][np.argmax(found) - 1 :][:2]
    while abs(state - before) > 1:
        n = np.unique(np.round(np.linspace(before, state, _PARTS)))
        before, state = n[::step][np.argmax(holds(n)[::step]) - 1 :][:2]
    return int(state)


@np.errstate(all="ignore")
def _first_doubt(process: Process, unless: Bounded, low: int, high: int) -> int | None:
    """A state shortly before the first at which the rates may leave their ranges."""
    if process.max_state is not None and high >= process.max_state:
        high = process.max_state - 1
        doubt = _first_doubt(process, unless, low, high) if low <= high else None
        return process.max_state if doubt is None else doubt
    edges = np.floor(np.geomspace(low, high, _PARTS))
    edges[[0, -1]] = low, high
    while True:
        within = np.ones(edges.size - 1, dtype=bool)
        for step, (least, most) in unless.items():
            lowest, highest = enclosure(process.jumps[step].tree, {"n": (edges[:-1], edges[1:])})
            within &= (lowest >= least) & (highest < most)
        if within.all():
            # Finer cells that clear a doubt say nothing of the states after them.
            return None if edges[-1] == high else int(edges[-1])
        cell = int(np.argmin(within))
        if edges[cell + 1] - edges[cell] < _PARTS:
            return int(edges[cell])
        edges = np.floor(np.linspace(edges[cell], edges[cell + 1], _PARTS))
