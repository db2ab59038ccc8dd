"""The questions that a finite state projection checks. Each returns values and their errors.

An error is absolute, and a bound or an estimate. Both are NaN where the answer would take more
than `work`, in units of about 2 ns, or cannot be vouched for. `start` is a count, a law of
counts, counts by species, or "stationary".
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.conditions import States, condition
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.naming import parse_with
from eigenstep.processes.formulas.tree import TIME, Tree, variables
from eigenstep.processes.networks import conditions as network_conditions
from eigenstep.processes.networks.description import formula_in
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.solvers.fsp import drift, linear
from eigenstep.solvers.fsp.box import Box, first_corners, grown
from eigenstep.solvers.fsp.budget import Budget
from eigenstep.solvers.fsp.model import Model, Start, at, cost_of, is_timed
from eigenstep.solvers.fsp.transient import DROPPED, laws
from eigenstep.tolerances import SMALLEST

NAME = "fsp"

Answer = tuple[Floats, Floats]

_AIM, _USELESS = 1e-10, 1e-5  # errors, as shares of a value's scale
_REACH = 10  # times the box: how far out an unbounded formula is taken to matter


@dataclass(frozen=True)
class _Found:
    """On one box."""

    values: Floats
    errors: Floats  # of the arithmetic
    truncation: Floats  # the error that a larger box would lessen
    leaks: Floats  # by face
    scale: Floats | float = 1.0


def probabilities(
    process: Process | Network,
    start: Start,
    grid: Mapping[str, ArrayLike],
    times: ArrayLike,
    work: float,
) -> Answer:
    """Shape (times, *axes), with an axis for each species of the grid. Others are summed over."""
    names = list(grid) if isinstance(process, Network) else ["n"]
    axes = [np.unique(np.asarray(counts), return_inverse=True) for counts in grid.values()]
    distinct, order = np.unique(np.asarray(times, dtype=float), return_inverse=True)
    shape, budget = [counts.size for counts, _ in axes], Budget(work)

    def solve(box: Box) -> _Found:
        budget.spend(20 * distinct.size * math.prod(shape))
        asked, cell = np.ones(box.size, dtype=bool), np.zeros(box.size, dtype=int)
        for name, (counts, _) in zip(names, axes, strict=True):
            asked &= np.isin(box.counts[name], counts)
            cell = cell * counts.size + counts.searchsorted(box.counts[name])

        def sums(rows: Floats) -> Floats:
            table = [np.bincount(cell[asked], p[: box.size][asked], math.prod(shape)) for p in rows]
            return np.reshape(table, (-1, math.prod(shape))) + 0 * rows[:, :1]

        first, missing, leaks = _first_law(box, budget)
        found = laws(box, first, distinct, 0.0, budget)
        sinks = np.abs(found.values[:, box.size : -2])
        errors = sums(found.errors) + found.noise + _rounding(box)
        lost = missing + sinks.sum(axis=1, keepdims=True)
        return _Found(sums(found.values), errors, lost, leaks + np.fmax.reduce(sinks))

    size = (distinct.size, math.prod(shape))
    answer = _refined(process, start, names, 0.0, distinct.max(initial=0), solve, size, budget)
    cells = np.ix_(order, *(index for _, index in axes))
    return answer[0].reshape(-1, *shape)[cells], answer[1].reshape(-1, *shape)[cells]


def expectation(
    process: Process | Network,
    start: Start,
    formula: str,
    times: ArrayLike,
    work: float,
    average: bool = False,
) -> Answer:
    """E formula at each time, or its average over the time from 0. The time inf gives the limit."""
    if isinstance(process, Network):
        f = formula_in(formula, process.species, process.parameters, "formula")
    else:
        parsed = parse_with(formula, process.parameters, "formula", process.species[0])
        f = parsed.given(process.parameters)
    distinct, order = np.unique(np.asarray(times, dtype=float), return_inverse=True)
    finite, budget = distinct[distinct < math.inf], Budget(work)
    answer = np.full((2, distinct.size), np.nan)
    if finite.size < distinct.size and not (process.depends_on_time or is_timed(f)):
        budget.reserve = work / 2 if finite.size else 0.0
        answer[:, -1:] = _in_the_limit(process, start, f, budget)
    budget.reserve = 0.0
    answer[:, : finite.size] = _at_times(process, start, f, 0.0, finite, average, budget)
    return answer[0, order], answer[1, order]


def cdf(
    process: Process | Network,
    start: Start,
    target: States,
    avoid: States | None,
    times: ArrayLike,
    work: float,
) -> Answer:
    """The probability of having reached the target by each time, before any state to avoid."""
    goal, stop = _ends(process, target, avoid)
    distinct, order = np.unique(np.asarray(times, dtype=float), return_inverse=True)
    finite, answer = distinct[distinct < math.inf], np.empty((2, distinct.size))
    if finite.size < distinct.size:
        work /= 2 if finite.size else 1
        answer[:, -1] = np.array(passage(process, start, target, avoid, work))[:, 0]
    answer[:, : finite.size] = _at_times(process, start, goal, stop, finite, False, Budget(work))
    return answer[0, order], answer[1, order]


def passage(
    process: Process | Network, start: Start, target: States, avoid: States | None, work: float
) -> Answer:
    """The probability of arriving, and the mean and variance of the time given that it does."""
    (goal, stop), budget = _ends(process, target, avoid), Budget(work)

    def solve(box: Box) -> _Found:
        first, missing, leaks = _first_law(box, budget)
        rates, leaves = box.rates()(0.0) * ~box.stopped[box.source], box.goal >= box.size
        # A jump out of the box is barred, unless the path is unlikely ever to come back.
        escapes = box.open.any() and drift.escapes(box, budget)
        jumps = linear.jump_matrix(box, rates * (escapes | ~leaves))
        (labels, closed), hits = linear.classes(jumps), np.zeros(box.nodes)
        hits[: box.size] = at(goal, box.counts)
        stay, longest = linear.occupation(box, jumps, ~closed, budget)
        # Row k is the integral of tᵏ times the probability of a state.
        visits = np.array([once := stay(first), twice := stay(once), 2 * stay(twice)])
        ends = (first + once @ jumps) * closed
        moments = np.array([ends @ hits, *(visits[1:] @ (jumps @ hits))])
        exits = np.bincount(box.source, rates * leaves, box.nodes)
        held = np.bincount(labels, ends)[labels]  # by classes that only the bars have closed
        leaks = leaks + box.by_face(rates * once[box.source] + (rates > 0) * held[box.source])
        lost = visits @ exits + np.array([missing + held @ (exits > 0), 0, 0])
        if escapes:  # those that leave, and would arrive if they were put back
            lost = np.array([missing + drift.TAIL * stay(once * exits) @ jumps @ hits, 0, 0])
        # After that, a path is taken to need far more than the longest mean time in the box.
        powers = np.array([1, 1, 2]) * (drift.TAIL * longest) ** np.arange(3.0)
        if box.open.any():
            lost = np.array([1, 1, 2]) * (np.array([0, *lost[1:]]) + lost[0] * powers)
            if not (lost[0] < _USELESS and (escapes or drift.returns(box, 0.0, budget))):
                lost[1:] = np.inf
        mean, square = moments[1:] / moments[0]
        values = np.array([moments[0], mean, square - mean**2])

        def spread(errors: Floats) -> Floats:
            """From the errors of the three moments to those of the values."""
            of_mean, of_square = (errors[1:] + errors[0] * np.array([mean, square])) / moments[0]
            return np.array([errors[0], of_mean, of_square + (2 * mean + of_mean) * of_mean])

        underflow = SMALLEST * powers * (longest > 0)
        errors = spread((linear.ROUNDING + _rounding(box)) * moments + underflow)
        return _Found(values, errors, spread(lost), leaks, np.abs(values) + 1e-200)

    if process.depends_on_time:
        return np.full(3, np.nan), np.full(3, np.nan)
    return _refined(process, start, variables(stop), stop, math.inf, solve, (3,), budget)


def _ends(process: Process | Network, target: States, avoid: States | None) -> tuple[Tree, Tree]:
    """Formulas that are 1 on the target, and on it or the states to avoid; 0 elsewhere."""

    def tree(states: States, key: str) -> Tree:
        if isinstance(process, Network):
            return ("not_equal", network_conditions.condition(states, process, key).tree, 0.0)
        return ("not_equal", condition(states, process, key).tree, 0.0)

    goal = tree(target, "target")
    return goal, goal if avoid is None else ("maximum", goal, tree(avoid, "avoid"))


def _at_times(
    process: Process | Network,
    start: Start,
    f: Tree,
    stop: Tree,
    times: Floats,
    average: bool,
    budget: Budget,
) -> Answer:
    def solve(box: Box) -> _Found:
        first, missing, leaks = _first_law(box, budget)
        found = laws(box, first, times, f if average else 0.0, budget)
        moments = times if is_timed(f) else times[:1]
        budget.spend(moments.size * cost_of([f], box.size))
        p, weights = found.values[:, : box.size], np.array([at(f, box.counts, t) for t in moments])
        weights = np.where(np.isfinite(weights) | (p != 0), weights, 0)
        values, sizes = (p * weights).sum(axis=1), np.abs(p * weights).sum(axis=1)
        errors = (found.errors[:, : box.size] * np.abs(weights)).sum(axis=1)
        if average:
            later, (gain, loss) = times > 0, found.values[:, -2:].T / times
            values, sizes = np.where(later, [gain - loss, gain + loss], [values, sizes])
            errors = np.where(later, found.errors[:, -2:].sum(axis=1) / times, errors)
        sinks = np.abs(found.values[:, box.size : -2])
        lost = missing + sinks.sum(axis=1) + DROPPED
        truncation = _weighted(box, f, lost, times, budget)
        values[(lost < 2 * DROPPED) & (truncation == np.inf)] = np.nan
        errors += (found.noise + _rounding(box)) * (1 + sizes)
        return _Found(values, errors, truncation, leaks + np.fmax.reduce(sinks), 1 + sizes)

    read = variables(f) | variables(stop)
    return _refined(process, start, read, stop, times.max(initial=0), solve, times.shape, budget)


def _in_the_limit(process: Process | Network, start: Start, f: Tree, budget: Budget) -> Answer:
    def solve(box: Box) -> _Found:
        law, missing, leaks = _limit_law(box, budget)
        terms = np.where(law[: box.size] > 0, law[: box.size] * at(f, box.counts), 0)
        size = 1 + np.abs(terms).sum(keepdims=True)
        truncation = _weighted(box, f, np.array([missing]), np.zeros(1), budget)
        errors = 3 * linear.ROUNDING * size
        return _Found(terms.sum(keepdims=True), errors, truncation, leaks, size)

    return _refined(process, start, variables(f), 0.0, math.inf, solve, (1,), budget)


def _limit_law(box: Box, budget: Budget) -> tuple[Floats, float, Floats]:
    """The law, an estimate of the probability that it misplaces, and the leaks by face."""
    law, leaks = linear.limit(box, budget)
    if not box.open.any():
        return law, 0.0, leaks
    missing = drift.TAIL * leaks.sum() + 1e-300
    return law, missing if missing < _USELESS and drift.returns(box, 0.0, budget) else 1.0, leaks


def _first_law(box: Box, budget: Budget) -> tuple[Floats, float, Floats]:
    if box.model.is_stationary:
        return _limit_law(box, budget)
    return box.first, 0.0, np.zeros(box.corners.size)


def _rounding(box: Box) -> float:
    """Of the first law, and of the rates."""
    return 3 * linear.ROUNDING if box.model.is_stationary else 1e-13


def _weighted(box: Box, f: Tree, lost: Floats, times: Floats, budget: Budget) -> Floats:
    """How much of E f the lost probability can hold at each time. A bound, if f is bounded."""

    def largest(tops: Mapping[str, float | Floats]) -> Floats:
        ranges = {name: (np.float64(0), top + 0 * times) for name, top in tops.items()}
        bounds = enclosure(f, ranges | dict.fromkeys(TIME, (0 * times, times)))
        return np.asarray(np.maximum(np.abs(bounds[0]), np.abs(bounds[1])) + 0 * times)

    if not box.open.any():
        return 0 * lost
    if np.isfinite(bound := largest(box.model.tops)).all() or not (lost < _USELESS).any():
        return np.nan_to_num(2 * bound, nan=np.inf, posinf=np.inf) * lost
    reach, side = drift.reach(box, times, budget), 1 + max(x.max() for x in box.counts.values())
    if reach.max() > 10 * side and drift.returns(box, box.end, budget):
        reach = 0 * times
    reach = _REACH * np.maximum(reach, side)
    bound = largest({name: np.minimum(top, reach) for name, top in box.model.tops.items()})
    if not np.isfinite(bound).all():  # intervals cannot bound a formula like A/(A + B)
        points = np.vstack([box.points, drift.outside(box)])
        counts, far = box.model.counts(points)[0], points.max(axis=1)
        budget.spend(times.size * cost_of([f], far.size))
        for row in np.flatnonzero(~np.isfinite(bound) & (reach <= max(far.max(), 1e8))):
            bound[row] = np.fmax.reduce(np.abs(at(f, counts, times[row]))[far <= reach[row]])
    return np.nan_to_num(2 * bound, nan=np.inf, posinf=np.inf) * lost


@np.errstate(all="ignore")
def _refined(
    process: Process | Network,
    start: Start,
    read: list[str] | set[str],
    stop: Tree,
    end: float,
    solve: Callable[[Box], _Found],
    shape: tuple[int, ...],
    budget: Budget,
) -> Answer:
    """The best of the answers on ever larger boxes, until they suffice or the budget is spent."""
    values, errors = np.full(shape, np.nan), np.full(shape, np.nan)
    with contextlib.suppress(AccuracyError, InputError):
        model = Model(process, start, read)
        corners = first_corners(model, from_zero=model.is_stationary or end == math.inf)
        while values.size:
            box = Box(model, corners, end if end < math.inf else 0.0, stop, budget)
            found = solve(box)
            total = found.errors + found.truncation
            better = (total <= _USELESS * found.scale) & ~(total > errors)
            better &= np.isfinite(found.values)
            values[better], errors[better] = found.values[better], total[better]
            # What is NaN here is undefined or unaffordable, and no larger box will help.
            settled = (found.truncation <= _AIM * found.scale) & (found.errors < np.inf)
            if not box.open.any() or (settled | np.isnan(found.values)).all():
                break
            corners = grown(box, found.leaks)
    return values, errors
