"""E (1/t) ∫ f ds for one species, as the integral of E f.

The first panels of the quadrature are the steps of the master equation and the intervals of f in
time, so that no transient lies between its nodes.
"""

import math
from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.analysis.expectations.expectation import expectation
from eigenstep.analysis.expectations.observable import Observable, allowed
from eigenstep.analysis.quadrature import (
    FINEST,
    GRADING,
    MOST_PANELS,
    averages_with_errors,
    edges_in_time,
    edges_of_rates,
    edges_of_steps,
    graded,
)
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.first_order import first_order
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.survey import COUNTABLE
from eigenstep.processes.formulas.tree import Tree, constant, nodes, variables
from eigenstep.processes.process import Process
from eigenstep.solvers.closed_form import exact
from eigenstep.solvers.master.integration import integrate
from eigenstep.tolerances import TIGHT_TOL

# Without master, f may have features up to this state. A law takes 0.1% of t or more to pass one.
_LAST_FEATURE, _FINE_GRADING = 1000.0, 1.05
_LOOKS = 200  # times at which the range of the states is noted


def time_average(
    process: Process, f: Observable, times: Floats, initial: Mapping[int, float]
) -> Floats:
    """Shape (2, times): the values at the sorted, distinct `times`, and their promised errors.

    At 0 and at ∞ it is the expectation there.
    """

    def expected(at: Floats) -> Floats:
        parts = math.ceil(at.size / limits.TIMED_VALUES) if f.rate.depends_on_time else 1
        return np.concatenate(
            [expectation(process, f, part, initial) for part in np.array_split(at, parts)]
        )

    values, inner = np.empty((2, times.size)), (times > 0) & (times < math.inf)
    if not inner.all():
        ends = expected(times[~inner])
        values[:, ~inner] = ends, allowed(ends)
    if inner.any():
        edges = _first_edges(process, f, float(times[inner][-1]), initial)
        values[:, inner] = averages_with_errors(expected, edges, times[inner])
    return values


@np.errstate(all="ignore")
def _first_edges(
    process: Process, f: Observable, end: float, initial: Mapping[int, float]
) -> Floats:
    n = np.unique([0.0, 1.0, 2.0, max(initial) + 1.0])
    if first_order(process) and _is_polynomial(f.rate.tree):
        edges = _without_master(process, end, n, GRADING)
    else:
        try:
            edges, n = _by_master(process, end, initial)
        except AccuracyError:
            if not (exact.takes(process) and _is_level_far_out(f, end)):
                raise
            edges = _without_master(process, end, n, _FINE_GRADING)
            n = np.arange(_LAST_FEATURE + 1)
    return np.append(edges, edges_in_time(f.rate.tree, end, n))


def _by_master(process: Process, end: float, initial: Mapping[int, float]) -> tuple[Floats, Floats]:
    """Its steps, and the states that it holds."""
    steps: list[tuple[float, float]] = []
    low, high = min(initial), max(initial) + 1
    looks = end * np.union1d(np.linspace(0, 1, _LOOKS), np.geomspace(FINEST, 1, _LOOKS))
    for block in integrate(process, initial, looks, TIGHT_TOL):
        steps += block.steps
        low, high = min(low, block.low), max(high, block.low + block.values.shape[1])
    return edges_of_steps(steps), np.linspace(low, high - 1, min(high - low, MOST_PANELS)).round()


def _without_master(process: Process, end: float, n: Floats, ratio: float) -> Floats:
    """The intervals of the rates, each graded from the time scale of the fastest."""
    edges = edges_of_rates(process, end, n)
    parts = [edges]
    for start, length in zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True):
        fastest = float(np.nan_to_num(process.table(n, start + length / 2)).max())
        if fastest > 0:
            parts.append(start + graded(max(1 / fastest, FINEST * start), length, ratio))
    return np.concatenate(parts)


def _is_polynomial(tree: Tree) -> bool:
    """In n, with any formulas in time as its coefficients."""

    def is_plain(node: Tree) -> bool:
        if not isinstance(node, tuple) or "n" not in variables(node):
            return not callable(node)
        if node[0] == "power":
            return constant(node[2]) in range(limits.DEGREE + 1)
        if node[0] == "divide":
            return "n" not in variables(node[2])
        return node[0] in ("add", "subtract", "multiply", "negative", "positive")

    return all(map(is_plain, nodes(tree)))


def _is_level_far_out(f: Observable, end: float) -> bool:
    if f.rate.is_opaque:
        return False
    ranges = ranges_of(np.zeros(1), np.float64(0), np.float64(end))
    far = np.array([_LAST_FEATURE]), np.array([float(COUNTABLE)])
    least, most = enclosure(f.rate.tree, {**ranges, "n": far})
    return bool(np.all(least == most))
