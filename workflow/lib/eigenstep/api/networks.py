"""The public calls for a network of several species: their arguments, and the shape of results."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import limits
from eigenstep.analysis.networks.moments import moments as moments_by_species
from eigenstep.analysis.networks.start import posed
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers, shown, state_vector, vector
from eigenstep.processes.networks.network import Network
from eigenstep.results import JointProbabilities
from eigenstep.solvers.interface import Method
from eigenstep.solvers.methods import NETWORK_METHODS
from eigenstep.solvers.networks import limit, logs
from eigenstep.solvers.networks import probabilities as solver
from eigenstep.solvers.networks.cells import Grid
from eigenstep.solvers.networks.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


class _Asked:
    """Times and counts as the user gave them: in any order, perhaps repeated."""

    def __init__(self, problem: Problem, times: ArrayLike, states: object) -> None:
        network = problem.network
        if not (isinstance(states, Mapping) and states):
            raise InputError(
                f"states: {shown(states)} is not usable for several species. Give the counts by"
                f" name, like {{{network.species[0]!r}: range(50)}}."
            )
        self.times = vector(times, "times") + 0.0
        self.states = {
            network.named(name, "states"): state_vector(n, f"states[{name}]")
            for name, n in states.items()
        }
        if self.times.size * (size := math.prod(map(len, self.states.values()))) > limits.VALUES:
            raise InputError(
                f"{self.times.size:,} times by {size:,} states is past the limit of"
                f" {limits.VALUES:,} values. Ask for fewer at once."
            )
        self.problem, self.sorted_times = problem.watching(self.states), np.unique(self.times)
        self.grid = Grid(self.problem.lattice, {k: np.unique(n) for k, n in self.states.items()})

    def arrange(self, table: Floats) -> Floats:
        """From sorted times and cells, or a single column that holds for all of those."""
        table = table[self.sorted_times.searchsorted(self.times)]
        if table.shape[1] < self.grid.size:
            shape = self.times.size, *map(len, self.states.values())
            return np.broadcast_to(table.reshape(-1, *[1] * len(self.states)), shape)
        table = table.reshape(-1, *self.grid.shape)
        for axis, (name, n) in enumerate(self.states.items(), start=1):
            if not np.array_equal(n, self.grid.axes[name]):
                table = table.take(self.grid.axes[name].searchsorted(n), axis)
        return table


def probabilities(
    network: Network,
    times: ArrayLike,
    states: object,
    initial: object,
    method: Method,
    given: Mapping[str, object],
) -> JointProbabilities:
    if method.name not in NETWORK_METHODS:
        raise InputError(
            f"method: {method.name} takes one species, and this network has {len(network.species)}."
            f" Use {', '.join(NETWORK_METHODS[:-1])} or {NETWORK_METHODS[-1]}."
        )
    asked, settings = (
        _Asked(posed(network, initial), times, states),
        method.checked(given, False),
    )
    (found,) = solver.probabilities(
        asked.problem, [asked.grid], asked.sorted_times, method.name, settings
    )
    values, errors = asked.arrange(found.values), asked.arrange(found.errors)
    return JointProbabilities(
        network, asked.times, asked.states, values, errors, found.method, found.settings
    )


def log_probabilities(
    network: Network, times: ArrayLike, states: object, initial: object
) -> Floats:
    asked = _Asked(posed(network, initial), times, states)
    return asked.arrange(logs.log_probabilities(asked.problem, asked.grid, asked.sorted_times))


def moments(network: Network, times: ArrayLike, initial: object, order: int) -> "pd.DataFrame":
    import pandas as pd

    distinct, rows = np.unique(t := vector(times, "times") + 0.0, return_inverse=True)
    table = moments_by_species(posed(network, initial), distinct, order)
    names = ["mean", "variance", *(f"M{k}" for k in range(1, order + 1))]
    for row, species, column in np.argwhere(~np.isfinite(table))[:1]:
        raise AccuracyError(
            f"{names[column]} of {network.species[species]} at t = {distinct[row]:g} is outside the"
            " range of a float. Ask for earlier times or a lower order."
        )
    columns = dict(zip(names, table[rows].reshape(-1, len(names)).T, strict=True))
    species = list(network.species) * t.size
    return pd.DataFrame({"t": np.repeat(t, len(network.species)), "species": species, **columns})


def stationary(network: Network, initial: object, species: object) -> Floats:
    listed = species if isinstance(species, list | tuple) else [species]
    if isinstance(species, np.ndarray):
        listed = species.ravel().tolist()
    names = network.species if species is None else [network.named(x, "species") for x in listed]
    if not names or len(set(names)) < len(names):
        raise InputError(f"species: {shown(species)} is not usable. Name some species, each once.")
    problem = posed(network, initial).about(names)
    if problem.network.depends_on_time:
        raise InputError(
            "there is no stationary distribution: the rates change in time. Ask for probabilities"
            " at a late time, or give the rates as constants."
        )
    law, lattice = limit.stationary(problem.lattice), problem.lattice
    # The array ends where the probabilities fall below their error.
    counts = lattice.named(lattice.counts(law.states.points(law.values >= law.lost / 1e3)))
    shape = [int(counts[name].max()) + 1 for name in names]
    if math.prod(shape) > limits.VALUES:
        raise InputError(
            f"species: the law of {', '.join(names)} is an array of {math.prod(shape):.1e} values,"
            f" past the limit of {limits.VALUES:,}. Name fewer species, or ask for an expectation"
            " at t = inf."
        )
    grid = Grid(lattice, {name: np.arange(size) for name, size in zip(names, shape, strict=True)})
    return grid.sums(law.states, law.values).reshape(shape)


def paths(network: Network, times: Floats, initial: object, count: int, seed: int) -> Integers:
    return solver.paths(posed(network, initial), times, count, seed)
