"""The expected times that a chain spends in its states before it leaves them, and its limit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.lazy import csgraph, sparse
from eigenstep.solvers.fsp.box import MOST_ENTRIES, Box
from eigenstep.solvers.fsp.budget import CALL, Budget
from eigenstep.tolerances import EPSILON

ROUNDING = 2e-11  # relative, of one solution; a rate's own rounding adds up along a path
_MOST_JUMPS = ROUNDING / 10 / float(np.finfo(np.longdouble).eps)  # for LU with refinement

Solve = Callable[[Floats], Floats]


def jump_matrix(box: Box, rates: Floats) -> Any:
    """The rate from each state, in a row, to each state or sink."""
    if not np.isfinite(rates).all():
        raise AccuracyError("a rate is too large.")
    matrix = sparse.csr_array((rates, (box.source, box.goal)), shape=(box.nodes, box.nodes))
    matrix.eliminate_zeros()
    return matrix


def classes(jumps: Any) -> tuple[Any, Any]:
    """The communicating class of each state, and a mask of the states whose class is closed."""
    labels = csgraph.connected_components(jumps, connection="strong")[1]
    source, goal = (labels[each] for each in jumps.nonzero())
    return labels, ~np.isin(labels, source[source != goal])


def occupation(box: Box, jumps: Any, among: Any, budget: Budget) -> tuple[Solve, float]:
    """b ↦ b (-Q)⁻¹ on the states of the mask `among`; and the longest mean time to leave them."""
    if not among.any():
        return np.zeros_like, 0.0
    rows = jumps[among]
    inner, exits = rows[:, among], rows @ (~among).astype(float)
    solve, longest = _by_lu(box, inner, exits, budget) or _by_gth(inner, exits, budget)

    def padded(b: Floats) -> Floats:
        found = np.zeros(b.size)
        found[among] = solve(b[among])
        return found

    return padded, longest


def _factors(box: Box, matrix: Any, budget: Budget) -> Any:
    """Without pivoting, which an M-matrix does not need. The cost is that of nested dissection."""
    from scipy.sparse.linalg import splu

    size = matrix.shape[0]
    separator = size / (np.ptp(box.points, axis=0).max() + 1)
    budget.spend(1000 * CALL + 1200 * size + 200 * matrix.nnz + 3 * separator**3)
    options = {"SymmetricMode": True}
    return splu(matrix.astype(float).tocsc(), "MMD_AT_PLUS_A", 0.0, options=options)


def _by_lu(box: Box, inner: Any, exits: Floats, budget: Budget) -> tuple[Solve, float] | None:
    """Rounding acts as a chance of ε to vanish at each jump, so None if there are too many."""
    inner = inner.astype(np.longdouble)
    out = inner.sum(axis=1) + exits
    matrix = sparse.diags_array(out) - inner
    try:
        factors = _factors(box, matrix, budget)
    except RuntimeError:  # singular, to rounding
        return None
    counts = factors.solve(out.astype(float))
    if not (counts.min() > 0.5 and counts.max() < min(_MOST_JUMPS, 1e-6 / EPSILON)):
        return None

    def solve(b: Floats) -> Floats:
        x = factors.solve(b, "T")
        for _ in range(2):
            x += factors.solve((b - x @ matrix).astype(float), "T")
        return np.abs(x)

    return solve, float(factors.solve(np.ones(exits.size)).max())


def _by_gth(inner: Any, exits: Floats, budget: Budget) -> tuple[Solve, float]:
    """GTH elimination, which never subtracts. Each round removes states that are not neighbours."""
    rounds, random = [], np.random.default_rng(0)
    while size := exits.size:
        budget.spend(600 * CALL + 40 * inner.nnz if inner.nnz < MOST_ENTRIES else np.inf)
        links = (inner + inner.T + sparse.eye_array(size)).tocsr()
        rank = np.diff(links.indptr) + random.random(size)
        gone = rank == np.minimum.reduceat(rank[links.indices], links.indptr[:-1])
        leaving, staying = inner[gone][:, ~gone], inner[~gone]
        stay = 1 / (leaving.sum(axis=1) + exits[gone])
        onward, entering = sparse.diags_array(stay) @ leaving, staying[:, gone]
        rounds.append((gone, stay, onward, entering))
        inner = staying[:, ~gone] + entering @ onward
        inner = (inner - sparse.diags_array(inner.diagonal())).tocsr()
        exits = exits[~gone] + entering @ (stay * exits[gone])

    def solve(b: Floats, backward: bool = False) -> Floats:
        parts = []
        for gone, stay, onward, entering in rounds:
            parts.append(stay * b[gone])
            b = b[~gone] + (entering @ parts[-1] if backward else b[gone] @ onward)
        for (gone, stay, onward, entering), part in zip(rounds[::-1], parts[::-1], strict=True):
            x = np.empty(gone.size)
            x[~gone], x[gone] = b, part + (onward @ b if backward else stay * (b @ entering))
            b = x
        return b

    return solve, float(solve(np.ones(rounds[0][0].size), backward=True).max())


def limit(box: Box, budget: Budget) -> tuple[Floats, Floats]:
    """The limiting law under the rates at t = 0, if no jump may leave the box.

    Also, by face: the expected number of jumps that are barred before a closed class is entered,
    plus the probability in the limit that a channel's next jump is barred.
    """
    rates, law = box.rates()(0.0), box.first
    jumps = jump_matrix(box, rates * (box.goal < box.size))
    labels, closed = classes(jumps)
    times = occupation(box, jumps, ~closed, budget)[0](law)
    law = (law + times @ jumps) * closed
    if (out := jumps.sum(axis=1) * closed).any():
        # Between visits to one state of a class, the times in the others are as their stationary
        # probabilities. A likely state keeps those times short.
        slowly_killed = sparse.diags_array(out * (1 + 1e-9) + (out == 0)) - jumps * closed[:, None]
        order = np.argsort(-_factors(box, slowly_killed, budget).solve(law, "T"))
        pins = np.zeros(box.nodes)
        pins[order[np.unique(labels[order], return_index=True)[1]]] = 1
        pins *= closed
        weights = pins + occupation(box, jumps, closed & (pins == 0), budget)[0](pins @ jumps)
        totals = np.bincount(labels, weights)
        if not np.isfinite(totals).all():
            raise AccuracyError("the stationary law is outside the range of a float.")
        law = np.where(closed, weights * (np.bincount(labels, law) / totals)[labels], 0)
    group = box.channel * box.size + box.source
    share = np.nan_to_num(rates / np.bincount(group, rates)[group])
    return law, box.by_face(times[box.source] * rates + law[box.source] * share)
