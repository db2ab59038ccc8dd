"""exp(2hA) = exp(hA)², again and again. It costs log(Λt) × the cube of the states.

Each row is scaled to sum to 1. A rounding then acts like one in the rates, and does not double with
each squaring.
"""

import math

import numpy as np

from eigenstep.chains.graph import Graph
from eigenstep.chains.uniformization import series
from eigenstep.chains.uniformization.solution import DEEPEST, Solution
from eigenstep.chains.uniformization.work import Work
from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON

_FIRST_JUMPS = 32  # Λh of the first matrix, or a sixteenth of the states if that is more
# Counts of roundings, each a few times what comparison with mpmath shows.
_PER_STATE = 2  # the first matrix misweighs each link between two neighbours
_PER_SQUARING = 16


def _first_step(graph: Graph, fastest: float) -> int:
    """log2 h."""
    jumps = max(_FIRST_JUMPS, graph.size / 16)
    return min(math.floor(math.log2(jumps) - math.log2(fastest)), 1023)


def cost(graph: Graph, fastest: float, times: Floats) -> float:
    size = float(graph.timed.sum())
    squarings = max(math.log2(times[-1]) - _first_step(graph, fastest), 0)
    rows = (size + times.size) * (size + 5 * _FIRST_JUMPS) * series.term_cost(graph)
    products = (squarings * size + min(squarings, 53) * times.size / 2) * size * (size / 4 + 20)
    return rows + products


def solve(graph: Graph, logs: Floats, rates: Floats, times: Floats, work: Work) -> Solution:
    """Each time is a sum of powers of two. The series covers what lies below the lowest."""
    fastest, held = graph.fastest(rates), np.flatnonzero(graph.timed)
    work.spend(cost(graph, fastest, times), graph.size)
    first, paid = _first_step(graph, fastest), Work(math.inf)
    step = 2.0**first
    result = np.tile(logs, (times.size, 1))
    drift = [
        series.through(graph, row, rates[None], np.array([math.fmod(t, step)]), paid)
        for row, t in zip(result, times, strict=True)
    ]
    matrix = np.full((held.size, graph.size), -np.inf)
    matrix[np.arange(held.size), held] = 0
    for row in matrix:
        series.through(graph, row, rates[None], np.array([step]), paid)
    matrix, vectors, squarings = matrix[:, held], result[:, held], 0
    while step <= times[-1]:
        split = _split(matrix)
        if (due := np.fmod(times, 2 * step) >= step).any():
            vectors[due] = _product(_split(vectors[due]), split)
        step, squarings = 2 * step, squarings + 1
        if step <= times[-1]:
            matrix = _product(split, split)
    result[:, held] = vectors
    blur = EPSILON * (_PER_STATE * held.size + _PER_SQUARING * squarings)
    return Solution(result, np.array(drift), np.full(times.size, blur))


@np.errstate(all="ignore")
def _split(logs: Floats) -> Floats:
    from eigenstep.chains.uniformization.matrix_loops import BITS

    binary = logs / math.log(2)
    exponents = np.rint(binary / BITS)
    return np.stack([np.exp2(np.nan_to_num(binary - BITS * exponents)), exponents])


@np.errstate(all="ignore")
def _product(left: Floats, right: Floats) -> Floats:
    """Its logarithms, with each row scaled to sum to 1."""
    from eigenstep.chains.uniformization.matrix_loops import BITS, product

    mantissas, exponents = product(left, right)
    mantissas, bits = np.frexp(mantissas)
    bits = bits + BITS * exponents
    mantissas /= (mantissas * np.exp2(bits)).sum(axis=1, keepdims=True)
    return np.log(mantissas) + np.maximum(bits * math.log(2), DEEPEST)
