"""Grows a set of states towards where probability is expected.

Each state at the edge has a height: the logarithm of its weight over the least weight that matters.
From it a ray follows each kind of jump. Along the ray the process is taken as a walk that goes on
at the rate a, steps back at the rate b, and is stopped at the rate s. It then gets one step further
with the probability

    ρ = 2a/(a + b + s + √((a + b + s)² - 4ab)),

so the height falls by -log ρ a step, or as the probability was seen to fall along that jump. The
ray ends where the height is 0, and new rays start from the edge of the new states. This is only a
guess: what leaks from the set is measured afterwards.
"""

from dataclasses import dataclass, replace

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.truncation.networks.restriction import RatesAt, most_states
from eigenstep.truncation.networks.state_set import Frame, Index, StateSet

_SHORTEST_CAP, _CAP_PER_ROOT = 4, 2  # of a ray: the rates change over about the root of a count
_MOST_RAYS, _MOST_STEPS = 2**19, 2**21  # that are worked on at a time
_MOST_SLOPES = 2**22
_MOST_ROUNDS = 400
_LEAST_FALL = 1e-9
_LEAST_SHARE = 0.5  # of the fall of the walk, for one that was seen


@dataclass(frozen=True)
class Edge:
    """States from which a set may grow, by their sorted keys in its frame."""

    keys: Integers
    heights: Floats
    stopping: Floats  # the rates s
    slopes: Floats | None = None  # by jump and state, the fall that is seen; NaN if there is none

    def part(self, index: Index) -> "Edge":
        slopes = None if self.slopes is None else self.slopes[:, index]
        return Edge(self.keys[index], self.heights[index], self.stopping[index], slopes)

    def in_order(self) -> "Edge":
        return self.part(np.argsort(self.keys, kind="stable"))

    def moved(self, old: Frame, new: Frame) -> "Edge":
        return replace(self, keys=StateSet(old, self.keys).keys_in(new)).in_order()


def _united(edges: list[Edge]) -> Edge:
    if len(edges) == 1:
        return edges[0]
    parts = zip(*(vars(each).values() for each in edges), strict=True)
    keys, heights, stopping, *slopes = (np.hstack(x) for x in parts if x[0] is not None)
    return Edge(keys, heights, stopping, *slopes).in_order()


def at_edge(lattice: Lattice, states: StateSet) -> Integers:
    """The states that lack a neighbour."""
    from eigenstep.truncation.networks.growth_loops import lacking

    return np.flatnonzero(lacking(states.keys, states.shifts(lattice.steps)))


@np.errstate(all="ignore")
def slopes_at(lattice: Lattice, states: StateSet, values: Floats, edge: Integers) -> Floats | None:
    """For `Edge`: by how much the logarithm of the values falls on the way to these states."""
    if edge.size * len(lattice.steps) > _MOST_SLOPES:
        return None
    keys, own = states.keys[edge], np.abs(values[edge])
    slopes = np.empty((len(lattice.steps), edge.size))
    for row, shift in zip(slopes, states.shifts(lattice.steps).tolist(), strict=True):
        before = states.find(keys, -shift)
        row[:] = np.log(np.abs(values[before]) / own)
        row[(before < 0) | ~np.isfinite(row)] = np.nan
    return slopes


def threshold(weights: Floats, allowed: float) -> float:
    """The weights below it sum to no more than is allowed."""
    exponents = weights.view(np.int64) >> 52
    sums = np.cumsum(np.bincount(exponents, weights))
    return min(2.0 ** (int(sums[:-1].searchsorted(allowed, side="right")) - 1023), allowed)


@dataclass(frozen=True)
class _Rays:
    sources: Integers  # in the edge
    jumps: Integers
    lengths: Floats
    falls: Floats  # of the height, at each step


