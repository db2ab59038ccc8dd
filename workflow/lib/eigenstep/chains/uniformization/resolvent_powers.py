"""(1 - tA/k)^-k p is p at a random time, of mean t and variance t²/k (Post and Widder).

It needs no subtraction, and its cost does not depend on Λt. Its logarithm is extrapolated in 1/k,
which converges at late times, when only slow modes are left. A mode exp(-λt) appears as
(1 + λt/k)^-k. One more solve shows λ, so that is put right, and a single mode comes out at any k.
The average hides a fast oscillation, which steps of ±1 cannot have.
"""

import math

import numpy as np
from numpy.typing import NDArray

from eigenstep.chains.graph import Graph
from eigenstep.chains.uniformization.extrapolation import Extrapolation
from eigenstep.chains.uniformization.solution import DEEPEST, Solution
from eigenstep.chains.uniformization.work import Work
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import csgraph, sparse
from eigenstep.tolerances import EPSILON

_FIRST_POWER = 8
_IN_LOGS, _IN_FLOATS = 10, 2  # the work of one entry of the band
_SLOW_SOLVES = 30  # about this many are in logarithms
_SAME_RATE = 1e-11  # relative; what rounding leaves between two states in one mode
_SOLVE_ROUNDINGS = 4  # for each state that a solve sweeps, and for each solve


@np.errstate(all="ignore")
def solve(
    graph: Graph,
    logs: Floats,
    rates: Floats,
    t: float,
    judged: Integers,
    aim: float,
    work: Work,
) -> Solution:
    """For one time. It goes on until the `judged` states are within `aim`, or the work runs out."""
    from eigenstep.chains.uniformization.matrix_loops import eliminate, solve_again_and_again

    sources, lengths = graph.sources, graph.targets - graph.sources
    (down, up), extrapolation, k = graph.bandwidths, Extrapolation(judged), _FIRST_POWER
    plain, mended = Extrapolation(judged), extrapolation
    while extrapolation.blur > aim:
        work.spend(graph.size * _cost(k, up, down), graph.size)
        band = np.zeros((graph.size, down + up + 1))
        np.add.at(band, (sources, down + lengths), rates)
        np.log(band, out=band)
        loss = np.where(graph.timed, math.log(k) - math.log(t), -np.inf)
        eliminate(band, loss.copy(), down)
        member = logs.copy()
        solve_again_and_again(member, band, loss, down, k)
        member -= np.logaddexp.reduce(member)
        following = member.copy()
        solve_again_and_again(following, band, loss, down, 1)
        falls = np.nan_to_num(member - following + np.logaddexp.reduce(following))
        corrected, sound = _corrected(graph, rates, member, np.maximum(falls, 0), k, judged)
        plain.add(1 / k, member)
        mended.add(1 / k, corrected)
        extrapolation = mended if sound and mended.blur < plain.blur else plain
        k *= 2
    blur = extrapolation.blur + EPSILON * _SOLVE_ROUNDINGS * (graph.size + k)
    return Solution(extrapolation.logs[None], np.zeros(1), np.array([blur]), extrapolated=True)


def _cost(k: int, up: int, down: int) -> float:
    """For each state."""
    return _IN_LOGS * up * down + (up + down) * (_IN_LOGS * min(k, _SLOW_SOLVES) + _IN_FLOATS * k)


def _corrected(
    graph: Graph, rates: Floats, member: Floats, falls: Floats, k: int, judged: Integers
) -> tuple[Floats, bool]:
    """The member with each state's decay put right, given log(1 + λt/k) as its fall.

    Also whether that is sound. It is not if a state upstream decays more slowly, for its mode may
    be too faint to see here and yet prevail at the time t.
    """
    excess = np.minimum(k * (np.expm1(falls) - falls), -DEEPEST)
    if copies := graph.copies:
        # A copy is the derivative of its state's mode by the rate, or else follows what feeds it.
        own, copied = copies.originals, copies.states
        waiting = min((excess[i] for i in copies.feeders if member[i] > -np.inf), default=np.inf)
        slower = waiting < excess[own] * (1 - _SAME_RATE) - 1
        excess[copied] = np.where(slower, waiting, excess[own]) - falls[own]
    return member - excess, _is_sound(graph, rates, member > -np.inf, excess, judged)


def _is_sound(
    graph: Graph, rates: Floats, held: NDArray[np.bool_], excess: Floats, judged: Integers
) -> bool:
    """Whether no judged state has one upstream that decays more slowly than it does itself."""
    if not (decaying := judged[excess[judged] > 1]).size:
        return True
    size, used = graph.size, rates > 0
    # A root leads to each state by the rank of its decay, and the edges are next to nothing. The
    # shortest path to a state is then the least rank upstream of it.
    levels, ranks = np.unique(np.where(held & graph.timed, excess, np.inf), return_inverse=True)
    lengths = np.append(np.full(used.sum(), 0.5 / used.size), ranks + 0.25)
    sources = np.append(graph.sources[used], np.full(size, size))
    targets = np.append(graph.targets[used], np.arange(size))
    graph = sparse.csr_array((lengths, (sources, targets)), (size + 1,) * 2)
    upstream = levels[csgraph.dijkstra(graph, indices=size)[decaying].astype(int)]
    return bool((upstream >= excess[decaying] * (1 - _SAME_RATE) - 1).all())
