"""Tangency: comparisons in time whose sides come within rounding, as in sin(t) >= 1.

Floats then misplace a switch, miss it or make one up. Intervals that are widened by their rounding
show where that can happen, and there the comparison is followed with hundreds of digits.
"""

import functools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas import precise
from eigenstep.processes.formulas.intervals import Interval, enclosure, ranges_of
from eigenstep.processes.formulas.tree import BRANCH_TIME, Tree, at_time, evaluate, nodes, variables

Branch = tuple[Any, ...]  # a comparison or a floor
Change = tuple[float, float, float]  # two neighbouring times, and the state at which it changes
Turn = tuple[float, float]  # a time, and its part below the rounding of a float

_NARROW = 256  # roundings of t; a straight line through the gap finds a switch that is this close
_FIRST_TIME = 1e-30  # before this, t^k is too small beside 1 even for hundreds of digits
_CELLS = 16  # into which an interval is cut at each level of the search
_MOST_WORK = 5000  # of one search: intervals that are cut, and states that are followed in one
_WIDEST_PHASE = 0.5  # of a wave, over an interval in which the gap is taken to turn at most once
_SLOPE_BITS = 100  # the gap's slope is taken over a step this far below the interval
_ROOT_BITS = 90  # to which a switch is found, since the part of t below its rounding counts


class Tangencies:
    """Accompanies one search in floats for the first switch after `start`, at the states `n`."""

    def __init__(self, branches: Collection[Branch], start: float, n: Floats) -> None:
        """Floats are trusted with any branch that is not among these."""
        self._branches, self._start, self._n = branches, start, n
        self._examined_until: dict[Branch, float] = {}
        self._unresolved: dict[Branch, set[float]] = {}  # the states at which floats lost it

    def examine(
        self, branch: Branch, change: Change | None, until: float
    ) -> tuple[Turn | None, bool]:
        """Up to the next `change` that floats show, or else up to `until`.

        The first switch or tangency that floats cannot place, and whether `change` is real.
        """
        if branch not in self._branches:
            return None, change is not None
        first = max(self._start + _NARROW * math.ulp(self._start), _FIRST_TIME * min(until, 1))
        since, end = self._examined_until.get(branch, first), change[1] if change else until
        self._examined_until[branch] = max(since, end)
        is_real = change is not None and not _is_unresolved(branch, *change[1:])
        for doubt in _doubts(branch, since, end, self._n, is_real):
            if states := doubt.n[doubt.unresolved].tolist():
                self._unresolved.setdefault(branch, set()).update(states)
            if turn := _first_turn(branch, doubt):
                return turn, is_real
        return None, is_real

    def require_clear(self, early: float, late: float) -> None:
        """For the interval that was found.

        A rate takes two sides that agree to 15 digits as equal, which must not change it there.
        """
        if not self._unresolved or late - early <= 4 * _NARROW * math.ulp(late):
            return
        from eigenstep.processes.rounding.typed import as_typed

        t = early + (late - early) / 2
        for branch, states in self._unresolved.items():
            for state in states:
                exact = as_typed(branch, {"n": state, "t": t})
                if exact.near_miss and exact.head != evaluate(at_time(branch, t), {"n": state})[0]:
                    raise too_close(branch, t)


@dataclass(frozen=True)
class _Doubt:
    """An interval of time in which a branch may change at these states."""

    early: float
    late: float
    n: Floats
    unresolved: NDArray[np.bool_]  # by state: the gap moves by less than its rounding


def _is_unresolved(branch: Branch, t: float, state: float) -> bool:
    """Whether the switch that floats show at `t` may be far from there, or be none."""
    edges = np.array([t - _NARROW * math.ulp(t), t])
    return any(doubt.unresolved[0] for doubt in _examined(branch, edges, np.array([state])))


def _doubts(
    branch: Branch, start: float, end: float, n: Floats, switches: bool
) -> Iterator[_Doubt]:
    """In the order of time. Each is narrow, or floats do not resolve the gap in it.

    If it is known that the branch `switches` at the end, the last narrow interval is left out.
    """
    n, narrow = n if "n" in variables(branch) else n[:1], _NARROW * math.ulp(end)
    if end - start <= 2 * narrow * switches:
        return
    if not (n := n[_may_change(branch, np.array([start, end]), n)[0]]).size:
        return
    edges = np.linspace(start, end, _CELLS + 1)
    if switches:  # cells that halve on the way there clear a steep crossing at once
        halvings = np.arange(1, int(math.log2((end - start) / narrow)) + 1)
        edges = np.append(start, end - (end - start) / 2.0**halvings)
    waiting, work = _examined(branch, edges, n), 0
    while waiting:
        doubt = waiting.pop()
        parts = min((doubt.late - doubt.early) / (_NARROW * math.ulp(doubt.late)), _CELLS)
        if parts < 3 or doubt.unresolved.all():
            work += doubt.n.size
            yield doubt
        else:
            work += 1
            waiting += _examined(
                branch, np.linspace(doubt.early, doubt.late, int(parts) + 1), doubt.n
            )
        if work > _MOST_WORK:
            raise too_close(branch, doubt.early)


