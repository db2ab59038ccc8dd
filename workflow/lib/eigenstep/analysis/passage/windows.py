"""Ever wider windows of the states that the stopped process reaches."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.analysis.passage.problem import Problem
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import sparse
from eigenstep.processes.reach import Reach, reach
from eigenstep.tolerances import SMALLEST
from eigenstep.truncation.bounds.excursion_rates import above_jumps, beside_steps
from eigenstep.truncation.bounds.excursions import Outside
from eigenstep.truncation.sequence import chains

_MARGINS = [4**k for k in range(4, 10)]  # states on either side of the starts
_SLACK = 2  # an end within this many margins is better held than bounded
_MOST_WORK = 3e7  # places times the decimal products for each; about ten seconds
_OVERHEAD = 24  # the cost of a place itself, in such products


@dataclass(frozen=True)
class Edge:
    leaving: Floats  # the rate of crossing it, from each place
    near: slice  # the places at which the process comes back
    outside: Outside


@dataclass(frozen=True)
class Window:
    rates: Any  # sparse, from the row to the column
    n: Integers
    timed: NDArray[np.bool_]  # the places that are states, and not carriers of bursts
    edges: list[Edge]

    @property
    def fades(self) -> bool:
        return bool(((self.rates.data > 0) & (self.rates.data < SMALLEST)).any())


def windows(problem: Problem) -> Iterator[Window]:
    """They end with all the reachable states, or else at the limit of what can be held."""
    found = reach(problem.stopped, problem.starts)
    return (_of_steps if problem.process.is_one_step else _of_jumps)(problem, found)


def _of_steps(problem: Problem, found: Reach) -> Iterator[Window]:
    first, last = min(problem.starts), max(problem.starts)
    usable = found.highest_cut(last)
    spans = [
        (
            found.low if first - found.low < _SLACK * margin else first - margin,
            usable if usable - last < _SLACK * margin else last + margin,
        )
        for margin in _MARGINS
    ]
    low, top = spans[-1]
    spans += [(found.low, top), (low, usable), (found.low, usable)]
    for low, top in dict.fromkeys(spans):
        if top - low > limits.WINDOW:
            continue
        birth, death = found.rates(low, top)
        edges = []
        for step, state, end, rate in ((1, top, -1, birth), (-1, low, 0, death)):
            if rate[end]:
                leaving = np.zeros(rate.size)
                leaving[end] = rate[end]
                near = slice(state - low, state - low + 1)
                edges.append(Edge(leaving, near, beside_steps(problem, found, state, step)))
        j = np.arange(birth.size - 1)
        links = np.append(birth[:-1], death[1:]), (np.append(j, j + 1), np.append(j + 1, j))
        rates = sparse.csr_array(links, shape=(birth.size, birth.size))
        rates.eliminate_zeros()
        yield Window(rates, np.arange(low, top + 1), np.ones(birth.size, dtype=bool), edges)


def _of_jumps(problem: Problem, found: Reach) -> Iterator[Window]:
    cuts = chains(found, problem.starts, "first passage")
    for count in itertools.count():
        try:
            chain = next(cuts)
        except AccuracyError:
            if not count:
                raise
            return
        links = chain.rates.tocoo()
        down, up = (int((sign * (links.col - links.row)).max(initial=1)) for sign in (-1, 1))
        if chain.n.size * (_OVERHEAD + up * down + up + down) > _MOST_WORK:
            return
        edges = []
        if not chain.whole:
            outside = above_jumps(problem, found, chain.top)
            edges.append(Edge(chain.leaving, slice(-(up + down), None), outside))
        yield Window(chain.rates, chain.n, chain.timed, edges)
