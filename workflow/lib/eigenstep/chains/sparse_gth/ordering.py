"""The order of elimination, and the assembly tree of its fronts.

The strongly connected components come in topological order. Each is ordered by George and Liu's
automatic nested dissection: a level of a breadth-first search of the symmetrised graph separates a
connected part, and is eliminated after the parts that it leaves. Its front holds the separator and
the boundary, which is the set of the part's neighbours. So the search itself gives the size of
every front, and no fill is stored.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import csgraph, sparse

Indices = NDArray[np.uint32]
Rows = tuple[Integers, Indices, Floats]  # CSR arrays, in the types that the loops are compiled for


@dataclass(frozen=True)
class Tree:
    """The fronts in postorder. A root ends a strongly connected component."""

    order: Indices  # of the states, as they are eliminated
    pivots: Integers  # by front, the number of states that it eliminates
    boundaries: Integers  # by front, the number of its other states
    parents: Integers  # -1 for a root


def rows(matrix: Any) -> Rows:
    indices = matrix.indices.astype(np.uint32)
    return matrix.indptr.astype(np.int64), indices, matrix.data.astype(float)


def split(matrix: Any) -> tuple[Any, Any]:
    """The edges within strongly connected components, and those between them."""
    count, labels = csgraph.connected_components(matrix, connection="strong")
    if count <= 1:
        return matrix, sparse.csr_array(matrix.shape)
    inside = np.repeat(labels, np.diff(matrix.indptr)) == labels[matrix.indices]
    return _selected(matrix, inside), _selected(matrix, ~inside)


def _selected(matrix: Any, edges: NDArray[np.bool_]) -> Any:
    kept = np.flatnonzero(edges)
    indptr = np.append(0, np.cumsum(edges))[matrix.indptr]
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], indptr), shape=matrix.shape)


def _pattern(matrix: Any) -> Any:
    ones = np.ones(matrix.nnz, bool)
    return sparse.csr_array((ones, matrix.indices, matrix.indptr), shape=matrix.shape)


def _links(pattern: Any) -> tuple[Integers, Indices]:
    return pattern.indptr.astype(np.int64), pattern.indices.astype(np.uint32)


def dissected(matrix: Any, within: Any) -> Tree:
    """`within` holds the edges of `matrix` that are inside its components."""
    from eigenstep.chains.sparse_gth import ordering_loops as loops

    size, pattern = matrix.shape[0], _pattern(within)
    indptr, indices = _links(pattern + pattern.T)
    levels, finished = np.empty(size + 1, np.int64), np.arange(size)
    if within.nnz < matrix.nnz:
        # As in Kosaraju's algorithm, a search against the edges leaves a component last of all
        # only if no edge leads out of it. That one is dissected first, and so eliminated last.
        against = _links(_pattern(matrix).T.tocsr())
        loops.postorder(*against, np.full(size, -1), levels, finished)
    seeds, owners = np.zeros((2, size + indices.size // 2), np.uint32)
    seeds[:size] = finished
    seen, queue, chosen = np.zeros((3, size + 1), np.uint32)
    order, fronts = np.empty(size, np.uint32), np.empty((3, size), np.int64)
    scratch, free = (seen, queue, chosen, levels), np.ones(size, bool)
    count = loops.dissect(indptr, indices, seeds, owners, free, scratch, order, fronts)
    pivots, boundaries, parents = fronts[:, :count][:, ::-1].copy()
    return Tree(order, pivots, boundaries, np.where(parents > 0, count - parents, -1))
