"""Conditions on time whose two sides come within rounding of each other, as in sin(t) >= 1.

Floats then misplace a switch, miss it or make one up. Intervals that are widened by their rounding
show where that can happen, and there the condition is followed with hundreds of digits.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas import precise
from eigenstep.processes.formulas.intervals import Interval, enclosure, ranges_of
from eigenstep.processes.formulas.tree import PIECE, Tree, at_time, evaluate, nodes, variables

Branch = tuple[Any, ...]  # a comparison or a floor

NARROW = 256  # roundings of t; a straight line through the gap finds a switch that is this close
_CELLS = 16  # into which a stretch is cut at each level of the search
_MOST_WORK = 5000  # of one search: stretches that are cut, and states that are followed in one
_WIDEST_PHASE = 0.5  # of a wave, over a stretch in which the gap is taken to turn at most once
_SLOPE_BITS = 100  # the gap's slope is taken over a step this far below the stretch
_ROOT_BITS = 90  # to which a switch is found, since the part of t below its rounding counts


@dataclass(frozen=True)
class Doubt:
    """A stretch of time in which a branch may change at these states."""

    early: float
    late: float
    n: Floats
    blind: NDArray[np.bool_]  # by state: the gap moves by less than its rounding


def is_blind(branch: Branch, t: float, state: float) -> bool:
    """Whether the switch that floats show at `t` may be far from there, or be none."""
    edges = np.array([t - NARROW * math.ulp(t), t])
    return any(doubt.blind[0] for doubt in _examined(branch, edges, np.array([state])))


def doubts(branch: Branch, start: float, end: float, n: Floats, switches: bool) -> Iterator[Doubt]:
    """In the order of time. Each is narrow, or floats are blind in it.

    If it is known that the branch `switches` at the end, the last narrow stretch is left out.
    """
    n, narrow = n if "n" in variables(branch) else n[:1], NARROW * math.ulp(end)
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
        parts = min((doubt.late - doubt.early) / (NARROW * math.ulp(doubt.late)), _CELLS)
        if parts < 3 or doubt.blind.all():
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
    repeats = sum(part in ("t", PIECE) for part in nodes(branch)) > 1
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


def _examined(branch: Branch, edges: Floats, n: Floats) -> list[Doubt]:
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
    blind = changes & (2 * (high - low) <= highest - lowest) & ~winds
    return [
        Doubt(float(edges[i]), float(edges[i + 1]), n[changes[i]], blind[i, changes[i]])
        for i in np.flatnonzero(changes.any(axis=1))[::-1]
    ]


def _gap(branch: Branch) -> Tree:
    """What the value of the branch is a step function of."""
    return branch[1] if branch[0] == "floor" else ("subtract", *branch[1:])


def first_turn(branch: Branch, doubt: Doubt) -> tuple[float, float] | None:
    """The first time, and its lag, at which the branch changes or its gap turns round.

    A turn is where the two sides may touch. It ends a piece of time, so that the value at that one
    instant never stands for the piece.
    """
    found = (_turn(branch, doubt, *pair) for pair in zip(doubt.n, doubt.blind, strict=True))
    return min(filter(None, found), default=None)


def _turn(branch: Branch, doubt: Doubt, state: float, blind: bool) -> tuple[float, float] | None:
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
            if blind and look(late)[0] != first[0] and len(gaps) == 1:
                raise too_close(branch, float(late))
        except precise.FAILURES:
            raise too_close(branch, doubt.early) from None
        return float(late), float(late - float(late))


def require_clear(branch: Branch, t: float, states: set[float]) -> None:
    """A rate takes two sides that agree to 15 digits as equal, which must not change it at `t`."""
    from eigenstep.processes.rounding.typed import as_typed

    for state in states:
        exact = as_typed(branch, {"n": state, "t": t})
        if exact.near_miss and exact.head != evaluate(at_time(branch, t), np.array([state]))[0]:
            raise too_close(branch, t)
