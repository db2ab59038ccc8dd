"""The law that a network without time tends to, by GTH elimination on ever better sets of states.

A set is enough when almost nothing leaks on the way to its closed classes or from within them, and
the law in each class is the same from every well that the survey finds. The error is an estimate,
unless the closed classes are finite.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep.chains.classes import Ending, ending, unmixed
from eigenstep.chains.sparse_gth.elimination import SparseFactors
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.networks import fluid
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import state_text
from eigenstep.processes.networks.reach import extent
from eigenstep.processes.networks.routes import is_near, route
from eigenstep.solvers.networks.integration import Law
from eigenstep.solvers.networks.relaxation import relaxed
from eigenstep.truncation.networks.sequence import TRICKLE, Sequence, TooDense
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.survey import Survey, survey

DEPTH = 1e-18  # of the jumps, the share that may leak from a closed class
_MIXED = 1e-12  # the 1-norm by which the laws from two starts may differ
_ON_THE_WAY = 1e3  # times the depth, for what may leak before a closed class is entered
_MARGIN = 1e-2  # a new set aims this far below what is allowed
_LARGE = 30_000  # states; beyond them the survey is asked whether more can help
_HEAVIEST = 3  # closed classes from which routes to the wells are searched
_MOST_ROUTES = 40


@dataclass(frozen=True)
class Limit:
    law: Law
    classes: int  # that are closed and hold probability


def limit(lattice: Lattice, what: str, depth: float = DEPTH) -> Limit:
    """From the network's own start. `what` names it in messages."""
    search = _Search(lattice, what, depth)
    try:
        return search.run()
    except TooDense:
        if (law := relaxed(lattice, search.survey)) is None:
            raise
        return Limit(law, 1)


def stationary(lattice: Lattice, depth: float = DEPTH) -> Law:
    if (found := limit(lattice, "stationary distribution", depth)).classes > 1:
        raise InputError(
            f"there is no single stationary distribution: the network can end in {found.classes:,}"
            " or more closed classes of states. For the chance of each, see first_passage,"
            " expectation at t = inf, or probabilities at a late time."
        )
    return found.law


