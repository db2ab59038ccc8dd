"""A process of one species or of several, as a list of channels on the species that matter."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenstep.inputs import Floats, Integers, distribution
from eigenstep.processes.description import frozen
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.tree import (
    BRANCH_TIME,
    TIME,
    Tree,
    at_time,
    bound,
    constant,
    evaluate,
    nodes,
    variables,
)
from eigenstep.processes.formulas.walk import Node, fold
from eigenstep.processes.networks.network import Counts, Network
from eigenstep.processes.process import Process
from eigenstep.processes.reach import first_fertile_state
from eigenstep.solvers.fsp.budget import CALL

Start = int | str | Mapping[str, int] | Mapping[int, float]


def is_timed(tree: Tree) -> bool:
    return bool(variables(tree) & TIME)


def at(tree: Tree, counts: Counts, t: float = 0.0) -> Floats:
    return evaluate(at_time(tree, t) if is_timed(tree) else tree, {**counts, "t": t})


def between_breakpoints(tree: Tree, counts: Counts, middle: float) -> Callable[[float], Floats]:
    """As a function of time, with its comparisons and schedules as they are at `middle`."""
    tree = bound(tree, {BRANCH_TIME: middle})
    zeros = np.zeros(next(iter(counts.values()), np.zeros(1)).size)

    def leaf(part: Tree) -> Callable[[float], Any]:
        """The time, or a largest part without it, which is evaluated once."""
        if part == "t":
            return np.float64
        fixed = at(part, counts) if variables(part) else np.float64(constant(part))
        return lambda _: fixed

    def operation(node: Node, *operands: Callable[[float], Any]) -> Callable[[float], Any]:
        return lambda t: getattr(np, node[0])(*[operand(t) for operand in operands])

    in_floats = fold(tree, leaf, operation, lambda node: not is_timed(node))

    def values(t: float) -> Floats:
        found = in_floats(t) + zeros
        return np.asarray(found if np.isfinite(found).all() else at(tree, counts, t))

    return values


def cost_of(trees: Iterable[Tree], states: int) -> float:
    """Of evaluating each once."""
    return sum(10 * CALL + len(nodes(tree)) * (CALL + 2 * states) for tree in trees)


@dataclass(frozen=True)
class Channel:
    change: Integers  # of each species
    rate: Tree
    allows: Callable[[Counts], Any]
    size: Tree | None = None  # for bursts: the mean of the geometric multiple of `change`

    @property
    def trees(self) -> list[Tree]:
        return [self.rate] if self.size is None else [self.rate, self.size]

    def bounds(self, counts: Counts, end: float) -> Floats:
        """The least and the greatest rate up to the time `end`: shape (2, states)."""
        allowed = self.allows(counts) & np.ones(len(next(iter(counts.values()))), dtype=bool)
        inside = {name: x[allowed] for name, x in counts.items()}
        found = np.zeros((2, allowed.size))
        if allowed.any():
            found[0, allowed], found[1, allowed] = span(self.rate, inside, end)
        return found


def span(tree: Tree, counts: Counts, end: float) -> tuple[Floats, Floats]:
    """A negative rate counts as 0, since a valid process never meets it."""
    if end and is_timed(tree):
        low, high = enclosure(tree, ranges_of(counts, np.float64(0), np.float64(end)))
    else:
        low = high = at(tree, counts)
    return np.fmax(low, 0), np.where(np.isnan(high), np.inf, np.fmax(high, 0))


class Model:
    """A state is a point: the counts of the `free` species. Conserved sums give the others."""

    def __init__(self, process: Process | Network, start: Start, read: Iterable[str]) -> None:
        self.is_stationary = isinstance(start, str)
        if isinstance(process, Network):
            self.species, self.channels = _upstream(process, read)
            given = process.initial if self.is_stationary else process.starting_from(start).initial
            starts, self.weights = np.array([[given[name] for name in self.species]]), [1.0]
            self.tops = {name: process.max_state.get(name, math.inf) for name in self.species}
        else:
            self.species, self.channels = ["n"], _channels(process)
            law = distribution(process.state_in(_origin(process) if self.is_stationary else start))
            starts, self.weights = np.array(list(law))[:, None], list(law.values())
            self.tops = {"n": math.inf if process.max_state is None else process.max_state}
        self.trees = [tree for channel in self.channels for tree in channel.trees]
        self.is_timed = any(map(is_timed, self.trees))
        self._initial = starts[0]
        changes = np.array([0 * self._initial, *(each.change for each in self.channels)])
        ranks = [np.linalg.matrix_rank(changes[:, : k + 1]) for k in range(len(self.species))]
        self.free = np.flatnonzero(np.diff([0, *ranks])) if ranks[-1] else np.array([0])
        self._others = np.linalg.lstsq(changes[:, self.free], changes)[0]
        self.starts = starts[:, self.free]

    def counts(self, points: Floats | Integers) -> tuple[dict[str, Floats], Any]:
        """By species, for points in rows; and a mask of the points that are states."""
        exact = self._initial + (points - self.starts[0]) @ self._others
        whole = np.rint(exact)
        valid = (np.abs(exact - whole) < 1e-3) & (whole >= 0) & (whole <= list(self.tops.values()))
        return dict(zip(self.species, np.fmax(whole.T, 0).copy(), strict=True)), valid.all(axis=1)


def _upstream(network: Network, read: Iterable[str]) -> tuple[list[str], list[Channel]]:
    """The species that are read, and all those on which their changes depend."""
    kept = set(read) - TIME or {network.species[0]}
    for _ in network.species:
        reactions = [each for each in network.reactions if kept & each.change.keys()]
        kept = kept.union(*(each.reads for each in reactions))
    species = [name for name in network.species if name in kept]
    return species, [
        Channel(np.array([r.change.get(name, 0) for name in species]), r.propensity, r.allows)
        for r in reactions
    ]


def _channels(process: Process) -> list[Channel]:
    def allows(step: int) -> Callable[[Counts], Any]:
        return lambda counts: process.allows(step, counts["n"])

    found = [Channel(np.array([k]), rate.tree, allows(k)) for k, rate in process.jumps.items()]
    if bursts := process.bursts:
        found.append(Channel(np.array([1]), bursts.rate.tree, allows(1), bursts.size.tree))
    return found


def _origin(process: Process) -> object:
    """From where a stationary law is reached."""
    return process.initial or first_fertile_state(frozen(process, 0.0))
