"""Sums Σ f p over the laws of a network, each to 1e-9 (1 + |value|).

A law misplaces a known probability. That is weighed by the most that f could make of it, and the
tails are followed deeper until the product is negligible. Where the counts are bounded, so is that
gain. Elsewhere it is estimated, from how far the rate equations carry the paths that were lost.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from eigenstep.analysis.expectations.observable import allowed
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.tree import Tree, evaluate, variables
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import Box, ranges_in
from eigenstep.solvers.master.budget import Budget
from eigenstep.solvers.networks.integration import Law
from eigenstep.solvers.networks.limit import DEPTH, LIMIT, limit
from eigenstep.solvers.networks.logs import LOWEST_FLOOR
from eigenstep.solvers.networks.problem import Problem
from eigenstep.tolerances import ACCURACY, DEFAULT_TOL
from eigenstep.truncation.networks.gain import Exits

_FIRST_TOL, _FIRST_FLOOR = 2e-13, 1e-18
_ATTEMPTS = 6
_NOISE = 10.0  # by which noise may raise f above its values along the rate equations
_FORMULA_ERROR = 1e-14  # of a value of f and of its sum, as a share of E |f|
_DEEPER = 1e-3  # a further attempt goes this far below what seemed necessary
_FURTHER = np.array([1, 1.5, 2, 3, 5, 10, 30, 100])  # multiples of the highest counts
_SAMPLES = 2048


@dataclass(frozen=True)
class Sums:
    """Of some formulas in the species, over one law."""

    trees: Sequence[Tree]
    values: Floats
    sizes: Floats  # E |f|


Measure = Callable[[Law, float], Sums]  # given the time


@dataclass(frozen=True)
class _Seen:
    sums: Sums
    relative: float
    lost: float
    noise: float
    is_rough: bool


@np.errstate(all="ignore")
def accurate_sums(
    problem: Problem, times: Floats, measure: Measure, what: str, averaged: bool = False
) -> list[Sums]:
    """At the sorted times, which are finite or are ∞ alone; or `averaged` from 0 to each."""
    found: dict[int, Sums] = {}
    floor: float | None = None
    waiting, relative = np.arange(times.size), ACCURACY / 10
    for _ in range(_ATTEMPTS):
        budget = Budget(DEFAULT_TOL if floor else _FIRST_TOL, floor, relative)
        seen, highest = _looked_at(problem, times[waiting], measure, budget, averaged)
        deeper, finer = np.zeros((2, len(seen)))
        for i, each in enumerate(seen):
            sums = each.sums
            most = allowed(sums.sizes if averaged else sums.values)
            finer[i] = ((each.relative + _FORMULA_ERROR) * sums.sizes / most).max()
            deeper[i] = _misplaced(problem, each, most, highest, float(times[waiting[-1]]))
            found[int(waiting[i])] = sums
        if not (short := ~(deeper + finer <= 1)).any():
            return [found[row] for row in range(times.size)]
        lost = min(each.lost or 1.0 for each in seen)
        waiting, last = waiting[short], (floor, relative)
        floor = max(min(_DEEPER * lost / max(deeper.max(), 1), floor or _FIRST_FLOOR), LOWEST_FLOOR)
        relative = max(relative / max(4 * finer.max(), 1), 1e-14)
        if last == (floor, relative) or (last[0] and any(each.is_rough for each in seen)):
            break
    why = (
        "may be infinite, or may rest on probabilities too small to resolve. Ask for earlier times,"
        " bound the formula with min(), or set max_state."
        if not (deeper <= 0.5).all()
        else "is a small difference of large terms, and rounding leaves it too few digits. Ask for"
        " its positive and its negative part."
    )
    raise AccuracyError(f"{what} at t = {times[waiting[0]]:g} {why}")


def _looked_at(
    problem: Problem, times: Floats, measure: Measure, budget: Budget, averaged: bool
) -> tuple[list[_Seen], Callable[[], Floats]]:
    """Also a function that gives the highest counts of the paths that were lost."""
    lattice, exits, edges = problem.lattice, Exits(problem.lattice), [0.0, math.inf]
    laws: Iterable[Law]
    steps: list[Sums] = []  # integrals over time
    if times[0] == math.inf:
        lattice = Lattice(problem.network)  # each state at which it stops would pass for a well
        depth = min(DEPTH, _DEEPER * (budget.floor or 1))
        laws = [problem.start(depth) if problem.is_stationary else limit(lattice, LIMIT, depth).law]
    else:
        laws = problem.run(times, budget, exits)
        edges = laws.edges
        if averaged:
            laws.integrate = lambda states, values: steps.append(measure(Law(states, values), 0))
    seen = []
    for t, law in zip(times.tolist(), laws, strict=True):
        if steps:
            values, sizes = np.sum([(each.values, each.sizes) for each in steps], axis=0)
            steps[:] = [Sums(steps[0].trees, values, sizes)]
            sums = Sums(steps[0].trees, values / t, sizes / t)
        else:
            sums = measure(law, t)
        seen.append(_Seen(sums, law.relative, law.lost, law.noise, law.is_rough))

    @cache
    def highest() -> Floats:
        exits.note(law.states, law.values, edges[-2] if len(edges) > 1 else 0.0)
        found = exits.highest(np.union1d(edges, times[-1:]))
        return np.maximum(found, lattice.counts(lattice.start)[:, 0]) + 1

    return seen, highest


def _misplaced(
    problem: Problem, seen: _Seen, most: Floats, highest: Callable[[], Floats], end: float
) -> float:
    """The largest share of the `most` error allowed that the absolute errors could take."""
    if not (absolute := seen.lost + seen.noise):
        return 0.0
    low, high = problem.extent(min(end, 1e300))
    worst = 0.0
    for tree, each in zip(seen.sums.trees, most.tolist(), strict=True):
        share = absolute * float(_enclosed(problem, tree, (low, high))[0]) / each
        if not share <= 1:
            tops = np.minimum(np.outer(highest(), _FURTHER), high)
            sizes = _largest(problem, tree, (low + 0 * tops, tops))
            # Further out, the tails are taken to fall at least half as fast as they have so far.
            weights = (seen.lost or absolute) ** ((_FURTHER - 1) / 2)
            far = 0.0 if seen.is_rough else _NOISE * seen.lost * float((weights * sizes).max())
            share = (absolute * float(sizes[0]) + far) / each
        worst = max(worst, share)
    return worst


def _enclosed(problem: Problem, tree: Tree, box: Box) -> Floats:
    least, most = enclosure(tree, ranges_in(problem.network, box))
    return np.broadcast_to(np.maximum(np.abs(least), np.abs(most)), box[0].shape[1:]).copy()


def _largest(problem: Problem, tree: Tree, box: Box) -> Floats:
    """|f| in each box. Where interval arithmetic gives no bound, as for 0/0, it is sampled."""
    sizes = _enclosed(problem, tree, box)
    for i in np.flatnonzero(~np.isfinite(sizes)):
        counts = problem.lattice.named(scattered(box[0][:, i], box[1][:, i]))
        values = evaluate(tree, {name: counts[name] for name in variables(tree)})
        sizes[i] = np.abs(np.nan_to_num(values)).max()
    return sizes


def scattered(low: Floats, high: Floats) -> Floats:
    """Counts on every scale within a box, many of them on its faces. Always the same ones."""
    shares = (1.6 * np.random.default_rng(0).random((low.size, _SAMPLES)) - 0.3).clip(0, 1)
    return np.asarray(low[:, None] + np.round((high - low + 1)[:, None] ** shares) - 1)
