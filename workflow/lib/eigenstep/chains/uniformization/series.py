"""Uniformisation: a Poisson number of steps of a discrete chain. It costs Λt × the edges."""

import numpy as np

from eigenstep.chains.uniformization.solution import Course
from eigenstep.chains.uniformization.work import Work
from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON
from eigenstep.truncation.return_paths import Network

_DEVIATIONS = 10  # of the number of steps, until its weight no longer counts
_PER_TERM, _PER_EDGE, _PER_CHAINED = 60, 0.6, 0.4  # work, as measured
_SET_UP = 40  # terms; what it costs, and what it rounds, to take logarithms apart and back


def terms(network: Network, jumps: Floats) -> Floats:
    """About how many it takes to get through each of some stretches in turn, with these Λh."""
    longest = max(map(abs, network.process.jumps), default=1)
    spreading = (network.high - network.low) / longest / 2
    return np.cumsum(jumps + _DEVIATIONS * np.sqrt(jumps) + _SET_UP) + spreading


def term_cost(network: Network) -> float:
    start, stop, _ = network.chain
    plain = network.edges.sources.size + network.size - 3 * (stop - start)
    return _PER_TERM + _PER_EDGE * plain + _PER_CHAINED * (stop - start)


def through(network: Network, logs: Floats, rates: Floats, durations: Floats, work: Work) -> float:
    """Takes `logs` through each row of `rates`, in place. Returns a bound on their drift.

    The weights of a term are each rounded once, and the same way in every term.
    """
    from eigenstep.chains.uniformization.series_loops import advance

    most = work.left / term_cost(network)
    count = advance(logs, rates, durations, network.timed, network.links, network.chain, most)
    count += _SET_UP * durations.size
    work.spend(count * term_cost(network), network.high - network.low + 1)
    return EPSILON * count


def course(network: Network, logs: Floats, rates: Floats, times: Floats, work: Work) -> Course:
    """At constant rates, for the sorted positive `times`."""
    result, drift, logs = np.empty((times.size, logs.size)), np.empty(times.size), logs.copy()
    for row, duration in enumerate(np.diff(times, prepend=0)):
        drift[row] = through(network, logs, rates[None], np.array([duration]), work)
        result[row] = logs
    return Course(result, np.cumsum(drift), 4 * EPSILON * np.arange(1.0, times.size + 1))
