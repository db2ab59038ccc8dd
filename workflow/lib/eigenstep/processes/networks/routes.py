"""A sequence of jumps from one state towards another, by best-first search."""

import heapq
from collections.abc import Callable

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.networks.lattice import Lattice

_PATIENCE = 150  # states from which the search goes on without getting nearer
_MOST_TURNS = 3000
_SHORTEST_RAY, _MOST_POINTS = 8, 2**16  # of the jumps of one kind that are tried in a row
LONGEST = 10**6  # jumps of a route


def distances(counts: Floats, goal: Floats) -> Floats:
    """Squared, between the roots of the counts, on which Poisson noise has one size."""
    return np.asarray(((np.sqrt(counts) - np.sqrt(goal)[:, None]) ** 2).sum(axis=0))


def is_near(counts: Floats, goal: Floats) -> np.typing.NDArray[np.bool_]:
    """Within a standard deviation or two in each species. The count 0 is near to no other."""
    spread = 2 * np.sqrt(np.minimum(counts, goal[:, None]).clip(0)) + 0.75
    return np.asarray((np.abs(counts - goal[:, None]) < spread).all(axis=0))


def route(
    lattice: Lattice, rates_at: Callable[[Floats], Floats], start: Floats, goal: Floats
) -> Floats | None:
    """The points from `start` to the nearest to the counts `goal` that is found.

    None if it is still getting nearer after the `LONGEST` route.
    """
    steps, first = lattice.steps.astype(float), tuple(start.tolist())
    best = (float(distances(lattice.counts(start[:, None]), goal)[0]), first)
    # For each state: the one before, the kind of jump and how often, and the jumps so far.
    came: dict[tuple[float, ...], tuple[tuple[float, ...], int, int, int]] = {first: ((), 0, 0, 0)}
    waiting, idle = [best], 0
    exact = float(distances(np.round(goal)[:, None], goal)[0])
    for _ in range(_MOST_TURNS):
        if not waiting or idle > _PATIENCE or best[0] <= exact or not len(steps):
            break
        if is_near(lattice.counts(np.array(best[1])[:, None]), goal)[0] and idle > _SHORTEST_RAY:
            break
        state, idle = heapq.heappop(waiting)[1], idle + 1
        if came[state][3] > LONGEST:
            return None
        here = np.array(state)
        gap = np.abs(lattice.counts(here[:, None])[:, 0] - goal).max()
        length = int(min(max(gap + 1, _SHORTEST_RAY), _MOST_POINTS // len(steps)))
        rays = here[:, None, None] + steps.T[:, :, None] * np.arange(length + 1)
        points = rays.reshape(len(here), -1)
        counts, jumps = lattice.counts(points), np.arange(len(steps))
        inside = ((counts >= 0) & (counts <= lattice.ceilings)).all(axis=0)
        rates = np.zeros((len(steps), inside.size))
        rates[:, inside] = rates_at(points[:, inside])
        own = rates.reshape(len(steps), len(steps), -1)[jumps, jumps, :-1]
        is_open = np.logical_and.accumulate(own > 0, axis=1)
        far = distances(np.maximum(counts, 0), goal).reshape(len(steps), -1)[:, 1:]
        far[~is_open] = np.inf
        for jump in np.flatnonzero(is_open[:, 0]).tolist():
            for k in {1, int(far[jump].argmin()) + 1}:
                if (new := tuple(rays[:, jump, k].tolist())) not in came:
                    came[new] = state, jump, k, came[state][3] + k
                    heapq.heappush(waiting, found := (float(far[jump, k - 1]), new))
                    if found < best:
                        best, idle = found, 0
    else:
        return None
    parts, state = [], best[1]
    while state != first:
        state, jump, k, _ = came[state]
        parts.append(np.array(state)[:, None] + steps[jump][:, None] * np.arange(1, k + 1))
    return np.hstack([start[:, None], *reversed(parts)])
