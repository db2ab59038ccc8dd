"""Sets of states whose probabilities are asked for. No state is in two of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.networks.conditions import Condition
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import Box, may_hold, solves_state_equation
from eigenstep.truncation.networks.state_set import StateSet

_MOST_EQUATIONS = 4000  # that are solved for one question; each takes milliseconds


class Cells(ABC):
    size: int

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self._last: tuple[StateSet, Integers] | None = None

    @abstractmethod
    def of(self, counts: Mapping[str, Floats]) -> Integers:
        """The cell of each state, or `size` if it is in none."""

    @abstractmethod
    def are_out_of_reach(self, cells: Integers, box: Box) -> NDArray[np.bool_]:
        """Provably, given a box that holds every state which is reached."""

    @abstractmethod
    def name(self, cell: int) -> str: ...

    def index(self, states: StateSet) -> Integers:
        if not self._last or self._last[0] is not states:
            lattice = self.lattice
            parts = [self.of(lattice.named(lattice.counts(x))) for _, x in states.chunks()]
            self._last = states, np.concatenate(parts)
        return self._last[1]

    def sums(self, states: StateSet, values: Floats) -> Floats:
        return np.bincount(self.index(states), values, self.size + 1)[:-1].clip(0, 1)


class Grid(Cells):
    """Each combination of these sorted counts of some species, with the last running fastest."""

    def __init__(self, lattice: Lattice, axes: Mapping[str, Integers]) -> None:
        super().__init__(lattice)
        self.axes, self.shape = axes, tuple(n.size for n in axes.values())
        self.size, self._solvable = math.prod(self.shape), dict[int, bool]()

    def of(self, counts: Mapping[str, Floats]) -> Integers:
        cells, is_asked = np.zeros(1, dtype=np.int64), np.True_
        for name, n in self.axes.items():
            places = np.minimum(n.astype(float).searchsorted(counts[name]), n.size - 1)
            cells, is_asked = cells * n.size + places, is_asked & (n[places] == counts[name])
        return np.where(is_asked, cells, self.size)

    def _counts(self, cells: Integers) -> Floats:
        places = np.unravel_index(cells, self.shape)
        return np.array([n[k] for n, k in zip(self.axes.values(), places, strict=True)], float)

    def are_out_of_reach(self, cells: Integers, box: Box) -> NDArray[np.bool_]:
        rows, counts = list(map(self.lattice.network.species.index, self.axes)), self._counts(cells)
        found = np.asarray(((counts < box[0][rows]) | (counts > box[1][rows])).any(axis=0))
        steps = self.lattice.species_steps
        if all((steps == unit).all(axis=1).any() for unit in np.eye(steps.shape[1])[rows]):
            return found  # each can be made alone, so the state equation rarely excludes any
        for i in np.flatnonzero(~found).tolist():
            cell = int(cells[i])
            if cell not in self._solvable and len(self._solvable) < _MOST_EQUATIONS:
                wanted = dict(zip(self.axes, counts[:, i].tolist(), strict=True))
                self._solvable[cell] = solves_state_equation(self.lattice, wanted)
            found[i] = not self._solvable.get(cell, True)
        return found

    def name(self, cell: int) -> str:
        counts = self._counts(np.array([cell]))[:, 0]
        return ", ".join(f"{x} = {n:.0f}" for x, n in zip(self.axes, counts, strict=True))


class Event(Cells):
    """The states at which a condition holds."""

    size = 1

    def __init__(self, lattice: Lattice, condition: Condition) -> None:
        super().__init__(lattice)
        self._condition = condition

    def of(self, counts: Mapping[str, Floats]) -> Integers:
        return (~self._condition.holds(counts)).astype(np.int64)

    def are_out_of_reach(self, cells: Integers, box: Box) -> NDArray[np.bool_]:
        return ~may_hold(self._condition.tree, self.lattice.network, box)

    def name(self, cell: int) -> str:
        return self._condition.text
