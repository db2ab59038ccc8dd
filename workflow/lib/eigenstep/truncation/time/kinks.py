"""Kinks that move through the states, as max(0, K(t) - n) has one whenever K is a whole number.

There are too many to search for one at a time, so all those of an interval are found together.
"""

from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.rounding import Branch

_EDGES = np.linspace(0, 1, 9)  # of the cells into which a cell is divided
_MOST_CELLS = 2 * 10**4  # that may be undecided at once
_MOST_LEVELS = 30  # a kink much nearer to t = 0 than the interval is long would need more


@dataclass(frozen=True)
class Kinks:
    times: Floats  # sorted; each is the first float after its kink
    states: Floats

    def first(self, start: float, low: float, high: float) -> float:
        """After `start`, at the states from `low` to `high`; inf if there is none."""
        later = slice(self.times.searchsorted(start, side="right"), None)
        held = (low <= self.states[later]) & (self.states[later] <= high)
        return float(self.times[later][held.argmax()]) if held.any() else np.inf


@np.errstate(all="ignore")
def all_kinks(branches: list[Branch], start: float, end: float, n: Floats) -> Kinks | None:
    """By dividing every cell on which interval arithmetic cannot decide a branch, down to floats.

    None if that takes too many cells.
    """
    times, states = [np.empty(0)], [np.empty(0)]
    for branch in branches:
        early, late, at = np.full(n.size, start), np.full(n.size, end), n
        for _ in range(_MOST_LEVELS):
            undecided = np.not_equal(*enclosure(branch, ranges_of(at, early, late)))
            early, late, at = (x[undecided & (early < late)] for x in (early, late, at))
            if (last := np.nextafter(early, np.inf) == late).any():
                ends = np.array([early[last], late[last]])
                changes = np.not_equal(*enclosure(branch, ranges_of(at[last], ends, ends))[0])
                times.append(late[last][changes])
                states.append(at[last][changes])
                early, late, at = early[~last], late[~last], at[~last]
            if not 0 < at.size <= _MOST_CELLS:
                break
            edges = np.minimum(early[:, None] + np.outer(late - early, _EDGES), late[:, None])
            edges[:, -1] = late
            early, late, at = (
                edges[:, :-1].ravel(),
                edges[:, 1:].ravel(),
                at.repeat(_EDGES.size - 1),
            )
        if at.size:
            return None
    order = np.argsort(np.concatenate(times))
    return Kinks(np.concatenate(times)[order], np.concatenate(states)[order])
