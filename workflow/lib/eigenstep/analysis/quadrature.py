"""Running averages (1/t) ∫ g ds, by adaptive Gauss–Legendre quadrature.

On each panel g is interpolated at the Gauss nodes, so one set of panels serves every time asked.
The last Legendre coefficients estimate the error. That cannot see a feature which lies between the
nodes, so the caller gives the first panels: the steps of a solver, and the intervals of a formula.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
from numpy.polynomial import legendre

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import Tree
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate
from eigenstep.tolerances import ACCURACY
from eigenstep.truncation.time.intervals import Timeline

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)).T
_AIM = ACCURACY / 4  # for the quadrature; the rest is for the values of g
_PARTS = 4  # into which a panel is divided, since a round costs more than a node
_MOST_ROUNDS, MOST_PANELS = 40, 10**5
FINEST = 1e-13  # of t: the nodes of a shorter panel are barely distinct floats
GRADING = 4.0  # the most by which a panel is longer than all of a transient before it


def averages_with_errors(
    expected: Callable[[Floats], Floats], edges: Floats, times: Floats
) -> Floats:
    """Rows of (1/t) ∫ g from 0 to each of the sorted, positive, finite `times`, and of its error.

    `expected` gives g at sorted, distinct times, and is called once in each round of refinement.
    The `edges` of the first panels must hold the jumps of g, and hide no feature between nodes.
    The estimated error is below 1e-9 (1 + the average of |g|), or AccuracyError is raised.
    """
    edges = np.unique(np.r_[0.0, edges[(edges > 0) & (edges < times[-1])], times[-1]])
    values, new = np.empty((edges.size - 1, _ORDER)), np.ones(edges.size - 1, dtype=bool)
    for _ in range(_MOST_ROUNDS):
        if edges.size > MOST_PANELS:
            break
        starts, widths = edges[:-1], np.diff(edges)
        at = starts[new, None] + widths[new, None] * ((_NODES + 1) / 2)
        distinct, order = np.unique(at.ravel(), return_inverse=True)
        values[new] = expected(distinct)[order].reshape(at.shape)
        series, sizes = values @ _TO_LEGENDRE, np.abs(values)
        errors, least = np.abs(series[:, -2:]).sum(axis=1), sizes.min(axis=1)
        allowed = _AIM * (1 + _running(sizes @ _WEIGHTS / 2, least, edges, times))
        if not (short := ~(_running(errors, errors, edges, times) <= allowed)).any():
            mean, size = (_of_series(x, edges, times) for x in (series, sizes @ _TO_LEGENDRE))
            return np.array([mean, ACCURACY * (1 + np.maximum(size, np.abs(mean)))])
        # Each panel is judged by the first time after its start that falls short.
        index = times[short].searchsorted(starts, side="right")
        t, goal = (np.append(x[short], math.inf)[index] for x in (times, allowed))
        weighs = errors * np.minimum(widths / t, 1) > goal / (2 * widths.size)
        split = weighs & (errors > _AIM / 2 * (1 + least)) & (widths > FINEST * starts)
        if not split.any():
            break
        counts = np.where(split, _PARTS, 1)
        parent = np.repeat(np.arange(counts.size), counts)
        part = np.arange(parent.size) - (np.cumsum(counts) - counts)[parent]
        edges = np.append(starts[parent] + widths[parent] * (part / _PARTS), edges[-1])
        values, new = values[parent], split[parent]
    raise AccuracyError(
        f"the time average up to t = {times[-1]:g} cannot be had to {ACCURACY:g}: the expectation"
        " changes too often or too sharply. Ask for earlier times, or smooth the formula."
    )


def _panels_of(edges: Floats, times: Floats) -> Any:
    return edges.searchsorted(times) - 1


def _running(
    whole: Floats, partial: Floats, edges: Floats, times: Floats, by_time: bool = False
) -> Floats:
    """Averages from 0, from the means on whole panels and on the part that each time cuts off."""
    last = _panels_of(edges, times)
    before = np.append(0, np.cumsum(whole * np.diff(edges)))[last]
    rest = (partial if by_time else partial[last]) * ((times - edges[last]) / times)
    return np.asarray(before / times + rest)


def _of_series(series: Floats, edges: Floats, times: Floats) -> Floats:
    """Averages from 0 of the interpolant. On the part of a panel, a Gauss rule is exact."""
    last = _panels_of(edges, times)
    share = (times - edges[last]) / np.diff(edges)[last]
    coefficients, means = series[last].T, np.zeros(times.size)
    for node, weight in zip(*legendre.leggauss(_ORDER // 2), strict=True):
        means += weight / 2 * legendre.legval(share * (node + 1) - 1, coefficients, tensor=False)
    return _running(series[:, 0], means, edges, times, by_time=True)


def edges_in_time(tree: Tree, end: float, n: Floats | None = None) -> Floats:
    """From 0 to `end`: the jumps and kinks of a formula, and cuts that leave no pulse hidden.

    It is in time alone, or also in n, and is then looked at for these sorted states.
    """
    carrier = Process({1: Rate(tree)}, None, {}, None, cast(Any, None))
    return edges_of_rates(carrier, end, np.zeros(1) if n is None else n)


def edges_of_steps(steps: Iterable[tuple[float, float]]) -> Floats:
    """From the middle and the length of each step, with a leap to a longer one graded."""
    edges, before = [np.zeros(1)], math.inf
    for middle, length in steps:
        start = middle - length / 2
        edges += [start + graded(before, length, GRADING), np.array([start + length])]
        before = length
    return np.concatenate(edges)


def graded(first: float, length: float, ratio: float) -> Floats:
    """Distances from `first` on that grow by this ratio, and leave some of `length`."""
    if not first * ratio < length:
        return np.empty(0)
    count = math.ceil((math.log(length) - math.log(first)) / math.log(ratio))
    return np.geomspace(first, length, count + 1)[:-1]


def edges_of_rates(process: Process, end: float, n: Floats) -> Floats:
    """From 0 to `end`, so that the rates at these sorted states are smooth between two edges."""
    if not process.depends_on_time:
        return np.array([0.0, end])
    edges = [0.0]
    for interval in Timeline(process, end).between(0, end, n, FINEST * end, FINEST):
        edges.append(interval.end.t)
        if len(edges) > MOST_PANELS:
            raise AccuracyError(
                f"the time average needs over {MOST_PANELS:,} intervals by t = {edges[-1]:g}, as"
                " the formula or the rates change so often. Ask for earlier times."
            )
    return np.array(edges)
