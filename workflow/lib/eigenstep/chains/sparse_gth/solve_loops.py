"""Substitution through the factors that `front_loops` lays out, one component at a time."""

import numpy as np
from numpy.typing import NDArray

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

Indices = NDArray[np.uint32]


@compiled
def substitute(
    layout: tuple[Integers, Integers, Integers, Indices],
    components: Integers,
    between: tuple[Integers, Indices, Floats],
    lower: Floats,
    upper: Floats,
    pivots: Floats,
    transposed: bool,
    x: Floats,
    dense: Floats,
) -> None:
    """Solve in place. Component c has the fronts from components[c] to components[c + 1].

    `lower` and `upper` are `onward` and `inward`, or the reverse if transposed. The division by
    the pivots goes with `inward`. `dense` is room for the entries of x in one front.
    """
    first, bounds, offsets, boundary = layout
    indptr, indices, rates = between
    for step in range(len(components) - 1):
        c = len(components) - 2 - step if transposed else step
        low, high = components[c], components[c + 1]
        if transposed:
            for state in range(first[low], first[high]):
                for edge in range(indptr[state], indptr[state + 1]):
                    x[state] += rates[edge] * x[indices[edge]]

        if first[high] - first[low] == 1:  # as is every component of an acyclic chain
            x[first[low]] /= pivots[first[low]]
            stop = low
        else:
            stop = high

        for f in range(low, stop):
            start, count = first[f], first[f + 1] - first[f]
            size, at, shift = count + bounds[f + 1] - bounds[f], offsets[f], bounds[f] - count
            for k in range(count):
                dense[k] = x[np.uint64(start + k)]
            for k in range(count, size):
                dense[np.uint64(k)] = 0
            for k in range(count):
                value = dense[k] / pivots[start + k] if transposed else dense[k]
                x[np.uint64(start + k)] = value
                for j in range(size - k - 1):
                    dense[np.uint64(k + 1 + j)] += value * lower[np.uint64(at + j)]
                at += size - k - 1
            for k in range(count, size):
                x[boundary[np.uint64(shift + k)]] += dense[np.uint64(k)]

        for f in range(stop - 1, low - 1, -1):
            start, count = first[f], first[f + 1] - first[f]
            size, at, shift = count + bounds[f + 1] - bounds[f], offsets[f + 1], bounds[f] - count
            for k in range(count, size):
                dense[np.uint64(k)] = x[boundary[np.uint64(shift + k)]]
            for k in range(count - 1, -1, -1):
                # Two sums, so that one addition need not wait for the last.
                even, odd, j = x[np.uint64(start + k)], 0.0, size - 1
                while j > k + 1:
                    even += upper[np.uint64(at - 1)] * dense[np.uint64(j)]
                    odd += upper[np.uint64(at - 2)] * dense[np.uint64(j - 1)]
                    at -= 2
                    j -= 2
                if j > k:
                    at -= 1
                    odd += upper[np.uint64(at)] * dense[np.uint64(j)]
                value = even + odd if transposed else (even + odd) / pivots[start + k]
                x[np.uint64(start + k)] = dense[np.uint64(k)] = value

        if not transposed:
            for state in range(first[low], first[high]):
                for edge in range(indptr[state], indptr[state + 1]):
                    x[indices[edge]] += rates[edge] * x[state]
