"""A sequence of jumps from one state towards another, by best-first search."""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import nearest_firing, reachable_box

State = tuple[float, ...]

_PATIENCE = 150  # states from which the search goes on without getting nearer
_MOST_TURNS = 3000
_SHORTEST_RAY, _MOST_POINTS = 8, 2**16  # of the jumps of one kind that are tried in a row
_BOLDNESS = 64  # by which a ray may be longer than the move before it
_DETOURS = 4
_LONGEST_CYCLE = 12  # moves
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
    way = _best_first(lattice, rates_at, start, goal)
    for _ in range(_DETOURS):
        if way is None or is_near(lattice.counts(way[:, -1:]), goal)[0]:
            break
        for detour in _detours(lattice, rates_at, way[:, -1], goal):
            if (rest := _best_first(lattice, rates_at, detour[:, -1], goal)) is None:
                return None
            ends = lattice.counts(np.stack([way[:, -1], rest[:, -1]], axis=1))
            if distances(ends, goal).argmin():
                way = np.hstack([way, detour[:, 1:], rest[:, 1:]])
                break
        else:
            break
    return way


def _detours(
    lattice: Lattice, rates_at: Callable[[Floats], Floats], start: Floats, goal: Floats
) -> Iterator[Floats]:
    """Routes to where a reaction can fire that cannot at the start, and then through it."""
    counts = lattice.counts(start[:, None])
    box = reachable_box(lattice.network, counts)
    for reaction, jump in zip(lattice.network.reactions, lattice.jump_of, strict=True):
        helps = lattice.species_steps[jump] @ (goal - counts[:, 0]) > 0
        if helps and not rates_at(start[:, None])[jump, 0]:
            gate = nearest_firing(lattice.network, reaction, box, counts)
            way = None if gate is None else _best_first(lattice, rates_at, start, gate)
            if way is not None and rates_at(way[:, -1:])[jump, 0] > 0:
                yield np.column_stack([way, way[:, -1] + lattice.steps[jump]])


def _best_first(
    lattice: Lattice, rates_at: Callable[[Floats], Floats], start: Floats, goal: Floats
) -> Floats | None:
    steps, first = lattice.steps.astype(float), tuple(start.tolist())
    best = (float(distances(lattice.counts(start[:, None]), goal)[0]), first)
    # For each state: the one before, the jumps from there, and the number of jumps so far.
    came: dict[State, tuple[State, Integers, int]] = {first: (first, np.empty(0, int), 0)}
    waiting, idle = [best], 0
    exact = float(distances(np.round(goal)[:, None], goal)[0])

    def jumps_to(state: State, moves: int) -> Integers:
        parts = [came[first][1]]
        while state != first and len(parts) <= moves:
            state, jumps, _ = came[state]
            parts.append(jumps)
        return np.concatenate(parts[::-1])

    for turn in range(_MOST_TURNS):
        if not waiting or idle > _PATIENCE or best[0] <= exact or not len(steps):
            break
        if is_near(lattice.counts(np.array(best[1])[:, None]), goal)[0] and idle > _SHORTEST_RAY:
            break
        state, idle = heapq.heappop(waiting)[1], idle + 1
        if came[state][2] > LONGEST:
            return None
        here = np.array(state)
        gap = np.abs(lattice.counts(here[:, None])[:, 0] - goal).max()
        longest = min(_BOLDNESS * (came[state][1].size + 1), _MOST_POINTS // len(steps))
        length = int(min(max(gap + 1, _SHORTEST_RAY), longest))
        # Each kind of jump is repeated, and so are the last moves, in case they form a cycle.
        rays = [np.broadcast_to(jump, length) for jump in range(len(steps))]
        if (cycle := jumps_to(state, 2 + turn % _LONGEST_CYCLE)).size:
            rays.append(cycle[np.arange(length) % cycle.size])
        ends, far = _along(lattice, rates_at, here, np.array(rays), goal)
        for ray in np.flatnonzero(far[:, 0] < np.inf).tolist():
            for k in {0, int(far[ray].argmin())}:
                if (new := tuple(ends[:, ray, k].tolist())) not in came:
                    came[new] = state, rays[ray][: k + 1], came[state][2] + k + 1
                    heapq.heappush(waiting, found := (float(far[ray, k]), new))
                    if found < best:
                        best, idle = found, 0
    else:
        return None
    return np.vstack([start, steps[jumps_to(best[1], _MOST_TURNS)]]).cumsum(axis=0).T


def _along(
    lattice: Lattice,
    rates_at: Callable[[Floats], Floats],
    start: Floats,
    rays: Integers,
    goal: Floats,
) -> tuple[Floats, Floats]:
    """For rows of jumps, the point after each and its distance: ∞ once a jump cannot be taken."""
    steps = lattice.steps.T[:, rays]
    ends = start[:, None, None] + steps.cumsum(axis=2)
    before = (ends - steps).reshape(start.size, -1)
    counts = lattice.counts(before)
    inside = np.flatnonzero(((counts >= 0) & (counts <= lattice.ceilings)).all(axis=0))
    rates = np.zeros(rays.size)
    rates[inside] = rates_at(before[:, inside])[rays.ravel()[inside], np.arange(inside.size)]
    is_open = np.logical_and.accumulate(rates.reshape(rays.shape) > 0, axis=1)
    far = distances(np.maximum(lattice.counts(ends.reshape(start.size, -1)), 0), goal)
    return ends, np.where(is_open, far.reshape(rays.shape), np.inf)
