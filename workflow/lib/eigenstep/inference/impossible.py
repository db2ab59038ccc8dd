"""Proves that a row of counts has probability 0, whatever values the free parameters take.

It may fail to prove that of a row, but never claims it of one that some values allow.
"""

import functools
import math
from collections.abc import Iterable

import numpy as np

from eigenstep.inference.family import Family, Span
from eigenstep.inference.likelihood import Likelihood

_BESIDE = 8  # states on either side of a count, and two jumps more, that have a cell each
_BETWEEN = 512  # cells from one count to the next


def first_impossible(
    family: Family, likelihood: Likelihood, entries: Iterable[int]
) -> tuple[int, str] | None:
    """The first of these entries that is impossible, and why."""
    counts, why = likelihood.counts, functools.cache(functools.partial(_why, family))
    initial = tuple(state for state, weight in likelihood.initial.items() if weight)
    for i in entries:
        end, t = int(counts.n[i]), float(counts.t[i])
        if counts.snapshots:
            starts, since = initial, 0.0
        else:
            starts, since = (int(counts.n[i - 1]),), float(counts.t[i - 1])
        if counts.snapshots and t == 0:
            reason = None if end in starts else "no time has passed"
        else:
            reason = why(starts, end, (since, t) if family.depends_on_time else (0, math.inf))
        if reason:
            return i, reason
    return None


def _why(family: Family, starts: tuple[int, ...], end: int, times: Span) -> str | None:
    low, high = min(end, *starts), max(end, *starts)
    if high > family.top:
        return f"{high} is above the model's highest state, {family.top}"
    margin = _BESIDE + 2 * max(map(abs, family.rates))
    near = np.add.outer([*starts, end], np.arange(-margin, margin + 1))
    firsts = np.unique([0, *near.ravel().clip(0), *np.linspace(low, high, _BETWEEN).round()])
    reached = family.reached(firsts, starts, times)
    steps = [step for step, moves in family.moves(firsts, times).items() if (moves & reached).any()]
    period = math.gcd(*steps)
    if period > 1 and all((end - start) % period for start in starts):
        return f"n changes only by multiples of {period}"
    if reached[firsts.searchsorted(end)]:
        return None
    origin = " or ".join(map(str, starts[:3])) + " or the others" * (len(starts) > 3)
    then = " at those times" * family.depends_on_time
    if not steps:
        return f"no jump leads out of {origin}{then}"
    first, last = firsts[reached][[0, -1]]
    if not first <= end <= last:
        way = f"rise above {last:.0f}" if end > last else f"fall below {first:.0f}"
        return f"from {origin}, n cannot {way}{then}"
    return f"no sequence of jumps leads from {origin} to {end}{then}"
