"""The probability of reaching a target, and the mean and variance of the time given that.

Each comes from GTH elimination on ever better sets of states. The probability that leaks from a set
bounds the error of the first. For the moments it is weighed by the longest time that is left from
any state held, far wells included, so their errors are estimates.

Where paths escape to infinity the leak never falls. If the rate equations carry the leaking states
away without meeting the target, and no fluctuation of the other counts can meet it out there, each
counts only by its own chance of still arriving. Two sets in a row then have to agree.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.classes import leading_to
from eigenstep.chains.sparse_gth.elimination import SparseFactors
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.networks import fluid
from eigenstep.processes.networks.conditions import Condition
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import may_hold, reachable_box, solves_state_equation
from eigenstep.solvers.networks.problem import Problem
from eigenstep.tolerances import AGREEMENT, SMALLEST
from eigenstep.truncation.networks.sequence import TRICKLE, Sequence
from eigenstep.truncation.networks.survey import SMALL, Survey, survey

NAMES = ("probability of arriving", "mean passage time", "variance of the passage time")
_UNSEEN = 10.0  # by which the time or the chance that is left may be larger outside the set
_MARGIN = 1e-2  # a new set aims this far below what is allowed
_FROM_A_WELL = 1e-3  # the share of the paths from a well that may leak
_STATIONARY_LOSS = 1e-26  # of a stationary start
_CANCELLING = 1e-3  # a variance below this share of the squared mean is summed jump by jump
_SAMPLED, _SWITCHED = 150, 20  # states that stand for all; and of those, for their neighbours
_VANISHING = 1e-100  # a share that no error of its estimate makes matter
_PIECES = 32  # of a step of the rate equations, each of which is tested for the target
_GROWN = fluid.ESCAPED / 1000  # a count that follows the rate equations, when another has escaped
_BLUR = 1e-3  # its relative spread there, at ten times that of a Poisson count
_ESCAPING = 3000  # states; if much still leaks from this many, paths may escape


@dataclass(frozen=True)
class _Solution:
    """On one set of states."""

    values: Floats  # the probability, the mean and the variance
    excess: Floats  # the error of each, as a multiple of what is allowed
    leaked: float  # as it counts
    visits: Floats  # to each state, likewise
    from_wells: Floats  # the visits from the wells whose paths leak too often
    is_never: bool  # no path leads to the target, or out of the set
    stuck: Floats  # for each value, about the share that the trickle takes from it


class Passage:
    """Of a network without time. `problem.stop` holds at the target and at the states to avoid."""

    def __init__(self, problem: Problem, target: Condition) -> None:
        self._problem, self._target, self._lattice = problem, target, problem.lattice
        self._unstopped = Lattice(problem.network)
        self._start = problem.start(_STATIONARY_LOSS)
        self._points = self._start.states.points()
        self._knows_dead, self._wells = False, list[Floats]()
        self._has_wells, self._escapes, self._may_escape = False, False, True
        self._sets = Sequence(self._lattice, self._start.states, self._rates, "first passage")
        self._solution: _Solution | None = None
        self._last: Floats = np.zeros(3)  # the values on the set before

    @cached_property
    def _survey(self) -> Survey:
        return survey(self._unstopped)

    @np.errstate(over="ignore")
    def value(self, order: int) -> float:
        self._sets.what, share = NAMES[order], 1.0
        while True:
            found = self._solution = self._solution or self._solved()
            if found.is_never:
                if order:
                    raise InputError(
                        f"there is no {NAMES[order]}: the network never reaches the target"
                        f" ({self._target.text}). Check target, avoid and initial."
                    )
                return 0.0
            excess = float(found.excess[: order + 1].max())
            needs_wells = order and found.leaked and not self._has_wells
            if excess <= 1 and not needs_wells and not (order and found.from_wells.any()):
                return self._checked(order, found)
            self._solution = None
            if needs_wells and excess <= 1:
                self._add_wells()
            elif not self._learn_dead(found):
                # Until the target is in the set, each set aims much deeper than the last.
                share = min(share, found.leaked * AGREEMENT)
                allowed = found.leaked / max(excess, 1e-6) if excess < math.inf else share
                visits = found.visits / max(allowed, 1e-300) + bool(order) * found.from_wells
                self._require_start(allowed, order)
                self._sets.improve(visits, _MARGIN if allowed > SMALLEST else 0.0)

    def ceilings(self) -> Floats | None:
        """By species, counts beyond which paths escape and no longer arrive; None if none do."""
        self.value(0)
        return self._sets.counts.max(axis=1) if self._escapes else None

    def _checked(self, order: int, found: _Solution) -> float:
        value = float(found.values[order])
        self._require_start(found.values[0] * AGREEMENT, order)
        if not (found.stuck[: order + 1].max() <= AGREEMENT and math.isfinite(value)):
            raise AccuracyError(
                f"the {NAMES[order]} rests on chances or times outside the range that a float"
                " resolves. Bring the target nearer to the start, or use a smaller system."
            )
        return value if order else min(value, 1.0)

    def _require_start(self, allowed: float, order: int) -> None:
        if self._start.lost > allowed:
            raise AccuracyError(
                f"the {NAMES[order]} may rest on states that the stationary law, known to"
                f" {self._start.lost:.0e}, leaves out. Give `initial` as counts."
            )

    def _is_dead(self, points: Floats) -> NDArray[np.bool_]:
        """Whether the target is provably out of reach."""
        network = self._problem.network
        box = reachable_box(network, self._lattice.counts(points), quick=True)
        return ~may_hold(self._target.tree, network, box) | self._is_excluded

    @cached_property
    def _is_excluded(self) -> bool:
        """As by parity: no number of firings gives the counts that the target asks for."""
        counts = self._target.counts
        return bool(counts) and not solves_state_equation(self._unstopped, counts)

    def _rates(self, points: Floats) -> Floats:
        rates = self._lattice.rates(points)
        if self._knows_dead:
            rates[:, self._is_dead(points)] = 0
        return rates

    def _learn_dead(self, found: _Solution) -> bool:
        """The test is slow, so it is made at every state only once it has proved useful."""
        sets = self._sets
        if not self._knows_dead:
            leaking = _sampled(found.visits * (sets.chain.leak > 0))
            self._knows_dead = bool(self._is_dead(sets.states.points(leaking)).any())
            if self._knows_dead:
                sets.take_pinned()
                return True
        return False

    def _are_stopped(self, wells: Floats) -> NDArray[np.bool_]:
        """Whether all the states near each are in the target or to be avoided."""
        network, spread = self._problem.network, 2 * np.sqrt(wells)
        box = (wells - spread).clip(0).round(), (wells + spread).round()
        return ~may_hold(("equal", self._problem.stop or 0.0, 0.0), network, box)

    def _add_wells(self) -> None:
        sets, self._has_wells = self._sets, True
        wells = self._survey.wells
        for well in wells.T[~self._are_stopped(wells)]:
            there = sets.route(sets.nearest(well, self._is_reached & (sets.total > 0)), well)
            sets.pin(there)
            self._wells.append(there[:, -1:])
        sets.take_pinned()

    @np.errstate(all="ignore")
    def _solved(self) -> _Solution:
        sets, chain = self._sets, self._sets.chain
        hits = self._target.holds(self._lattice.named(sets.counts))
        is_open = leading_to(chain, hits | (chain.leak > 0))
        going = is_open & (sets.total > 0)
        factors = sets.factors(np.where(going, 0.0, 1.0))
        start = sets.on_states(self._points, self._start.values)
        time = factors.solve(start)
        sets.require_sound(time)
        self._is_reached = time > 0
        # By state: the chance of arriving, and the first two moments of the time on that event.
        h = factors.solve_transposed(hits.astype(float))
        first = factors.solve_transposed(h * going)
        second = 2 * factors.solve_transposed(first * going)
        p, means = float(start @ h), np.nan_to_num(first / h)
        mean, square = np.nan_to_num(np.array([start @ first, start @ second]) / p, posinf=np.inf)
        variance = square - mean**2
        if variance < _CANCELLING * mean**2:
            # The time so far plus the mean that is left is a martingale.
            i, j = chain.graph.sources, chain.graph.targets
            flows = time[i] * chain.matrix.data * h[j]
            variance = (flows @ (means[j] - means[i]) ** 2 + start * h @ (means - mean) ** 2) / p

        weights = self._weights(factors, start, time, h)
        leaked = float(time @ (chain.leak * weights))
        # The first two moments of the time at which a path leaks, on that event.
        later = factors.solve(time * going)
        early = np.array([later, 2 * factors.solve(later * going)]) @ (chain.leak * weights)
        left = _UNSEEN * np.array([means.max(), np.nan_to_num(second / h, posinf=np.inf).max()])
        errors = np.append(leaked, np.nan_to_num((early + leaked * left) * [1, 2], posinf=np.inf))
        errors[2] += leaked and 2 * mean * errors[1]
        excess = np.where(errors > 0, errors / (AGREEMENT * p * np.array([1, mean, variance])), 0)

        per_visit, from_wells = np.where(going, sets.total, 1), np.zeros(chain.size)
        for well in self._wells:
            own = factors.solve(sets.on_states(well)) * weights
            from_wells += own * per_visit * (own @ chain.leak > _FROM_A_WELL) / _FROM_A_WELL
        values, visits = np.array([p, mean, variance]), time * per_visit * weights
        longest = factors.solve_transposed(going.astype(float))[self._is_reached].max()
        stuck = TRICKLE * np.array([time @ going / p, longest, longest])
        if self._escapes and leaked > _VANISHING * p:  # the weights are a guess; two sets agree
            excess = np.maximum(
                excess, np.abs(self._last / values - 1).clip(0, 2 * AGREEMENT) / AGREEMENT
            )
        self._last = values
        excess = np.nan_to_num(excess, nan=np.inf, posinf=np.inf)
        return _Solution(values, excess, leaked, visits, from_wells, not start @ is_open, stuck)

    def _weights(self, factors: SparseFactors, start: Floats, time: Floats, h: Floats) -> Floats:
        """By state, how much a path that leaks from there counts."""
        sets, leaks, p = self._sets, time * self._sets.chain.leak, start @ h
        if self._may_escape and p and sets.states.size > _ESCAPING and leaks.sum() > AGREEMENT * p:
            self._may_escape = bool(self._survey.escapes.size)
            weights = np.minimum(_UNSEEN * h, 1)
            # Where only the edge of the set cuts off the target, a path keeps its last weight.
            kept = factors.solve((start + (time * weights) @ sets.chain.matrix) * (h == 0))
            weights = np.where(h > 0, weights, np.nan_to_num(kept / time))
            large = leaks * (leaks * weights < leaks / 1e6) * (leaks > AGREEMENT * p / leaks.size)
            if self._may_escape and large.any():
                self._may_escape = self._all_escape(sets.states.points(_sampled(large)))
            if self._may_escape:
                self._escapes = True
                return weights
        self._escapes = False
        return np.ones(h.size)

    def _all_escape(self, points: Floats) -> bool:
        """Also after a jump in a small count, which a path takes in the end however slow it is."""
        lattice, few = self._lattice, points[:, :: 1 + points.shape[1] // _SWITCHED]
        switches = (lattice.species_steps != 0) @ (lattice.counts(few) <= SMALL)
        jumps, states = np.nonzero(switches & (lattice.rates(few) > 0))
        points = np.hstack([points, few[:, states] + lattice.steps[jumps].T])
        ends = self._lattice.counts(points).copy()
        for step in fluid.steps(self._unstopped, points):
            ends[:, step.paths] = step.after
            way = np.linspace(step.before, step.after, _PIECES + 1, axis=1)
            low, high = np.minimum(way[:, 1:], way[:, :-1]), np.maximum(way[:, 1:], way[:, :-1])
            box = np.floor(low.clip(0) + 0.01), np.ceil(high.clip(0))
            if may_hold(self._target.tree, self._problem.network, box).any():
                return False
        return bool((ends.max(axis=0) >= fluid.ESCAPED).all()) and not self._may_stray(ends)

    def _may_stray(self, ends: Floats) -> bool:
        """Whether escaped paths could still arrive by the counts that have not grown.

        Those fluctuate for ever, and so take every value that they can, however rare it is.
        """
        network, ends = self._problem.network, ends.clip(0).round()
        low, high = reachable_box(network, np.minimum(ends, limits.STATE), quick=True)
        grown = ends >= _GROWN
        low = np.where(grown, (1 - _BLUR) * ends, low)
        high = np.where(grown, (1 + _BLUR) * ends, np.minimum(high, _GROWN))
        return bool(may_hold(self._target.tree, network, (low, high)).any())


def _sampled(weights: Floats) -> np.typing.NDArray[np.intp]:
    """The heaviest states, and others evenly by rank."""
    order = np.argsort(-weights)[: np.count_nonzero(weights)]
    return np.union1d(order[:_SAMPLED], order[:: 1 + order.size // _SAMPLED])