def grown(lattice: Lattice, states: StateSet, edge: Edge, rates_at: RatesAt, most: int) -> StateSet:
    """With about `most` further states at most; more only if one step from the edge needs them.

    It stops short when the set is as large as memory allows.
    """
    from eigenstep.truncation.networks.growth_loops import along_rays, highest_new

    fresh, goal, largest = states.part(slice(0)), states.size + most, most_states(lattice)
    batch = _MOST_RAYS // max(len(lattice.steps), 1)
    for turn in range(_MOST_ROUNDS):
        each, found = (goal - states.size - fresh.size) / max(edge.keys.size, 1), list[Edge]()
        while edge.keys.size and each > 0 and states.size + fresh.size < largest:
            part, edge = edge.part(slice(batch)), edge.part(slice(batch, None))
            rays = _rays(lattice, states, fresh, part, rates_at, 1 + turn / 4)
            if not rays.sources.size:
                continue
            scale = min(min(each * part.keys.size, _MOST_STEPS) / rays.lengths.sum(), 1)
            lengths = np.ceil(scale * rays.lengths).astype(np.int64)
            starts, old = part.keys[rays.sources], states.frame
            if not old.holds(*(box := _reach(lattice, old.points(part.keys), rays, lengths))):
                states = states.joined(fresh.keys).with_room_for(*box)
                fresh, starts = states.part(slice(0)), StateSet(old, starts).keys_in(states.frame)
                edge, *found = (x.moved(old, states.frame) for x in (edge, *found))
            shifts, heights = states.shifts(lattice.steps)[rays.jumps], part.heights[rays.sources]
            keys, heights, ray = along_rays(starts, shifts, lengths, heights, rays.falls)
            best = highest_new(keys, np.argsort(keys), heights, states.keys, fresh.keys)
            sources = part.part(rays.sources[ray[best]])
            found.append(replace(sources, keys=keys[best], heights=heights[best]))
            fresh = fresh.joined(keys[best])
        if not found:
            break
        edge = _united(found)
    return states.joined(fresh.keys)


def _reach(lattice: Lattice, edge: Floats, rays: _Rays, lengths: Integers) -> tuple[Floats, Floats]:
    """The corners of the ends of the rays, given the points of their edge."""
    pairs = zip(edge, lattice.steps.T, strict=True)
    ends = (x[rays.sources] + steps[rays.jumps] * lengths for x, steps in pairs)
    low, high = np.array([(x.min(), x.max()) for x in ends]).T
    return low, high


@np.errstate(all="ignore")
def _rays(
    lattice: Lattice, states: StateSet, fresh: StateSet, edge: Edge, rates_at: RatesAt, bold: float
) -> _Rays:
    """Those whose first step leads to a state that neither set has."""
    from eigenstep.truncation.networks.growth_loops import open_jumps

    is_open = open_jumps(edge.keys, states.shifts(lattice.steps), states.keys, fresh.keys)
    if edge.slopes is not None:
        is_open &= ~(edge.slopes > edge.heights)
    outer = np.flatnonzero(is_open.any(axis=0))
    points = states.frame.points(edge.keys[outer])
    rates = np.fmax(rates_at(points), 0)
    jumps, columns = np.nonzero(is_open[:, outer] & (rates > 0))
    sources = outer[columns]
    a, b = rates[jumps, columns], (lattice.opposing @ rates)[jumps, columns]
    s, total = edge.stopping[sources], a + b + edge.stopping[sources]
    root = np.sqrt(((a - b) / total) ** 2 + s / total * (1 + (a + b) / total))
    falls = np.maximum(np.log((1 + root) / 2 * total) - np.log(a), _LEAST_FALL)
    if edge.slopes is not None:
        seen = edge.slopes[jumps, sources]
        falls = np.where(np.isnan(seen), falls, np.maximum(seen, _LEAST_SHARE * falls))
    kept = edge.heights[sources] >= falls
    sources, jumps, columns, falls = sources[kept], jumps[kept], columns[kept], falls[kept]
    lengths = edge.heights[sources] // falls
    # A jump with a positive rate can be taken once.
    long = np.flatnonzero(lengths > 1)
    counts, steps = lattice.counts(points[:, columns[long]]), lattice.species_steps[jumps[long]].T
    smallest = np.where(steps == 0, np.inf, counts / np.abs(steps)).min(axis=0)
    cap = bold * (_SHORTEST_CAP + _CAP_PER_ROOT * np.sqrt(smallest)) // 1
    lengths[long] = np.minimum(np.minimum(lengths[long], cap), lattice.room(counts, jumps[long]))
    return _Rays(sources, jumps, lengths, falls)
