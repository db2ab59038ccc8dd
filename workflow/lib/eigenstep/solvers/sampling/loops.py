"""The compiled loops of `long_paths`. They move the paths on in place.

A path that holds the state n at the times from index a up to b adds n to its row of `changes` at a,
and takes it away at b. `seen` counts the times that a path has passed.
"""

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

# Why `thinned` returns. A channel, from 0 up, means that its exact value is needed.
PAUSED, OUTSIDE, UNBOUNDED = -1, -2, -3


@compiled
def record(row: Integers, times: Floats, seen: int, n: int, until: float) -> int:
    """A path has been in the state `n` up to the time `until`. Returns the new `seen`."""
    row[seen] += n
    while seen < times.size and times[seen] < until:
        seen += 1
    row[seen] -= n
    return seen


@compiled
def direct(
    random: np.random.Generator,
    paths: tuple[Integers, Integers, Floats, Integers],
    times: Floats,
    changes: Integers,
    table: tuple[int, Floats, Floats, Floats, Floats],
    steps: Integers,
    allowed: int,
) -> tuple[int, int]:
    """Rounds of the direct method, with the draws and the arithmetic of `Direct.next`.

    It stops after about `allowed` jumps, or once a path has no waiting time in the table. Returns
    the number of paths still running, which are moved to the front, and the number of jumps.
    """
    number, n, clock, seen = paths
    low, wait, share, ladder, sizes = table
    live, jumps, inside, kinds = n.size, 0, True, steps.size
    moves = np.empty(live, dtype=np.int64)
    while live and inside and jumps < allowed:
        for path in range(live):
            clock[path] += wait[n[path] - low] * (random.standard_exponential() + 1e-300)
        for path in range(live):
            index, chance = n[path] - low, random.random()
            if kinds == 2:
                moves[path] = steps[int(chance >= share[index])]
            else:
                first, last = index * kinds, (index + 1) * kinds - 1
                while first < last:
                    middle = (first + last) // 2
                    if ladder[middle] <= index + chance:
                        first = middle + 1
                    else:
                        last = middle
                moves[path] = steps[first - index * kinds]
        jumps, kept = jumps + live, 0
        for path in range(live):
            state, passed, move = n[path], seen[path], moves[path]
            if move == 0:
                move = random.geometric(1 / (1 + sizes[state - low])) - 1
            if clock[path] > times[passed]:
                passed = record(changes[number[path]], times, passed, state, clock[path])
                if passed == times.size:
                    continue
            number[kept], clock[kept] = number[path], clock[path]
            n[kept], seen[kept] = state + move, passed
            index, kept = state + move - low, kept + 1
            if index < 0 or index >= wait.size or np.isnan(wait[index]):
                inside = False
        live = kept
    return live, jumps


@compiled
def thinned(
    random: np.random.Generator,
    path: tuple[int, float, int],
    times: Floats,
    row: Integers,
    table: tuple[int, Floats, Floats, Floats],
    steps: Integers,
    limits: tuple[int, float],
) -> tuple[tuple[int, float, int], int, int, float]:
    """Thinning with a squeeze, of one path, on the table of a `Squeeze`.

    `limits` are the draws allowed, and the highest product of the total rate and the time. Returns
    the path, the number of draws, why it stopped, and the draw that awaits an exact value.
    """
    n, clock, seen = path
    low, edges, bounds, scale = table
    allowed, fastest = limits
    cell, kinds, by_state = np.searchsorted(edges, clock, "right") - 1, steps.size, bounds.shape[1]
    for draws in range(allowed):
        index = n - low
        if cell == edges.size - 1 or index < 0 or index >= scale.shape[0]:
            return (n, clock, seen), draws, OUTSIDE, 0.0
        column, total = min(index, by_state - 1), 0.0
        for channel in range(kinds):
            total += bounds[cell, column, channel, 1] * scale[index, channel]
        if not total * clock < fastest:
            return (n, clock, seen), draws, UNBOUNDED, 0.0
        clock += random.standard_exponential() / total
        drawn = clock < edges[cell + 1]
        if not drawn:
            cell += 1
            clock = edges[cell]
        if clock > times[seen]:
            seen = record(row, times, seen, n, clock)
            if seen == times.size:
                break
        if not drawn:
            continue
        # Counting, in place of a search, leaves the processor no branch to guess.
        height, channel, below, top = random.random() * total, 0, 0.0, 0.0
        for earlier in range(kinds - 1):
            top += bounds[cell, column, earlier, 1] * scale[index, earlier]
            channel += height >= top
            below = top if height >= top else below
        if height - below >= bounds[cell, column, channel, 0] * scale[index, channel]:
            return (n, clock, seen), draws, channel, (height - below) / scale[index, channel]
        if steps[channel]:
            n += steps[channel]
        else:
            draw = random.standard_exponential()
            size = burst(draw, bounds[cell, column, kinds, 0])
            if size != burst(draw, bounds[cell, column, kinds, 1]):
                return (n, clock, seen), draws, kinds, draw
            n += size
    return (n, clock, seen), draws, PAUSED, 0.0


@compiled
def burst(draw: float, mean: float) -> int:
    """The geometric size of a burst, by inversion of an exponential draw. It rises with `mean`."""
    return int(min(draw / np.log1p(1 / abs(mean)), 2.0**62))
