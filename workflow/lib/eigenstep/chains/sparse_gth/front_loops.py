"""Multifrontal GTH elimination. States are numbered in the order of their elimination.

Front f has the pivots first[f] to first[f + 1], and then the boundary states that start at
boundary[bounds[f]]. It is a square of rates from row to column, whose diagonal is never read.
Each pivot leaves one entry for each later state of its front in `onward`, the probabilities of its
jumps to them, and in `inward`, the rates of their jumps to it. These start at offsets[f].
"""

import numpy as np
from numpy.typing import NDArray

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

Indices = NDArray[np.uint32]
Rows = tuple[Integers, Indices, Floats]


@compiled
def list_boundaries(
    edges: Rows, layout: tuple[Integers, Integers, Integers, Indices], tree: Integers
) -> None:
    """A boundary is the later states among the pivots' neighbours and the children's boundaries.

    The rows of `tree` are the parents, room for a stack, and marks that start at -1.
    """
    indptr, indices, _ = edges
    first, bounds, _, boundary = layout
    waiting = 0
    for f in range(len(first) - 1):
        stop, end = first[f + 1], bounds[f]
        source, low, high = indices, indptr[first[f]], indptr[stop]
        while True:
            for k in range(low, high):
                state = source[k]
                if state >= stop and tree[2, state] != f:
                    tree[2, state], boundary[end] = f, state
                    end += 1
            if waiting == 0 or tree[0, tree[1, waiting - 1]] != f:
                break
            waiting -= 1
            child = tree[1, waiting]
            source, low, high = boundary, bounds[child], bounds[child + 1]
        tree[1, waiting] = f
        waiting += tree[0, f] >= 0


@compiled
def _add(target: Floats, at: int, source: Floats, start: int, count: int, weight: float) -> None:
    # Unsigned indices cannot wrap round, which lets the compiler use vector instructions.
    to, of = np.uint64(at), np.uint64(start)
    for j in range(np.uint64(count)):
        target[to + j] += weight * source[of + j]


@compiled
def _eliminate(
    front: Floats,
    size: int,
    low: int,
    high: int,
    at: int,
    loss: Floats,
    onward: Floats,
    inward: Floats,
) -> int:
    """The panel of pivots from `low` to `high`, left-looking. Each loss gives way to its pivot."""
    start = at
    for k in range(low, high):
        count = size - k - 1
        for j in range(count):
            onward[np.uint64(at + j)] = front[np.uint64(k * size + k + 1 + j)]
            inward[np.uint64(at + j)] = front[np.uint64((k + 1 + j) * size + k)]
        earlier = start
        for i in range(low, k):
            link = earlier + k - i - 1
            into, out = inward[link], onward[link]
            if into != 0:
                _add(onward, at, onward, link + 1, count, into)
            if out != 0:
                _add(inward, at, inward, link + 1, count, out)
            earlier += size - i - 1
        pivot = 0.0
        for j in range(count):
            pivot += onward[np.uint64(at + j)]
        pivot += loss[k]
        for j in range(count):
            onward[np.uint64(at + j)] /= pivot
        _add(loss, k + 1, inward, at, count, loss[k] / pivot)
        loss[k] = pivot
        at += count
    return at


@compiled
def _update(
    front: Floats,
    size: int,
    low: int,
    high: int,
    at: int,
    onward: Floats,
    inward: Floats,
    panels: Floats,
) -> None:
    """Add the rates of the paths through a panel to the rest of the front, in strips of rows."""
    width, rest = high - low, size - high
    left, right, product = panels[0], panels[1], panels[2]
    for k in range(width):
        at += width - k - 1
        for j in range(rest):
            left[np.uint64(j * width + k)] = inward[np.uint64(at + j)]
            right[np.uint64(k * rest + j)] = onward[np.uint64(at + j)]
        at += rest
    strip = len(product) // rest
    for row in range(0, rest, strip):
        rows = strip if row + strip < rest else rest - row
        np.dot(
            left[row * width : (row + rows) * width].reshape(rows, width),
            right[: width * rest].reshape(width, rest),
            product[: rows * rest].reshape(rows, rest),
        )
        for i in range(rows):
            _add(front, (high + row + i) * size + high, product, i * rest, rest, 1.0)


@compiled
def factorise(
    edges: Rows,
    reverse: Floats,
    layout: tuple[Integers, Integers, Integers, Indices],
    parents: Integers,
    width: int,
    scratch: tuple[Floats, Floats, Floats, Floats],
    numbers: Indices,
    factors: tuple[Floats, Floats, Floats],
) -> None:
    """`pivots` starts as the losses. Schur complements wait on a stack for their parent."""
    indptr, indices, rates = edges
    first, bounds, offsets, boundary = layout
    front, stack, loss, panels = scratch
    onward, inward, pivots = factors
    place, pending, local = numbers[0], numbers[1], numbers[2]
    top = waiting = 0
    for f in range(len(parents)):
        start, count, rest = first[f], first[f + 1] - first[f], bounds[f + 1] - bounds[f]
        size = count + rest
        if size == 1 and not waiting:  # a whole component, whose pivot is its loss
            continue
        for k in range(size):
            state = start + k if k < count else boundary[bounds[f] + k - count]
            place[state], loss[k] = k, pivots[state]
        for k in range(size * size):
            front[k] = 0
        for k in range(count):
            for edge in range(indptr[start + k], indptr[start + k + 1]):
                front[k * size + place[indices[edge]]] = rates[edge]
                front[place[indices[edge]] * size + k] = reverse[edge]
        while waiting and parents[pending[waiting - 1]] == f:
            waiting -= 1
            child = pending[waiting]
            side = bounds[child + 1] - bounds[child]
            top -= side * side
            for j in range(side):
                local[j] = place[boundary[bounds[child] + j]]
            for i in range(side):
                row, source = local[i] * size, top + i * side
                for j in range(side):
                    front[np.uint64(row + local[j])] += stack[np.uint64(source + j)]
        at = offsets[f]
        for low in range(0, count, width):
            high = low + width if low + width < count else count
            end = _eliminate(front, size, low, high, at, loss, onward, inward)
            if high < size:
                _update(front, size, low, high, at, onward, inward, panels)
            at = end
        for k in range(size):
            pivots[start + k if k < count else boundary[bounds[f] + k - count]] = loss[k]
        for i in range(count, size):
            for j in range(rest):
                stack[np.uint64(top + j)] = front[np.uint64(i * size + count + j)]
            top += rest
        pending[waiting] = f
        waiting += rest > 0
