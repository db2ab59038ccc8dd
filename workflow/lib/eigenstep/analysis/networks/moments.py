"""The mean, the variance and the raw moments of each species."""

import contextlib
from collections.abc import Iterator

import numpy as np

from eigenstep.analysis.first_order import networks as first_order
from eigenstep.analysis.networks.sums import Sums, accurate_sums
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import Tree
from eigenstep.solvers.networks.integration import Law
from eigenstep.solvers.networks.problem import Problem


def moments(problem: Problem, times: Floats, order: int) -> Floats:
    """By sorted time, species and then mean, variance, M1 to M<order>."""
    found = {}
    for name, outcome in by_species(problem, times, order):
        if isinstance(outcome, Exception):
            raise outcome
        found[name] = outcome
    return np.stack([found[name] for name in problem.network.species], axis=1)


def by_species(
    problem: Problem, times: Floats, order: int
) -> Iterator[tuple[str, Floats | AccuracyError | InputError]]:
    """The moments of each species, or why it has none. Those upstream of it keep theirs."""
    network, waiting = problem.network, dict[str, Problem]()
    with contextlib.suppress(InputError):
        arguments = network.species, times, order, problem.is_stationary
        if order <= 2 and (tables := first_order.moments_of(network, *arguments)):
            yield from zip(network.species, (table.T for table in tables), strict=True)
            return
    for name in network.species:
        try:
            exact = first_order.moments(network, name, times, order, problem.is_stationary)
        except (AccuracyError, InputError) as error:
            yield name, error
            continue
        if exact is None:
            waiting[name] = problem.about([name])
        else:
            yield name, exact.T
    while waiting:
        part = max(waiting.values(), key=lambda part: len(part.network.species))
        species = part.network.species
        names = [name for name in species if name in waiting]
        try:
            table = _from_laws(part, names, times, order).reshape(times.size, len(names), -1)
        except (AccuracyError, InputError) as error:
            names = [name for name in names if waiting[name].network.species == species]
            yield from ((name, error) for name in names)
        else:
            yield from zip(names, table.swapaxes(0, 1), strict=True)
        waiting = {name: each for name, each in waiting.items() if name not in names}


def _from_laws(problem: Problem, names: list[str], times: Floats, order: int) -> Floats:
    lattice = problem.lattice
    rows = list(map(problem.network.species.index, names))

    def measure(law: Law, _: float) -> Sums:
        p = np.maximum(law.values, 0)
        p /= p.sum()  # its rounding would be magnified by the distance from 0
        origin = lattice.counts(law.states.points(p.argmax(0, keepdims=True)))[rows]
        sums = np.zeros((2 + order, len(rows)))
        for part, points in law.states.chunks():
            n = lattice.counts(points)[rows]
            sums += [x @ p[part] for x in (n - origin, (n - origin) ** 2)] + [
                n**k @ p[part] for k in range(1, order + 1)
            ]
        sums[:2] = origin[:, 0] + sums[0], np.maximum(sums[1] - sums[0] ** 2, 0)
        trees: list[Tree] = []
        for name, mean in zip(names, sums[0].tolist(), strict=True):
            trees += [name, ("power", ("subtract", name, mean), 2.0)]
            trees += [("power", name, float(k)) for k in range(1, order + 1)]
        return Sums(trees, sums.T.ravel(), sums.T.ravel())

    found = accurate_sums(problem, times, measure, f"a moment of {', '.join(names)}")
    return np.array([each.values for each in found])
