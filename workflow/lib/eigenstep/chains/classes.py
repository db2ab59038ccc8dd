"""Where a chain that leaks would end up without its leaks, from one factorisation.

A class of communicating states is taken as closed if the chain stays in it for many jumps, and it
leads to no other such class. The time spent at its states is then in proportion to its stationary
law, but for an error of about the time that it takes to mix over the time until it leaks.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigenstep.chains.chain import SparseChain
from eigenstep.chains.sparse_gth.elimination import SparseFactors
from eigenstep.inputs import Floats
from eigenstep.lazy import csgraph

_MANY_JUMPS = 1e4  # for each entry into a class


@dataclass(frozen=True)
class Ending:
    law: Floats  # the limit, without what is lost
    closed: NDArray[np.bool_]  # the states of the closed classes
    lost: float  # the probability that leaks before it enters one
    leaking: float  # the share of the jumps within them that leak
    on_the_way: Floats  # the expected visits to each state, before a closed class is entered
    within: Floats  # the share of the jumps within them that start at each state, or lead to it


def leading_to(chain: SparseChain, states: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those from which one of these states can be reached, and they themselves."""
    if not states.any():
        return states
    steps = csgraph.dijkstra(
        chain.matrix.T, indices=np.flatnonzero(states), unweighted=True, min_only=True
    )
    return np.asarray(np.isfinite(steps))


@np.errstate(all="ignore")
def ending(
    chain: SparseChain, factors: SparseFactors, trickle: float, start: Floats, wells: Floats
) -> Ending:
    """The `factors` are those with the leaks and a `trickle` out of every state.

    `wells` is another start, which shows the classes that the first reaches too rarely for a float.
    """
    labels, graph, rates = chain.labels, chain.graph, chain.matrix.data
    crossing = np.flatnonzero(labels[graph.sources] != labels[graph.targets])
    sources, targets, rates = graph.sources[crossing], graph.targets[crossing], rates[crossing]
    total, exits = chain.outflow + chain.leak, chain.leak + np.bincount(sources, rates, chain.size)
    lasting = (np.bincount(labels, exits) == 0)[labels]
    for origin in (wells, start) if wells.any() else (start,):
        time = factors.solve(origin)
        entries = origin + np.bincount(targets, rates * time[sources], chain.size)
        entered, jumps = np.bincount(labels, entries), np.bincount(labels, time * total)
        lasting |= (jumps > _MANY_JUMPS * entered)[labels]
    before = leading_to(chain, lasting)
    closed = lasting & (np.bincount(labels[sources], before[targets], entered.size) == 0)[labels]
    passing, scale = before & ~closed, np.nan_to_num(entered / np.bincount(labels, time))[labels]
    astray: Floats = np.where(before, 0, start) + np.bincount(
        targets, rates * time[sources] * (passing[sources] & ~before[targets]), chain.size
    )
    per_jump = np.where(closed, np.nan_to_num(entered / jumps, posinf=0)[labels], 0)
    return Ending(
        law=np.where(closed, time * scale, 0),
        closed=closed,
        lost=float(astray.sum() + time[passing] @ (chain.leak + trickle)[passing]),
        leaking=float((time * per_jump) @ exits),
        on_the_way=(np.where(passing, time, 0) + factors.solve(astray)) * total + entries * closed,
        within=factors.solve(entries * per_jump) * total,
    )


@np.errstate(all="ignore")
def unmixed(
    chain: SparseChain, factors: SparseFactors, found: Ending, start: Floats
) -> tuple[Floats, Floats]:
    """By state, how far the laws within the closed classes differ from another start among them.

    Also the visits to each state from that start, as shares of all its jumps.
    """
    labels, time = chain.labels, factors.solve(start * found.closed)
    scale = np.nan_to_num(np.bincount(labels, found.law) / np.bincount(labels, time), posinf=0)
    gaps = np.abs(time * scale[labels] - found.law) * (found.closed & (scale[labels] > 0))
    visits = time * (chain.outflow + chain.leak)
    return gaps, np.nan_to_num(visits / visits.sum())
