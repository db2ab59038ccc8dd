"""Sparse GTH elimination (Grassmann, Taksar and Heyman) of M = loss - A, where dp/dt = A p.

Eliminating a state sends the jumps that led to it on to where it leads, and its pivot is its loss
plus its remaining rates. Nothing is subtracted, so for v >= 0 each component of a solution has a
small relative error, whatever the condition number of M. That holds short of underflow: the factors
hold rates between distant states, so a component below about 1e-300 of the largest may be lost.
A pivot of 0 gives inf or nan, with no warning.

M is block triangular by strongly connected components, and the edges between them cause no fill.
Each block is ordered by nested dissection and factorised by the multifrontal method, in which the
Schur complements are products of non-negative dense matrices.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigenstep.chains.sparse_gth.ordering import Indices, Rows, dissected, rows, split
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import sparse

_PANEL = 32  # pivots to a matrix product
_STRIP = 256  # rows of the largest front to a matrix product; no fewer than _PANEL
# Bytes of an edge in `_Structure`, and besides while that is built, and of the arrays by state.
_EDGE_KEPT, _EDGE_BUILT, _STATE = 20, 56, 80


@dataclass(frozen=True)
class _Structure:
    """What all losses share, with the states numbered in the order of their elimination."""

    order: Indices
    layout: tuple[Integers, Integers, Integers, Indices]  # see `front_loops`
    components: Integers  # the first front of each, and the end
    widest: int  # states in a front
    edges: Rows  # within components, from each state to its later neighbours; a rate may be 0
    reverse: Floats  # the rates of the same edges turned round
    between: Rows  # the edges from one component to another
    leaving: Floats  # their total rate, by state


@dataclass(frozen=True)
class SparseFactors:
    """M = LU. See `front_loops` for the storage."""

    _structure: _Structure
    _onward: Floats
    _inward: Floats
    _pivots: Floats

    def solve(self, v: Floats) -> Floats:
        """M^-1 v: the expected times spent in the states, from the start v."""
        return self._substituted(v, self._onward, self._inward, transposed=False)

    def solve_transposed(self, v: Floats) -> Floats:
        """M^-T v: from each start, the expected total of a reward that accrues at the rates v."""
        return self._substituted(v, self._inward, self._onward, transposed=True)

    def _substituted(self, v: Floats, lower: Floats, upper: Floats, transposed: bool) -> Floats:
        from eigenstep.chains.sparse_gth.solve_loops import substitute

        s = self._structure
        x, dense = _ordered(v, s.order), np.empty(s.widest)
        substitute(
            s.layout, s.components, s.between, lower, upper, self._pivots, transposed, x, dense
        )
        result = np.empty_like(x)
        result[s.order] = x
        return result


class Elimination:
    """The ordering and symbolic analysis of a matrix of rates, in memory linear in its edges.

    The matrix is in CSR form, from the row to the column, with no zeros and no diagonal. It is
    kept, and must not change.
    """

    entries: int  # floats in the factors
    memory: int  # peak bytes of `factors`
    work: float  # multiply-adds of `factors`

    def __init__(self, matrix: Any) -> None:
        self._within, self._between = split(matrix)
        self._tree = tree = dissected(matrix, self._within)
        size, sides, rests = matrix.shape[0], tree.pivots + tree.boundaries, tree.boundaries
        self._offsets = _starts(tree.pivots * (sides + rests - 1) // 2)
        self._widest = int(sides.max(initial=0))
        popped = np.bincount(tree.parents + 1, rests**2, minlength=rests.size + 1)[1:]
        self._stack = int(np.cumsum(rests**2 - popped).max(initial=0))
        self.entries = 2 * int(self._offsets[-1]) + size
        self.work = float((_sum_of_squares(sides) - _sum_of_squares(rests)).sum())
        floats = self.entries + self._stack + self._widest * (self._widest + 3 * _STRIP + 1)
        edges = int(matrix.nnz)
        kept = 4 * int(rests.sum()) + _EDGE_KEPT * edges + _STATE * int(size)
        self.memory = kept + max(8 * floats, _EDGE_BUILT * edges)

    def factors(self, loss: Floats) -> SparseFactors:
        """Of M = diag(loss + row sums) - matrix^T, for a loss >= 0 by state."""
        from eigenstep.chains.sparse_gth.front_loops import factorise

        s, widest = self._structure, self._widest
        onward, inward = np.empty((2, self._offsets[-1]))
        factors = onward, inward, _ordered(loss, s.order) + s.leaving
        panels = np.empty((3, _STRIP * widest))
        scratch = np.empty(widest**2), np.empty(self._stack), np.empty(widest), panels
        numbers, parents = np.empty((3, s.order.size), np.uint32), self._tree.parents
        factorise(s.edges, s.reverse, s.layout, parents, _PANEL, scratch, numbers, factors)
        return SparseFactors(s, *factors)

    @cached_property
    def _structure(self) -> _Structure:
        from eigenstep.chains.sparse_gth.front_loops import list_boundaries

        tree, size = self._tree, self._tree.order.size
        position = np.empty(size, np.int32)
        position[tree.order] = np.arange(size)
        edges, reverse = _paired(*_renumbered(self._within, position), size)
        sources, targets, rates = _renumbered(self._between, position)
        between = rows(sparse.csr_array((rates, (sources, targets)), shape=(size, size)))
        leaving = np.bincount(sources, rates, minlength=size).astype(float)
        bounds = _starts(tree.boundaries)
        layout = _starts(tree.pivots), bounds, self._offsets, np.empty(bounds[-1], np.uint32)
        table = np.full((3, size), -1)
        table[0, : tree.parents.size] = tree.parents
        list_boundaries(edges, layout, table)
        components = np.append(0, np.flatnonzero(tree.parents < 0) + 1)
        return _Structure(
            tree.order, layout, components, self._widest, edges, reverse, between, leaving
        )


def _renumbered(matrix: Any, position: Any) -> tuple[Integers, Integers, Floats]:
    return np.repeat(position, np.diff(matrix.indptr)), position[matrix.indices], matrix.data


def _paired(sources: Integers, targets: Integers, rates: Floats, size: int) -> tuple[Rows, Floats]:
    """List each pair of neighbours under the earlier one, with the rates out of it and into it."""
    both = np.zeros(rates.size, complex)  # so that one sparse matrix merges the two directions
    np.copyto(both.real, rates, where=sources < targets)
    np.copyto(both.imag, rates, where=sources > targets)
    pairs = np.minimum(sources, targets), np.maximum(sources, targets)
    matrix = sparse.csr_array((both, pairs), shape=(size, size))
    return rows(matrix.real), matrix.data.imag.copy()


def _ordered(values: Floats, order: Indices) -> Floats:
    if np.shape(values) != order.shape:
        raise ValueError(f"expected {order.size} values, one a state, not {np.shape(values)}")
    return np.asarray(values, float).take(order)


def _starts(counts: Integers) -> Integers:
    return np.append(0, np.cumsum(counts))


def _sum_of_squares(n: Integers) -> Floats:
    """Of the integers below n."""
    return (n - 1.0) * n * (2.0 * n - 1) / 6
