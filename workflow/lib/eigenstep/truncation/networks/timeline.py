"""Cuts time into intervals on which the propensities of a network are smooth.

The parts of a formula that hold time alone go to the `Timeline` that serves one species. A switch
or a pulse in a part that also holds counts is searched for at the states that are held.
"""

import math
from typing import cast

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import (
    BRANCH_TIME,
    TIME,
    Tree,
    bound,
    nodes,
    parts_in,
    variables,
)
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.process import Process, Source
from eigenstep.processes.rate import Rate
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.time.breakpoints import Moment, branch_of, clear_of, first_change
from eigenstep.truncation.time.intervals import Timeline
from eigenstep.truncation.time.smooth_rates import is_gentle

_ANY_STATE = np.zeros(1)
_FINEST, _FINEST_START = 1e-13, 1e-30  # of t, and near t = 0 of the whole run


class NetworkTimeline:
    """Up to the time `end`, for these formulas; by default the propensities."""

    def __init__(self, lattice: Lattice, end: float, trees: list[Tree] | None = None) -> None:
        self._lattice, self._end = lattice, end
        self._trees = trees or [reaction.propensity for reaction in lattice.network.reactions]
        pure = dict.fromkeys(part for tree in self._trees for part in parts_in(tree, TIME))
        self._is_timed = bool(pure)
        channels = {index: Rate(part) for index, part in enumerate(pure, start=1)}
        process = Process(channels, None, {}, None, cast(Source, None))
        self._timeline = Timeline(process, end)
        mixed = [
            node
            for tree in self._trees
            for node in nodes(tree)
            if isinstance(node, tuple) and (names := variables(node)) & TIME and names - TIME
        ]
        self._branches = list(dict.fromkeys(filter(None, map(branch_of, mixed))))
        self._curved = [node for node in mixed if not _is_product(node) and not branch_of(node)]
        self._until, self._length = Moment(0.0), math.inf
        self._counts: tuple[StateSet, dict[frozenset[str], dict[str, Floats]]] | None = None

    @property
    def needs_states(self) -> bool:
        """Whether the intervals depend on the states that are held."""
        return bool(self._branches or self._curved)

    def finest(self, t: float) -> float:
        """An interval that is no longer than this is not divided."""
        return max(_FINEST * t, _FINEST_START * min(self._end, 1))

    @np.errstate(all="ignore")
    def next(self, now: Moment, until: float, states: StateSet) -> tuple[Moment, list[Tree]]:
        """Its end, and each formula as it is in that interval."""
        if not self._is_timed:
            return Moment(until), self._trees
        if self._until.t <= now.t:
            found = self._timeline.next(
                now, self._end, _ANY_STATE, self.finest(now.t), self._length
            )
            self._until = found.end
            self._length = math.inf if found.rates.is_constant else 4 * found.duration
            if self._timeline.breakpoints.crowd(now.t, _ANY_STATE) is not None:
                raise AccuracyError(
                    f"master: near t = {now.t:.9g} a rate changes faster than the digits of t can"
                    " follow. Make the pulse wider or earlier."
                )
        end = self._until if self._until.t <= until else Moment(until)
        for branch in self._branches:
            first, last = clear_of(now.t), end.t - (clear_of(end.t) - end.t)
            if first < last:
                cell, _ = first_change(branch, first, last, self._distinct(branch, states))
                end = Moment(cell[1]) if cell else end
        middle = {BRANCH_TIME: now.t + (end - now) / 2}
        for node in self._curved:
            tree, counts = bound(node, middle), self._distinct(node, states)
            while not is_gentle(tree, now.t, end.t, counts) and end - now > self.finest(now.t):
                end = Moment(now.t + (end - now) / 2)
        return end, [bound(tree, middle) for tree in self._trees]

    def _distinct(self, tree: Tree, states: StateSet) -> dict[str, Floats]:
        """The values that the counts in a formula take together."""
        if not self._counts or self._counts[0] is not states:
            self._counts = states, {}
        names, known = frozenset(variables(tree) - TIME), self._counts[1]
        if names not in known:
            counts = self._lattice.named(self._lattice.counts(states.points()))
            points = np.array([counts[name] for name in sorted(names)])
            distinct = StateSet.of(points, np.zeros((1, len(names)), dtype=np.int64)).points()
            known[names] = dict(zip(sorted(names), distinct, strict=True))
        return known[names]


def _is_product(node: tuple[object, ...]) -> bool:
    """Whether the operation adds nothing to how its operands change in time."""
    is_quotient = node[0] == "divide" and len(variables(cast(Tree, node[2])) & TIME) == 0
    return is_quotient or node[0] in ("add", "subtract", "multiply", "negative", "positive")