def too_close(branch: Branch, t: float) -> AccuracyError:
    repeats = sum(part in ("t", BRANCH_TIME) for part in nodes(branch)) > 1
    once = "Write it so that t stands in it once, as (t - 5)^2 for t^2 - 10*t + 25"
    return AccuracyError(
        f"cannot tell whether a rate switches near t = {t:.9g}: the two sides of a comparison, min"
        f" or max stay too close. {once if repeats else 'Move the threshold a little'}, or give the"
        " times of the switches, as in t < 5."
    )


def _may_change(branch: Branch, edges: Floats, n: Floats) -> NDArray[np.bool_]:
    """By cell and state."""
    low, high = enclosure(branch, ranges_of(n, edges[:-1, None], edges[1:, None]), rounded=True)
    return np.broadcast_to(low < high, (edges.size - 1, n.size))


def _examined(branch: Branch, edges: Floats, n: Floats) -> list[_Doubt]:
    """The cells in which it may change, the earliest last."""
    changes, winding = _may_change(branch, edges, n), [np.zeros((), dtype=bool)]
    ranges = ranges_of(n, edges[:-1, None], edges[1:, None])

    def watch(name: str, operands: list[Interval]) -> None:
        if name in ("sin", "cos"):
            winding.append(operands[0][1] - operands[0][0] >= _WIDEST_PHASE)
        elif name == "multiply":  # a term that is too small to see still changes sign with a factor
            winding.extend((low < 0) & (high > 0) for low, high in operands)

    low, high = enclosure(_gap(branch), ranges, watch)
    lowest, highest = enclosure(_gap(branch), ranges, rounded=True)
    winds = functools.reduce(np.logical_or, winding)
    unresolved = changes & (2 * (high - low) <= highest - lowest) & ~winds
    return [
        _Doubt(float(edges[i]), float(edges[i + 1]), n[changes[i]], unresolved[i, changes[i]])
        for i in np.flatnonzero(changes.any(axis=1))[::-1]
    ]


def _gap(branch: Branch) -> Tree:
    """What the value of the branch is a step function of."""
    return branch[1] if branch[0] == "floor" else ("subtract", *branch[1:])


def _first_turn(branch: Branch, doubt: _Doubt) -> Turn | None:
    """The first time, and its lag, at which the branch changes or its gap turns round.

    A turn is where the two sides may touch. It becomes a breakpoint, so that the value at that one
    instant never stands for an interval.
    """
    found = (_turn(branch, doubt, *pair) for pair in zip(doubt.n, doubt.unresolved, strict=True))
    return min(filter(None, found), default=None)


def _turn(branch: Branch, doubt: _Doubt, state: float, unresolved: bool) -> Turn | None:
    from eigenstep.multiprecision import mp, precision
    from eigenstep.processes.rounding.typed import Sum, as_typed, operation

    with precision(precise.BITS):
        early, late = mp.mpf(doubt.early), mp.mpf(doubt.late)
        width = late - early

        def look(t: Any) -> tuple[Any, bool]:
            gap, next_gap = (
                as_typed(_gap(branch), {"n": state, "t": time})
                for time in (t, t + mp.ldexp(width, -_SLOPE_BITS))
            )
            sides = (gap,) if branch[0] == "floor" else (gap, Sum(mp.mpf(0)))
            return operation(branch[0], *sides).head, operation("subtract", next_gap, gap).value < 0

        try:
            if (first := look(early)) == look(late):
                return None
            while late - early > mp.ldexp(late, -_ROOT_BITS):
                middle = (early + late) / 2
                early, late = (middle, late) if look(middle) == first else (early, middle)
            # Two sides that only approach each other meet once even these digits run out.
            gaps = {as_typed(_gap(branch), {"n": state, "t": late + k * width})[:2] for k in (1, 2)}
            if unresolved and look(late)[0] != first[0] and len(gaps) == 1:
                raise too_close(branch, float(late))
        except precise.FAILURES:
            raise too_close(branch, doubt.early) from None
        return float(late), float(late - float(late))