class _Search:
    def __init__(self, lattice: Lattice, what: str, depth: float) -> None:
        self._lattice, self._depth = lattice, depth
        self._sets = Sequence(
            lattice, StateSet.of(lattice.start, lattice.steps), lattice.rates, what
        )
        self._wells: list[Floats] = []  # as points, each of which is pinned
        self._tried: set[tuple[int, bytes]] = set()

    @cached_property
    def survey(self) -> Survey:
        return survey(self._lattice)

    def run(self) -> Limit:
        sets, leaks = self._sets, [np.inf, np.inf]
        while True:
            factors, start = sets.factors(), sets.on_states(self._lattice.start)
            found = ending(sets.chain, factors, TRICKLE, start)
            sets.require_sound(found.law)
            classes = np.unique(sets.chain.labels[found.law > 0]).size
            is_large, lost = sets.states.size > _LARGE, found.lost
            arrives = lost <= _ON_THE_WAY * self._depth
            leaks.append(max(lost, found.leaking))
            if is_large and leaks[-1] > leaks[-3] / 2 and self.survey.escapes.size:
                self._refuse_if_reached(start > 0, "probability keeps leaving every truncation")
            is_deep = classes > 0 and found.leaking <= self._depth
            is_surveyed = arrives and not found.leaking
            if not is_surveyed and (is_large or (is_deep and arrives)):
                if self._add_routes(found, start):
                    sets.take_pinned()
                    continue
                is_surveyed = True
            if is_large and not arrives and is_surveyed and self._is_only_end(found):
                # It ends in this class whichever way it goes, so the way need not be held.
                first = found.closed & (np.cumsum(found.closed) == 1)
                mode = found.law == found.law.max() if found.law.any() else first
                found = ending(sets.chain, factors, TRICKLE, mode / mode.sum())
                arrives, is_deep, classes = True, found.leaking <= self._depth, 1
            gap, visits = self._unmixed(factors, found)
            if arrives and is_deep and is_surveyed and gap <= _MIXED:
                if found.leaking:
                    self._refuse_escapes(found)
                held, lost = found.law > 0, _ON_THE_WAY * (found.leaking + self._depth * is_large)
                lost += found.lost
                law = Law(sets.states.part(held), found.law[held], _MIXED + lost, _MIXED, lost)
                return Limit(law, classes)
            if is_deep and gap > _MIXED and not found.leaking:
                raise AccuracyError(
                    f"the {sets.what} has wells between which the network moves too rarely for a"
                    " float. Use a smaller system."
                )
            depth = self._depth
            if gap > _MIXED and found.leaking:
                depth = min(depth, found.leaking * _MIXED / gap)
            weights = (found.within + visits) / depth + found.on_the_way / (
                _ON_THE_WAY * self._depth
            )
            sets.improve(weights, _MARGIN)

    def _unmixed(self, factors: SparseFactors, found: Ending) -> tuple[float, Floats]:
        """The largest gap from a well or from all states alike, and the visits on the way."""
        sets = self._sets
        worst, visits = (
            unmixed(sets.chain, factors, found, np.ones(sets.states.size))[0],
            0.0 * found.law,
        )
        for well in self._wells:
            gap, own = unmixed(sets.chain, factors, found, sets.on_states(well[:, None]))
            worst, visits = max(worst, gap), visits + own * (gap > _MIXED)
        return worst, visits

    def _add_routes(self, found: Ending, start: Floats) -> bool:
        """To each well and back, from the start and from the heaviest closed classes."""
        sets, lattice, labels = self._sets, self._lattice, self._sets.chain.labels
        weights, added = np.bincount(labels, found.law), False
        heaviest = [labels == k for k in np.argsort(-weights)[:_HEAVIEST] if weights[k] > 0]
        for origin in [*heaviest, start > 0]:
            likeliest = np.flatnonzero(origin)[[found.law[origin].argmax()]]
            low, high = box = extent(lattice, sets.states.points(likeliest))
            for index, well in enumerate(self.survey.wells.T):
                key = index, np.array(box).tobytes()
                if key in self._tried or not is_near(np.clip(well[:, None], low, high), well)[0]:
                    continue
                self._tried.add(key)
                there = sets.route(sets.nearest(well, origin), well)
                end = there[:, -1]
                if there.shape[1] > 1:
                    back = sets.route(end, sets.counts[:, likeliest[0]])
                    sets.pin(np.hstack([there, back]))
                    added = True
                sets.pin(end[:, None])
                self._wells.append(end)
        if len(self._wells) > _MOST_ROUTES * (1 + _HEAVIEST):
            raise AccuracyError(
                f"the {sets.what}, if there is one, depends on more than {_MOST_ROUTES} places"
                " where the rate equations are at rest. Set max_state, or use simulate."
            )
        return added

    def _is_only_end(self, found: Ending) -> bool:
        """Whether there is one closed class, which every well leads to, and no escape."""
        sets, chain = self._sets, self._sets.chain
        if np.unique(chain.labels[found.closed]).size != 1 or self.survey.escapes.size:
            return False
        for well in self._wells:
            if not found.closed[sets.states.index(well[:, None])[0]]:
                goal = sets.nearest(self._lattice.counts(well[:, None])[:, 0], found.closed)
                way = sets.route(well, self._lattice.counts(goal[:, None])[:, 0])
                if (way[:, -1] != goal).any():
                    return False
        return True

    def _refuse_escapes(self, found: Ending) -> None:
        """If they escape even from the likeliest state, the rate equations say nothing here."""
        mode = self._sets.states.points(found.law.argmax(0, keepdims=True))
        if self.survey.escapes.size and not fluid.fates(self._lattice, mode).escaped[0]:
            self._refuse_if_reached(found.law > 0, "it gets there in the end")

    def _refuse_if_reached(self, origin: np.typing.NDArray[np.bool_], why: str) -> None:
        sets, lattice = self._sets, self._lattice
        for goal in self.survey.escapes.T[: _MOST_ROUTES // 4]:
            way = route(lattice, lattice.rates, sets.nearest(goal, origin), goal)
            if way is None or fluid.fates(lattice, way[:, -1:]).escaped[0]:
                where = state_text(dict(zip(lattice.network.species, goal, strict=True)))
                raise InputError(
                    f"there is no {sets.what}: from {where} the rate equations grow without bound,"
                    f" and {why}. Ask for finite times, or set max_state. For the chance of dying"
                    " out, see first_passage."
                )
