"""The times at which a formula or a schedule jumps or has a kink.

They are found by interval arithmetic, which cannot walk over a short pulse as sampling can.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import Interval, enclosure, ranges_of
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.tree import BRANCH_TIME, Tree, bound, constant, nodes, variables
from eigenstep.processes.formulas.wide import COMPARISONS
from eigenstep.processes.process import Process
from eigenstep.processes.rounding import Branch, Tangencies, may_round, too_close
from eigenstep.processes.stopping import onset_time
from eigenstep.truncation.time.smooth_rates import SmoothRates

_CELLS = 32  # into which an interval is divided at each level of the search
_MOST_DIVISIONS = 5000  # of one search
_CLEAR = 2.0 ** np.array([10, 18, 26])  # roundings of t; a flatter gap needs more
_SIDES = np.array([-2, -1, 1, 2])
_BLUR = 16  # roundings of t, within which a switch that has just been passed may seem to recur
_SAME_TIME = 4  # roundings of t; switches this close are meant as one, as 0.3 and 3*0.1 are
# Roundings of t, out to where a comparison no longer takes its two sides as equal.
_AROUND = np.unique(np.outer([-1, 1], [0, 1, 2, 3, 4, 6, 8, 16, 32, 64, 128, 256, 512]))


@dataclass(frozen=True)
class Moment:
    """The time t + lag. A pulse can be so high that the part of t below its rounding counts."""

    t: float
    lag: float = 0.0

    def __sub__(self, earlier: "Moment") -> float:
        return (self.t - earlier.t) + (self.lag - earlier.lag)


class Breakpoints:
    def __init__(self, process: Process) -> None:
        self._process, self._onset = process, onset_time(process)
        parts = [node for _, rate in process.channels for node in nodes(rate.tree)]
        self._schedules = {node for node in parts if isinstance(node, Schedule)}
        # Inner ones first: they know best where a switch lies that an outer one only passes on.
        branches = (branch_of(node) for node in reversed(parts) if isinstance(node, tuple))
        self._branches = list(dict.fromkeys(filter(None, branches)))
        # A kink that rounding misplaces changes a rate by no more than rounding.
        self._jumps = {node for node in self._branches if node in parts and may_round(node)}
        self.moving_kinks = [
            node for node in self._branches if node not in parts and variables(node) == {"n", "t"}
        ]
        self.divisions = 0  # the work done

    def rates_from(
        self, now: Moment, until: float, n: Floats, with_moving_kinks: bool = True
    ) -> tuple[SmoothRates, Moment]:
        """The rates from `now` on, and their end: the first switch, or else `until`."""
        end = self.first(now.t, until, n, with_moving_kinks) or Moment(until)
        return SmoothRates(self._process, now.t + (end - now) / 2), end

    @np.errstate(all="ignore")
    def first(
        self, now: float, until: float, n: Floats, with_moving_kinks: bool = True
    ) -> Moment | None:
        """The first switch after `now`, up to `until`, at any of the states `n`."""
        start, found = clear_of(now), None
        if start < self._onset:  # no rate changes until then, however often its formula switches
            return Moment(self._onset) if self._onset <= until else None
        changes = filter(None, (schedule.next_change(start) for schedule in self._schedules))
        if (change := min(changes, default=None)) and change <= Fraction(until):
            until = float(change)
            found = Moment(until, float(change - Fraction(until)))
        tangencies = Tangencies(self._jumps, start, n)
        for branch in self._branches:
            if not with_moving_kinks and branch in self.moving_kinks:
                continue
            moment = self._first_of(branch, start, until, n, tangencies)
            if (
                moment
                and moment.t <= until
                and not (found and found.t - moment.t <= 2 * math.ulp(found.t))
            ):
                found, until = moment, moment.t
        tangencies.require_clear(now, until)
        return found

    def _first_of(
        self, branch: Branch, start: float, until: float, n: Floats, tangencies: Tangencies
    ) -> Moment | None:
        after = start
        while after < until:
            cell = self._first_change(branch, after, until, n)
            turn, is_real = tangencies.examine(branch, cell, until)
            if turn:
                return Moment(*turn)
            if not cell:
                break
            # Rounding can show a switch a little later than it is, when it has been passed already.
            if is_real and (moment := _crossing(branch, *cell)).t >= start:
                return moment
            after = clear_of(cell[1])
        return None

    @np.errstate(all="ignore")
    def crowd(self, now: float, n: Floats) -> Floats | None:
        """Times around `now`, if they hold switches that are too close to be told apart."""
        times = now + math.ulp(now) * _AROUND
        changes = np.zeros(times.size - 1, dtype=bool)
        for schedule in self._schedules:
            if (passed := schedule.changes_by(times))[-1] - passed[0] > 1:
                return times
            changes |= np.diff(passed) != 0
        for branch in self._branches:
            sides = _over(branch, times[:, None], times[:, None], n)[0]
            changes |= (np.abs(np.diff(sides, axis=0)) > 0).any(axis=1)
        after = _AROUND[1:][changes]
        return times if now and after.size and np.ptp(after) > _SAME_TIME else None

    def _first_change(
        self, branch: Branch, start: float, end: float, n: Floats
    ) -> tuple[float, float, float] | None:
        """Two neighbouring floats between which the branch first changes, and at which state."""
        n = n if "n" in variables(branch) else n[:1]
        cell, divisions = first_change(branch, start, end, {"n": n})
        self.divisions += divisions
        return cell and (cell[0], cell[1], float(n[cell[2]]))


def first_change(
    branch: Branch, start: float, end: float, counts: Mapping[str, Floats]
) -> tuple[tuple[float, float, int] | None, int]:
    """The same for counts by name, with the index of the state; and the divisions that it took."""
    size = next(iter(counts.values())).size
    first = _over(branch, np.float64(start), np.float64(start), counts)[0] + np.zeros(size)
    waiting, divisions = [(start, end, 1, np.arange(size))], 0
    while waiting:
        early, late, cells, states = waiting.pop()
        edges = (
            np.unique(np.linspace(early, late, cells + 1)) if cells > 1 else np.array([early, late])
        )
        if (edges.size == 2 and edges[0] != start) or edges[-1] == np.nextafter(start, np.inf):
            edges = edges[[1, 1]]  # there is no time in between, so only the later one counts
        at = {name: x[states] for name, x in counts.items()}
        low, high = _over(branch, edges[:-1, None], edges[1:, None], at)
        changed = ((low != first[states]) | (high != first[states])) & ~np.isnan(first[states])
        changed = np.broadcast_to(changed, (edges.size - 1, states.size))
        for cell in np.flatnonzero(changed.any(axis=1))[::-1]:
            early, late, which = edges[cell], edges[cell + 1], states[changed[cell]]
            if early == late:
                return (float(np.nextafter(late, 0)), float(late), int(which[0])), divisions
            waiting.append((early, late, _CELLS, which))
        if (divisions := divisions + 1) > _MOST_DIVISIONS:
            raise too_close(branch, edges[0])
    return None, divisions


def clear_of(t: float) -> float:
    """From when on a switch cannot be the one at `t` again."""
    return t + _BLUR * math.ulp(t or 1e-290)


def _over(tree: Tree, early: Any, late: Any, n: Any) -> Interval:
    return enclosure(tree, ranges_of(n, early, late))


def branch_of(node: tuple[Any, ...]) -> Branch | None:
    """A formula with whole values that changes where the operation switches, if time moves it."""
    if node[0] in ("floor", *COMPARISONS):
        branch = node
    elif node[0] in ("abs", "minimum", "maximum"):
        branch = ("greater", *node[1:], 0.0)[:3]
    else:
        return None
    return branch if any(part in ("t", BRANCH_TIME) for part in nodes(branch)) else None


def _crossing(branch: Branch, early: float, late: float, state: float) -> Moment:
    """Where the two sides of the branch meet, by a straight line through their gap on each side.

    The gap is taken far enough off to be more than rounding, and with all its digits.
    """
    gap = ("subtract", *branch[1:])
    if branch[0] == "floor":
        level = max(_over(branch, t, t, state)[0] for t in np.array([early, late]))
        gap = (*gap, float(level))
    for width in _CLEAR * math.ulp(late):
        far_before, before, after, far_after = (
            constant(bound(gap, {"n": state, "t": t, BRANCH_TIME: t}))
            for t in (late + width * _SIDES).tolist()
        )
        if abs(far_after - far_before - 2 * (after - before)) < 1e-2 * abs(after - before):
            lag = float(width * (before + after) / (before - after))
            return (
                Moment(late + lag, lag - (late + lag - late)) if abs(lag) < width else Moment(late)
            )
    return Moment(late)  # the gap has a jump of its own, which leaves only the floats
