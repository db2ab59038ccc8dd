"""The law that a network without time tends to, by GTH elimination on ever better sets of states.

A set is enough when almost nothing leaks on the way to its closed classes or from within them, and
the law in each class is the same from every well that the survey finds. The error is an estimate,
unless the closed classes are finite.

If the way is long but every well leads to the same state, the search starts again from there.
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
from eigenstep.truncation.networks.restriction import TooManyStates
from eigenstep.truncation.networks.sequence import TRICKLE, Sequence, TooDense
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.survey import Survey, survey

LIMIT = "limiting distribution"  # as messages call it
DEPTH = 1e-18  # of the jumps, the share that may leak from a closed class
_MIXED = 1e-12  # the 1-norm by which the laws from two starts may differ
_ROUNDED = 1e-11  # the share by which rounding may change a probability in those laws
_ON_THE_WAY = 1e3  # times the depth, for what may leak before a closed class is entered
_MARGIN = 1e-2  # a new set aims this far below what is allowed
_LARGE = 30_000  # states; beyond them the survey is asked whether more can help
_STALLED = 0.1  # a leak above this share of that two sets before is not falling
_HEAVIEST = 3  # closed classes from which routes to the wells are searched
_MOST_ROUTES = 40
_FAR = 100  # jumps of a way that is worth skipping
_NEAR = 20  # last states of a route, around which other ends are looked for


@dataclass(frozen=True)
class Limit:
    law: Law
    classes: int  # that are closed and hold probability


def limit(lattice: Lattice, what: str, depth: float = DEPTH, rough: bool = False) -> Limit:
    """From the network's own start. `what` names it in messages.

    If `rough`, it is taken on trust that a small set which hardly leaks has no well outside it.
    """
    try:
        return _Search(lattice, what, depth, rough=rough).limit()
    except TooManyStates as error:
        message = str(error)  # without its traceback, which holds the states
    raise AccuracyError(message)


def stationary(lattice: Lattice, depth: float = DEPTH, rough: bool = False) -> Law:
    if (found := limit(lattice, "stationary distribution", depth, rough)).classes > 1:
        raise InputError(
            f"there is no single stationary distribution: the network can end in {found.classes:,}"
            " or more closed classes of states. For the chance of each, see first_passage,"
            " expectation at t = inf, or probabilities at a late time."
        )
    return found.law


class _Search:
    def __init__(
        self, lattice: Lattice, what: str, depth: float, may_skip: bool = True, rough: bool = False
    ) -> None:
        self._lattice, self._depth, self._may_skip, self._rough = lattice, depth, may_skip, rough
        self._sets = Sequence(
            lattice, StateSet.of(lattice.start, lattice.steps), lattice.rates, what
        )
        self._wells = lattice.start[:, :0]  # as points, each of which is pinned
        self._tried: set[tuple[int, bytes]] = set()

    @cached_property
    def survey(self) -> Survey:
        return survey(self._lattice)

    def limit(self) -> Limit:
        try:
            return self._by_elimination()
        except TooDense:
            # In two dimensions, a law that is too wide for the factors takes too long to settle.
            if len(self._lattice.free) < 3 or not (law := relaxed(self._lattice, self.survey)):
                raise
            return Limit(law, 1)

    def _by_elimination(self) -> Limit:
        sets, leaks = self._sets, [np.inf, np.inf]
        while True:
            factors, start = sets.factors(), sets.on_states(self._lattice.start)
            wells = sets.on_states(self._wells)
            found = ending(sets.chain, factors, TRICKLE, start, wells)
            sets.require_sound(found.law)
            classes = np.unique(sets.chain.labels[found.law > 0]).size
            is_large, arrives = sets.states.size > _LARGE, found.lost <= _ON_THE_WAY * self._depth
            is_deep = classes > 0 and found.leaking <= self._depth
            # A class that drifts away is left after a number of jumps that grows with its size.
            leaks.append(max(found.lost, found.leaking * sets.states.size))
            is_stalled = leaks[-1] > _STALLED * leaks[-3] and not (arrives and is_deep)
            if is_large and is_stalled and self.survey.escapes.size:
                self._refuse_if_reached(start > 0, "probability keeps leaving every truncation")
            if not arrives and (is_large or wells.any()) and (only := self._only_end()):
                return only
            if arrives and found.leaking and (is_large or (is_deep and not self._rough)):
                self._refuse_escapes(found)
                if self._add_routes(found, start):
                    sets.take_pinned()
                    continue
            gap, misplaced, visits = self._unmixed(factors, found)
            beyond = self._beyond(factors, found, wells)
            if arrives and is_deep and gap <= _MIXED and not beyond.any():
                held, lost = found.law > 0, found.lost + misplaced + _ON_THE_WAY * found.leaking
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
            on_the_way = found.on_the_way / (_ON_THE_WAY * self._depth)
            sets.improve((found.within + visits + beyond) / depth + on_the_way, _MARGIN)

    def _unmixed(self, factors: SparseFactors, found: Ending) -> tuple[float, float, Floats]:
        """The largest gap from a well or from all states alike, and the visits on the way.

        Between them is the part of the gaps that rounding does not explain. It is tiny, but may be
        large beside the weight of a light well.
        """
        sets, visits = self._sets, np.zeros(found.law.size)
        most = unmixed(sets.chain, factors, found, np.ones(sets.states.size))[0]
        worst = most.sum()
        for well in self._wells.T:
            start = sets.on_states(well[:, None])
            if start @ (found.closed * sets.total):
                gaps, own = unmixed(sets.chain, factors, found, start)
                worst, most = max(worst, gaps.sum()), np.maximum(most, gaps)
                visits += own * (gaps.sum() > _MIXED)
        return float(worst), float((most - _ROUNDED * found.law).clip(0).sum()), visits

    def _beyond(self, factors: SparseFactors, found: Ending, wells: Floats) -> Floats:
        """The visits from the wells that a class leads to, so that it only seems closed."""
        if (wells := wells * ~found.closed).any() and found.closed.any():
            wells = wells * self._sets.chain.reachable(np.flatnonzero(found.closed))
            return factors.solve(wells) * self._sets.total
        return 0 * wells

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
                self._wells = np.column_stack([self._wells, end])
        if self._wells.shape[1] > _MOST_ROUTES * (1 + _HEAVIEST):
            raise AccuracyError(
                f"the {sets.what}, if there is one, depends on more than {_MOST_ROUTES} places"
                " where the rate equations are at rest. Set max_state, or use simulate."
            )
        return added

    def _only_end(self) -> Limit | None:
        """The limit from a state that every well leads to, unless another end lies beside it."""
        may_skip, self._may_skip, lattice = self._may_skip, False, self._lattice
        if not may_skip or self.survey.escapes.size or (way := self._way_to_end()) is None:
            return None
        if way.shape[1] < _FAR and self._leads(way[:, -1], way[:, 0]):
            return None  # it is the end that is wide, not the way
        near = Sequence(lattice, StateSet.of(way[:, -_NEAR:], lattice.steps), lattice.rates, "")
        near.improve(np.ones(near.states.size), DEPTH)
        for states in near.chain.closed_classes:
            is_end = not near.chain.leak[states].any()
            if is_end and not self._leads(way[:, -1], near.states.points(states[:1])[:, 0]):
                return None
        moved = Lattice(lattice.network.starting_from(lattice.state(way[:, -1])))
        found = _Search(moved, self._sets.what, self._depth, may_skip=False).limit()
        return found if found.classes == 1 else None

    def _way_to_end(self) -> Floats | None:
        """From the start to a well that all the others lead to."""
        lattice, found = self._lattice, None
        for well in self.survey.wells.T:
            if (way := route(lattice, lattice.rates, lattice.start[:, 0], well)) is None:
                return None
            if found is None:
                found = way
            elif not self._leads(way[:, -1], found[:, -1]):
                if not self._leads(found[:, -1], way[:, -1]):
                    return None
                found = way
        return found

    def _leads(self, start: Floats, end: Floats) -> bool:
        """Whether a route is found from one point to exactly another."""
        lattice = self._lattice
        way = route(lattice, lattice.rates, start, lattice.counts(end[:, None])[:, 0])
        return way is not None and bool((way[:, -1] == end).all())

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
