"""Exact moments and expectations of polynomials, for networks of first order at any counts.

Each function gives None where the moment equations do not close, are too many, or cannot show the
accuracy that is promised. The start is the network's own, or if `stationary_start` the law that it
settles to from there under the rates at t = 0.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from eigenstep.analysis.first_order.equations import Equations
from eigenstep.analysis.first_order.exponential import Exact, doubled
from eigenstep.analysis.first_order.limit import LIMIT_ERROR, factorial_limits
from eigenstep.analysis.first_order.network_moments import NetworkMoments, require_first_order
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.operators.algebra import normal_ordered_terms
from eigenstep.processes.formulas.multivariate import Index, Terms, degree, expanded
from eigenstep.processes.formulas.tree import TIME, Tree, at_time, variables
from eigenstep.processes.networks.network import Network
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.tolerances import ACCURACY


def moments(
    network: Network, name: str, times: Floats, order: int, stationary_start: bool
) -> Floats | None:
    """Rows of the mean, the variance and M1 to M<order> of a species, at sorted, finite times."""
    found = moments_of(network, [name], times, order, stationary_start)
    return None if found is None else found[0]


def moments_of(
    network: Network, names: Sequence[str], times: Floats, order: int, stationary_start: bool
) -> list[Floats] | None:
    """The same for each of several species, from one system of equations."""
    network, ones = network.affecting(names), np.ones(times.size, dtype=object)

    def table(name: str) -> Floats:
        powers = [tuple(k * (x == name) for x in network.species) for k in range(max(order, 2) + 1)]
        rows = [found.cumulant(index) for index in powers[1:3]]
        rows += rows[:1] * (order > 0)
        route = found.by_factorial_moments if order > 2 else found.by_cumulants
        rows += [_accurate(*route({index: ones}, order)) for index in powers[2 : order + 1]]
        return np.maximum(rows, 0)

    try:
        found = NetworkMoments(network, max(order, 2), times, stationary_start)
        return list(map(table, names))
    except (NoClosedForm, AccuracyError):
        return None


def polynomial_expectations(
    network: Network, trees: Sequence[Tree], times: Floats, stationary_start: bool
) -> Floats | None:
    """Of formulas in the species and time, in shape (trees, times).

    The times are sorted. They may end in ∞ if neither the rates nor the formulas depend on time.
    """
    values, finite = np.empty((len(trees), times.size)), times[times < math.inf]
    # Formulas that need the same species share their equations.
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, tree in enumerate(trees):
        groups.setdefault(network.affecting(variables(tree) - TIME).species, []).append(row)
    try:
        for species, rows in groups.items():
            part = network.affecting(species)
            written = [_polynomials(trees[row], species, finite) for row in rows]
            order = max(1, *(degree(f) for each in written for f in each))
            if finite.size or stationary_start:
                found = NetworkMoments(part, order, finite, stationary_start)
            for row, each in zip(rows, written, strict=True) if finite.size else ():
                values[row, : finite.size] = _over_time(found, each, order, finite.size)
            if finite.size < times.size:
                limits = _limits(part, [each[0] for each in written], order)
                values[rows, finite.size :] = limits[:, None]
    except (NoClosedForm, AccuracyError):
        return None
    return values


def _polynomials(tree: Tree, species: Sequence[str], times: Floats) -> list[Terms]:
    """One for each time, or one for all."""
    trees = [at_time(tree, t) for t in times.tolist()] if variables(tree) & TIME else [tree]
    found = []
    for each in trees:
        if (terms := expanded(each, species)) is None:
            raise NoClosedForm("the formula is no polynomial.")
        found.append(terms)
    return found


def _over_time(found: NetworkMoments, written: Sequence[Terms], order: int, count: int) -> Floats:
    f = {
        index: np.resize(np.array([terms.get(index, 0) for terms in written], dtype=object), count)
        for index in set().union(*written)
    }
    value, error = found.by_factorial_moments(f, order)
    if order > 1 and not _is_accurate(value, error):
        other, blur = found.by_cumulants(f, order)
        value, error = np.where(blur < error, other, value), np.minimum(blur, error)
    return _accurate(value, error)


def _is_accurate(values: Exact, errors: Exact) -> bool:
    return bool((errors < Fraction(ACCURACY) * (1 + abs(values))).all())


def _accurate(values: Exact, errors: Exact) -> Floats:
    if not _is_accurate(values, errors):
        raise NoClosedForm("the moment equations lose too many digits.")
    return np.asarray(doubled(values)[0])


def _limits(network: Network, polynomials: Sequence[Terms], order: int) -> Floats:
    if (found := require_first_order(network, order)).varying:
        raise NoClosedForm("the rates depend on time.")
    indices = Equations(len(network.species), order, factorial=True).indices
    limits = dict(zip(indices, factorial_limits(found, order), strict=True))
    terms = []
    for weights in map(normal_ordered_terms, polynomials):
        if growing := {index: c for index, c in weights.items() if c and limits[index] is None}:
            raise _without_limit(growing, network.species)
        terms.append([c * (limits[index] or 0) for index, c in weights.items()])
    values = np.array([sum(each) for each in terms], dtype=object)
    return _accurate(values, np.array([LIMIT_ERROR * sum(map(abs, each)) for each in terms]))


def _without_limit(growing: Mapping[Index, Fraction], species: Sequence[str]) -> InputError:
    """From the weights of the moments that grow. Those of opposite signs may make up for it."""

    def is_outgrown(index: Index) -> bool:
        """By a higher power of the same one species, by Lyapunov's inequality."""
        k = sum(index)
        return k in index and any(k < other[index.index(k)] == sum(other) for other in growing)

    leading = [index for index in growing if not is_outgrown(index)]
    if len({growing[index] > 0 for index in leading}) > 1:
        return NoClosedForm("moments that grow without bound may cancel.")
    powers = zip(species, max(leading, key=sum), strict=True)
    moment = "*".join(name + f"^{k}" * (k > 1) for name, k in powers if k)
    return InputError(
        f"times: the expectation has no limit at t = inf, since the mean of {moment} grows without"
        " bound. Ask for finite times."
    )
