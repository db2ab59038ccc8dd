"""Searches of a graph in CSR form: for a topological order, and for nested dissection."""

import numpy as np
from numpy.typing import NDArray

from eigenstep.compiled import compiled
from eigenstep.inputs import Integers

Indices = NDArray[np.uint32]  # unsigned, so that Numba does not test them for wrapping round

_LEAF = 12  # states in a part that is eliminated as one dense block
_THOROUGH = 200  # states in a part that repays more than two searches for a separator
_SEARCHES = 4
_BALANCE = 0.2  # the least share of a part on each side of a separator, which bounds the depth
_HUB = 8  # times the mean degree; such a state would put all the others in a few levels


@compiled
def postorder(
    indptr: Integers, indices: Indices, cursor: Integers, path: Integers, finished: Integers
) -> None:
    """List the states as a depth-first search finishes with them. `cursor` starts at -1."""
    count = 0
    for root in range(len(cursor)):
        if cursor[root] >= 0:
            continue
        depth, path[0], cursor[root] = 0, root, indptr[root]
        while depth >= 0:
            state = path[depth]
            if cursor[state] == indptr[state + 1]:
                finished[count] = state
                count += 1
                depth -= 1
                continue
            other = indices[cursor[state]]
            cursor[state] += 1
            if cursor[other] < 0:
                depth += 1
                path[depth], cursor[other] = other, indptr[other]


@compiled
def _levels(
    indptr: Integers,
    indices: Indices,
    free: NDArray[np.bool_],
    seen: Indices,
    stamp: int,
    queue: Indices,
    levels: Integers,
) -> tuple[int, int]:
    """Search the free states breadth first from queue[0]. Level k starts at queue[levels[k]].

    Returns the number of levels, and that of the neighbours which are not free.
    """
    seen[queue[0]] = stamp
    head, tail, met, depth = 0, 1, 1, 0
    while head < tail:
        levels[depth], stop = head, tail
        depth += 1
        for k in range(head, stop):
            state = queue[np.uint64(k)]
            for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + 1])):
                other = indices[edge]
                if seen[other] != stamp:
                    seen[other] = stamp
                    queue[np.uint64(tail)] = other
                    tail += free[other]
                    met += 1
        head = stop
    levels[depth] = tail
    return depth, met - tail


@compiled
def _best_level(levels: Integers, depth: int) -> tuple[int, float]:
    """The inner level S with sides A and B of the least |S| / (|A| |B|), and that ratio."""
    size, best, least = levels[depth], 0, np.inf
    for level in range(1, depth - 1):
        before, after = levels[level], size - levels[level + 1]
        far_enough = size - after >= _BALANCE * size or level == depth - 2
        if far_enough and (best == 0 or after >= _BALANCE * size):
            ratio = (size - before - after) / (before * after)
            if ratio < least:
                best, least = level, ratio
    return best, least


@compiled
def _hubs(indptr: Integers, queue: Indices, size: int, chosen: Indices) -> int:
    """Choose the states of a degree far above the mean, and count them."""
    edges, count = 0, 0
    for k in range(size):
        edges += indptr[queue[k] + 1] - indptr[queue[k]]
    for k in range(size):
        if indptr[queue[k] + 1] - indptr[queue[k]] > _HUB * edges / size:
            chosen[count] = queue[k]
            count += 1
    return count


@compiled
def dissect(
    indptr: Integers,
    indices: Indices,
    seeds: Indices,
    owners: Indices,
    free: NDArray[np.bool_],
    scratch: tuple[Indices, Indices, Indices, Integers],
    order: Indices,
    fronts: Integers,
) -> int:
    """Fill `order` from its end, and count the fronts, which are listed with parents first.

    A column of `fronts` gets the numbers of pivots and of boundary states, and the parent's
    number, from 1, or else 0. `seeds` is a stack that starts with every state. Each seed that is
    still free when popped stands for its connected part, a child of the front in `owners`.
    """
    seen, queue, chosen, levels = scratch
    top = left = len(order)
    count, stamp = 0, 0
    while left:
        top -= 1
        if not free[seeds[top]]:
            continue
        root, parent = seeds[top], owners[top]
        pivots, least, boundary = 0, np.inf, 0
        for search in range(_SEARCHES):
            queue[0] = root
            stamp += 1
            depth, boundary = _levels(indptr, indices, free, seen, stamp, queue, levels)
            size = levels[depth]
            if size <= _LEAF:
                break
            if search == 0 and parent == 0:
                pivots = _hubs(indptr, queue, size, chosen)
                if pivots:
                    break
            level, ratio = _best_level(levels, depth)
            if ratio < least:
                least, pivots = ratio, 0
                stamp += 1
                for k in range(levels[level + 1], levels[level + 2]):
                    seen[queue[k]] = stamp
                # A state with no neighbour in the next level separates nothing.
                for k in range(levels[level], levels[level + 1]):
                    for edge in range(indptr[queue[k]], indptr[queue[k] + 1]):
                        if seen[indices[edge]] == stamp:
                            chosen[pivots] = queue[k]
                            pivots += 1
                            break
            if search and size < _THOROUGH:
                break
            # The far end gives the long axis. An end of the middle level gives one across it.
            root = queue[levels[depth // 2] if search == 1 else size - 1]
        whole = pivots == 0
        if whole:
            pivots = size
        fronts[0, count], fronts[1, count], fronts[2, count] = pivots, boundary, parent
        count += 1
        left -= pivots
        for k in range(pivots):
            state = queue[k] if whole else chosen[k]
            order[left + k], free[state] = state, False
        for k in range(left, left if whole else left + pivots):
            for edge in range(indptr[order[k]], indptr[order[k] + 1]):
                if free[indices[edge]]:
                    seeds[top], owners[top] = indices[edge], count
                    top += 1
    return count
