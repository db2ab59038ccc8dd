"""The edges of a chain without their rates, so that many chains of one shape share the work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers


@dataclass(frozen=True)
class Copies:
    """States that repeat the `originals`, with the same rates, and are fed by the `feeders`."""

    states: Integers
    originals: Integers
    feeders: tuple[int, ...]


@dataclass(frozen=True)
class Graph:
    sources: Integers
    targets: Integers
    timed: NDArray[np.bool_]  # by state
    copies: Copies | None = None

    @property
    def size(self) -> int:
        return self.timed.size

    @cached_property
    def bandwidths(self) -> tuple[int, int]:
        """The longest edge down and the longest up, each at least 1."""
        lengths = self.targets - self.sources
        return int(-lengths.min(initial=-1)), int(lengths.max(initial=1))

    def fastest(self, rates: Floats) -> float:
        """The largest outflow of a timed state, Λ."""
        return float(np.bincount(self.sources, rates, self.size)[self.timed].max())

    def by_target(self) -> tuple["Graph", Integers]:
        """With its edges sorted as uniformization needs them, and the order that does so."""
        order = np.argsort(self.targets, kind="stable")
        return Graph(self.sources[order], self.targets[order], self.timed, self.copies), order

    @cached_property
    def links(self) -> tuple[NDArray[np.uint32], ...]:
        """Where each state's edges in begin; the edges' ends; and likewise for the edges out."""
        assert (self.targets[1:] >= self.targets[:-1]).all()
        states, leaving = np.arange(self.size + 1), np.argsort(self.sources, kind="stable")
        first, first_out = (x.searchsorted(states) for x in (self.targets, self.sources[leaving]))
        parts = first, self.sources, self.targets, first_out, leaving
        return tuple(part.astype(np.uint32) for part in parts)

    @cached_property
    def tridiagonal_run(self) -> tuple[int, int, int]:
        """(start, stop, k): the states around the middle that are fed by j - k and j + k alone."""
        first, j, middle = self.links[0].astype(np.int64), np.arange(self.size), self.size // 2
        if first[middle + 1] - first[middle] != 2 or not self.timed.all():
            return 0, 0, 1
        below, above = (self.sources.take(first[:-1] + k, mode="clip") for k in (0, 1))
        k = middle - int(below[middle])
        others = j[(np.diff(first) != 2) | (below != j - k) | (above != j + k)]
        if k < 1 or middle in others:
            return 0, 0, 1
        return int(others[others < middle].max()) + 1, int(others[others > middle].min()), k
