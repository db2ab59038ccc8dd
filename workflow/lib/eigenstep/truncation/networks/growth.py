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

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.truncation.networks.state_set import StateSet

RatesAt = Callable[[Floats], Floats]  # from points to rates, by kind of jump and point

_SHORTEST_CAP, _CAP_PER_ROOT = 4, 2  # of a ray: the rates change over about the root of a count
_MOST_RAYS = 2**20  # that are worked on at a time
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
    """With about `most` further states at most; more only if one step from the edge needs them."""
    from eigenstep.truncation.networks.growth_loops import along_rays, highest_new

    fresh = states.part(slice(0))
    for turn in range(_MOST_ROUNDS):
        if fresh.size >= most:
            break
        rays = _rays(lattice, states, fresh, edge, rates_at, 1 + turn / 4)
        if not rays.sources.size:
            break
        scale = min((most - fresh.size) / rays.lengths.sum(), 1)
        lengths = np.ceil(scale * rays.lengths).astype(np.int64)
        points = states.frame.points(edge.keys[rays.sources])
        ends = points + lattice.steps[rays.jumps].T * lengths
        if not states.frame.holds(low := ends.min(axis=1), high := ends.max(axis=1)):
            most -= fresh.size
            states = states.joined(fresh.keys).with_room_for(low, high)
            fresh = states.part(slice(0))
        shifts, heights = states.shifts(lattice.steps)[rays.jumps], edge.heights[rays.sources]
        keys, heights, ray = along_rays(
            states.frame.keys(points), shifts, lengths, heights, rays.falls
        )
        best = highest_new(keys, np.argsort(keys), heights, states.keys, fresh.keys)
        sources = rays.sources[ray[best]]
        slopes = None if edge.slopes is None else edge.slopes[:, sources]
        edge = Edge(keys[best], heights[best], edge.stopping[sources], slopes)
        fresh = fresh.joined(edge.keys)
    return states.joined(fresh.keys)


@np.errstate(all="ignore")
def _rays(
    lattice: Lattice, states: StateSet, fresh: StateSet, edge: Edge, rates_at: RatesAt, bold: float
) -> _Rays:
    """Those whose first step leads to a state that neither set has."""
    from eigenstep.truncation.networks.growth_loops import open_jumps

    shifts, found = states.shifts(lattice.steps), []
    batch = _MOST_RAYS // max(shifts.size, 1)
    for first in range(0, edge.keys.size or 1, batch):
        is_open = open_jumps(edge.keys[first : first + batch], shifts, states.keys, fresh.keys)
        if edge.slopes is not None:
            is_open &= ~(edge.slopes > edge.heights)[:, first : first + batch]
        outer = np.flatnonzero(is_open.any(axis=0))
        points = states.frame.points(edge.keys[first + outer])
        rates = np.fmax(rates_at(points), 0)
        jumps, columns = np.nonzero(is_open[:, outer] & (rates > 0))
        sources = first + outer[columns]
        a, b = rates[jumps, columns], (lattice.opposing @ rates)[jumps, columns]
        s, total = edge.stopping[sources], a + b + edge.stopping[sources]
        root = np.sqrt(((a - b) / total) ** 2 + s / total * (1 + (a + b) / total))
        falls = np.maximum(np.log((1 + root) / 2 * total) - np.log(a), _LEAST_FALL)
        if edge.slopes is not None:
            seen = edge.slopes[jumps, sources]
            falls = np.where(np.isnan(seen), falls, np.maximum(seen, _LEAST_SHARE * falls))
        kept = edge.heights[sources] >= falls
        sources, jumps, falls = sources[kept], jumps[kept], falls[kept]
        counts, steps = lattice.counts(points)[:, columns[kept]], lattice.species_steps[jumps].T
        smallest = np.where(steps == 0, np.inf, counts / np.abs(steps)).min(axis=0)
        cap = np.minimum(
            bold * (_SHORTEST_CAP + _CAP_PER_ROOT * np.sqrt(smallest)), lattice.room(counts, jumps)
        )
        found.append((sources, jumps, np.minimum(edge.heights[sources] / falls, cap) // 1, falls))
    return _Rays(*map(np.concatenate, zip(*found, strict=True)))
