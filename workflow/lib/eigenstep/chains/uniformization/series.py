"""Uniformization: a Poisson number of steps of a discrete chain. It costs Λt × the edges.

Here and in its neighbours, a chain is its graph with the edges sorted by target, and the rates of
those. It has no leaks.
"""

import numpy as np

from eigenstep.chains.graph import Graph
from eigenstep.chains.uniformization.solution import Solution
from eigenstep.chains.uniformization.work import Work
from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON

_DEVIATIONS = 10  # of the number of steps, until its weight no longer counts
_PER_TERM, _PER_EDGE, _PER_CHAINED = 60, 0.6, 0.4  # work, as measured
_SET_UP = 40  # terms; what it costs, and what it rounds, to take logarithms apart and back


def terms(graph: Graph, jumps: Floats) -> Floats:
    """About how many it takes to get through each of some intervals in turn, with these Λh."""
    spreading = graph.size / max(graph.bandwidths) / 2
    return np.cumsum(jumps + _DEVIATIONS * np.sqrt(jumps) + _SET_UP) + spreading


def term_cost(graph: Graph) -> float:
    start, stop, _ = graph.tridiagonal_run
    plain = graph.sources.size + graph.size - 3 * (stop - start)
    return _PER_TERM + _PER_EDGE * plain + _PER_CHAINED * (stop - start)


def through(graph: Graph, logs: Floats, rates: Floats, durations: Floats, work: Work) -> float:
    """Takes `logs` through each row of `rates`, in place. Returns a bound on their drift.

    The weights of a term are each rounded once, and the same way in every term.
    """
    from eigenstep.chains.uniformization.series_loops import advance

    most = work.left / term_cost(graph)
    count = advance(logs, rates, durations, graph.timed, graph.links, graph.tridiagonal_run, most)
    count += _SET_UP * durations.size
    work.spend(count * term_cost(graph), graph.size)
    return EPSILON * count


def solve(graph: Graph, logs: Floats, rates: Floats, times: Floats, work: Work) -> Solution:
    """At constant rates, for the sorted positive `times`."""
    result, drift, logs = np.empty((times.size, logs.size)), np.empty(times.size), logs.copy()
    for row, duration in enumerate(np.diff(times, prepend=0)):
        drift[row] = through(graph, logs, rates[None], np.array([duration]), work)
        result[row] = logs
    return Solution(result, np.cumsum(drift), 4 * EPSILON * np.arange(1.0, times.size + 1))
