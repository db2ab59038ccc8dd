"""A finite continuous-time Markov chain: numbered states, the rates between them, and their leaks.

A state may be instantaneous, as the vanishing states of a stochastic Petri net are. No time is
spent in it, and its rates are the probabilities of where the chain goes next. Such a state leads
only to other instantaneous states with higher numbers, or to timed ones.

The rates may have a leading axis. The chain is then driven: it has those rates at several times.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.chains import tridiagonal
from eigenstep.chains.band import Band, Factors, empty_moves
from eigenstep.chains.graph import Graph
from eigenstep.chains.sparse_gth.elimination import Elimination
from eigenstep.chains.tridiagonal import Solver
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import csgraph, sparse
from eigenstep.tolerances import EPSILON

_GTH_COST = 15  # of GTH elimination, a loop in Python, per solve of a step


class Chain(ABC):
    """How it is stored is its own business. The steppers need only what is here."""

    @property
    @abstractmethod
    def timed(self) -> NDArray[np.bool_]:
        """Which states are not instantaneous."""

    @property
    @abstractmethod
    def band(self) -> Band: ...

    @property
    def outflow(self) -> Floats:
        """The total rate out of each state, without its leak."""
        return self.band.outflow

    @cached_property
    def held(self) -> slice | Integers:
        """An index of the timed states."""
        return slice(None) if self.timed.all() else np.flatnonzero(self.timed)

    def spread(self, values: Floats) -> Floats:
        """From the timed states to all of them."""
        if values.size == self.timed.size:
            return values
        result = np.zeros(self.timed.size)
        result[self.held] = values
        return result

    def factors(self, shift: complex = 0) -> Factors:
        """Of shift - A, by GTH elimination, for the generator A of dp/dt = A p."""
        return self.band.eliminated(shift * self.timed)

    def resolvent(self, shift: float, slack: float = 0) -> tuple[Solver, float]:
        """The map v -> (shift - A)^-1 v on the timed states, and its cost in tridiagonal solves.

        Rounding may change the shift by the share `slack`.
        """
        band, held, loss = self.band, self.held, np.where(self.timed, shift, 0)
        stride = self.timed.size / self.timed.sum()
        cost = stride * (1 + len(band.moves) / 16 + band.up * band.down / 2000)
        blur = EPSILON * float(self.outflow[held].max()) / shift
        # One step of refinement squares the error that LAPACK's factors leave.
        refining, exactly = cost + len(band.moves) / 2, _GTH_COST + band.up * band.down / 100
        usable = blur < slack or (blur * blur < slack and refining < exactly)
        factors = band.factorised(loss) if usable else None
        refined = factors is not None and blur >= slack
        cost += refining * refined + exactly * (factors is None)
        solve = (factors or self.factors(shift)).solve

        def solver(v: Floats) -> Floats:
            x = solve(right := self.spread(v))
            if refined:
                x += solve(right - loss * x + band.apply(x))
            return x[held]

        return (solver if refined or stride > 1 else solve), cost


@dataclass(frozen=True)
class DiagonalChain(Chain):
    """rates[..., k, j] leads from j to j + offsets[k], or to the end that it would pass.

    Every `stride`-th state is timed.
    """

    offsets: tuple[int, ...]
    rates: Floats
    stride: int = 1

    @cached_property
    def timed(self) -> NDArray[np.bool_]:
        timed = np.zeros(self.rates.shape[-1], dtype=bool)
        timed[self.held] = True
        return timed

    @cached_property
    def held(self) -> slice:
        return slice(None, None, self.stride)

    @cached_property
    def outflow(self) -> Floats:
        return self.rates.sum(axis=-2)

    @cached_property
    def band(self) -> Band:
        size = self.rates.shape[-1]
        down, up = (min(max(*(sign * k for k in self.offsets), 1), size - 1) for sign in (-1, 1))
        moves = empty_moves(self.rates.shape[:-2], down, up, size)
        for row, offset in enumerate(self.offsets):
            first, stop = min(max(-offset, 0), size), max(min(size - offset, size), 0)
            if first < stop:
                moves[..., down + offset, first:stop] += self.rates[..., row, first:stop]
            past = np.arange(first) if offset < 0 else np.arange(stop, size)
            shorter = (0 if offset < 0 else size - 1) - past
            moves[..., down + shorter, past] += self.rates[..., row, past]
        return Band(moves, down)

    def resolvent(self, shift: float, slack: float = 0) -> tuple[Solver, float]:
        if self.offsets == (+1, -1):
            return tridiagonal.resolvent(self.rates[0], self.rates[1], shift, slack), 1
        return super().resolvent(shift, slack)

    def edges(self) -> tuple[Integers, Integers, Integers]:
        """For each rate that is not 0: its source, its target, and its index in the flat rates."""
        entries, size = np.flatnonzero(self.rates), self.rates.shape[-1]
        rows, sources = np.divmod(entries, size)
        return sources, (sources + np.array(self.offsets)[rows]).clip(0, size - 1), entries

    def as_sparse(self) -> "SparseChain":
        sources, targets, entries = self.edges()
        links = self.rates.ravel()[entries], (sources, targets)
        return SparseChain.of(sparse.csr_array(links, shape=(self.timed.size,) * 2), self.timed)


@dataclass(frozen=True)
class SparseChain(Chain):
    matrix: Any  # in CSR form, from the row to the column, with no zeros and no diagonal
    is_timed: NDArray[np.bool_]
    leak: Floats

    @staticmethod
    def of(matrix: Any, timed: NDArray[np.bool_] | None = None) -> "SparseChain":
        size = matrix.shape[0]
        return SparseChain(matrix, np.ones(size, bool) if timed is None else timed, np.zeros(size))

    @property
    def timed(self) -> NDArray[np.bool_]:
        return self.is_timed

    @property
    def size(self) -> int:
        return self.leak.size

    @cached_property
    def outflow(self) -> Floats:
        return np.asarray(self.matrix.sum(axis=1)).ravel()

    @cached_property
    def graph(self) -> Graph:
        """Its edges are in the order of `matrix.data`."""
        sources = np.repeat(np.arange(self.size), np.diff(self.matrix.indptr))
        return Graph(sources, self.matrix.indices.astype(np.int64), self.timed)

    @cached_property
    def band(self) -> Band:
        graph, (down, up) = self.graph, self.graph.bandwidths
        moves = empty_moves((), down, up, self.size)
        moves[down + graph.targets - graph.sources, graph.sources] = self.matrix.data
        return Band(moves, down, self.leak)

    @cached_property
    def elimination(self) -> Elimination:
        """The plan of sparse GTH elimination, which suits a chain with a wide band."""
        return Elimination(self.matrix)

    def resolvent(self, shift: float, slack: float = 0) -> tuple[Solver, float]:
        """The factors of the last shift are kept, for steps of equal length."""
        if not self.timed.all():
            return super().resolvent(shift, slack)
        if shift not in self._solvers:
            self._solvers.clear()
            self._solvers[shift] = self.elimination.factors(self.leak + shift).solve
        return self._solvers[shift], self.elimination.entries / (3 * self.size)

    @cached_property
    def _solvers(self) -> dict[float, Solver]:
        return {}

    @cached_property
    def labels(self) -> Integers:
        """The states of one communicating class share a label."""
        return csgraph.connected_components(self.matrix, connection="strong")[1]

    @cached_property
    def closed_classes(self) -> list[Integers]:
        """The states of each class that no jump leaves. It may still leak."""
        sources, targets = self.labels[self.graph.sources], self.labels[self.graph.targets]
        closed = np.setdiff1d(self.labels, sources[sources != targets])
        return [np.flatnonzero(self.labels == label) for label in closed]

    def reachable(self, starts: Integers) -> NDArray[np.bool_]:
        steps = csgraph.dijkstra(self.matrix, indices=starts, unweighted=True, min_only=True)
        return np.asarray(np.isfinite(steps))

    def reversed(self) -> "SparseChain":
        """With every edge turned round."""
        return SparseChain.of(self.matrix.T.tocsr())

    def into(self, states: Integers | NDArray[np.bool_] | slice) -> Floats:
        """The total rate from each state into these."""
        weights = np.zeros(self.size)
        weights[states] = 1
        return np.asarray(self.matrix @ weights)

    def part(self, states: Integers, leaking: bool = True) -> "SparseChain":
        """On these sorted states alone. What leads out of them leaks, or else is left out."""
        rest = np.ones(self.size, dtype=bool)
        rest[states] = False
        leak = self.leak + self.into(rest) if leaking else self.leak
        return SparseChain(self.matrix[states][:, states], self.timed[states], leak[states])
