"""The states of a network as points of a lattice, with one coordinate for each free species.

Every conserved sum fixes one species given the others, and so removes a coordinate.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.faults import is_faulty
from eigenstep.processes.formulas.tree import Tree, at_time, variables
from eigenstep.processes.networks.network import Network
from eigenstep.tolerances import LARGEST_RATE


class Lattice:
    """Points have the shape (free species, states), and counts (species, states), as floats."""

    def __init__(self, network: Network, varied: Collection[str] = ()) -> None:
        """No sum is taken as fixed that holds one of the `varied` species."""
        self.network, species = network, network.species
        self.changes = np.array(
            [[each.change.get(name, 0) for name in species] for each in network.reactions],
            dtype=np.int64,
        ).reshape(-1, len(species))
        units = np.eye(len(species), dtype=np.int64)[[species.index(name) for name in varied]]
        self.free, self._weights, self._divisor = _basis(np.vstack([self.changes, units]))
        self._origin = np.array([[network.initial[name]] for name in species], dtype=float)
        self.start = self._origin[self.free]
        # Reactions with the same change are one kind of jump, and `jump_of` says which.
        self.species_steps, jump_of = np.unique(self.changes, axis=0, return_inverse=True)
        self.jump_of: Integers = jump_of.ravel()
        self.steps = self.species_steps[:, self.free]
        self.ceilings = np.array([[network.max_state.get(name, math.inf)] for name in species])

    @property
    def embedding(self) -> Floats:
        """The derivative of the counts by the coordinates."""
        return self._weights / self._divisor

    def counts(self, points: Floats) -> Floats:
        if len(self.free) == len(self._origin):
            return points
        return self._origin + self._weights @ (points - self.start) / self._divisor

    def named(self, counts: Floats) -> dict[str, Floats]:
        return dict(zip(self.network.species, counts, strict=True))

    def state(self, point: Floats) -> dict[str, float]:
        counts = self.counts(point[:, None])[:, 0].tolist()
        return dict(zip(self.network.species, counts, strict=True))

    def rates(self, points: Floats) -> Floats:
        """By kind of jump and state, if they are free of time. A faulty propensity gives NaN."""
        terms = list(enumerate(each.propensity for each in self.network.reactions))
        return self.table(points, terms, np.arange(len(self.steps)))

    def table(
        self,
        points: Floats,
        terms: Iterable[tuple[int, Tree]],
        jumps: Integers,
        is_whole: bool = True,
    ) -> Floats:
        """The same on these sorted kinds of jump, for formulas that each belong to a reaction.

        A formula that is only a part of a propensity may be negative.
        """
        return self.table_at(self.named(self.counts(points)), terms, jumps, is_whole)

    def table_at(
        self,
        counts: Mapping[str, Floats],
        terms: Iterable[tuple[int, Tree]],
        jumps: Integers,
        is_whole: bool = True,
    ) -> Floats:
        """The same at these counts, by species."""
        table = np.zeros((jumps.size, next(iter(counts.values())).size))
        for index, tree in terms:
            values = self.network.reactions[index].gated(tree, counts)
            if is_whole and not (
                values.min(initial=0) >= 0 and values.max(initial=0) < LARGEST_RATE
            ):
                values[is_faulty(values)] = np.nan
            table[jumps.searchsorted(self.jump_of[index])] += values
        return table

    def highest(self, points: Floats, trees: Sequence[Tree], times: Floats) -> Floats:
        """The rates at their highest over these times, given the propensity of each reaction."""
        if not any("t" in variables(tree) for tree in trees):
            return self.table(points, enumerate(trees), np.arange(len(self.steps)))
        frozen = ([at_time(tree, t) for tree in trees] for t in times.tolist())
        return np.fmax.reduce([self.highest(points, each, times) for each in frozen])

    def fault(self, point: Floats, times: Sequence[float] = (0.0,)) -> InputError:
        """For a state at which a propensity is faulty at one of the times, or near one."""
        counts = self.named(self.counts(point[:, None]))
        tried = [(r.rate(counts, t), r, t) for t in times for r in self.network.reactions]
        value, reaction, t = min(tried, key=lambda each: 0 if is_faulty(each[0])[0] else 1)
        return reaction.fault(float(value[0]), self.state(point), t)

    def room(
        self, counts: Floats, jumps: Integers, box: tuple[Floats, Floats] | None = None
    ) -> Floats:
        """How often each state can take its kind of jump before a count leaves its range."""
        steps, (low, high) = self.species_steps[jumps].T, box or (0, self.ceilings)
        with np.errstate(all="ignore"):
            times = np.where(steps < 0, counts - low, high - counts) / np.abs(steps)
        return np.floor(np.where(steps == 0, np.inf, times).min(axis=0))

    def may_jump(self, jump: int, counts: Floats) -> NDArray[np.bool_]:
        """Whether this kind of jump has a positive rate at each state, at some time."""
        named, found = self.named(counts), np.zeros(counts.shape[1], dtype=bool)
        for index in np.flatnonzero(self.jump_of == jump):
            each = self.network.reactions[index]
            found |= each.allows(named) if each.depends_on_time else each.rate(named) > 0
        return found

    @cached_property
    def opposing(self) -> Floats:
        """[j, k] is how many jumps of kind j one of kind k takes back, along their direction."""
        products = (self.species_steps @ self.species_steps.T).astype(float)
        return np.maximum(-products, 0) / np.diag(products)[:, None]


def _basis(changes: Integers) -> tuple[list[int], Floats, int]:
    """The first independent species, and W and q with (change of all) = W (change of those)/q.

    A network in which nothing moves keeps its first species as a coordinate.
    """
    size = changes.shape[1]
    rows = np.array([[Fraction(x) for x in row] for row in changes.tolist()]).reshape(-1, size)
    free: list[int] = []
    for column in range(size):  # to the reduced row echelon form
        rank = len(free)
        if (pivots := np.flatnonzero(rows[rank:, column])).size:
            rows[[rank, rank + pivots[0]]] = rows[[rank + pivots[0], rank]]
            rows[rank] /= rows[rank, column]
            others = np.arange(len(rows)) != rank
            rows[others] -= np.outer(rows[others, column], rows[rank])
            free.append(column)
    if not free:
        return [0], np.eye(size, 1), 1
    weights = rows[: len(free)].T
    divisor = math.lcm(*(x.denominator for x in weights.flat))
    return free, (weights * divisor).astype(float), divisor
