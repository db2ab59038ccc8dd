"""A chain whose states have sorted keys, and whose jumps each add a fixed number to the key.

The points of a lattice in lexicographic order are such a chain, whatever the shape of their set.
Neighbouring states then mostly have neighbouring sources, so A p is computed for several at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigenstep.chains.chain import SparseChain
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import sparse

LANES = 8  # states that are computed at once; an array has as many spare entries at each end


def padded(*shape: int) -> Floats:
    """Zeros for so many states along the last axis, which `inner` picks out."""
    return np.zeros((*shape[:-1], (-(-shape[-1] // LANES) + 2) * LANES))


def inner(size: int) -> slice:
    return slice(LANES, LANES + size)


@dataclass(frozen=True)
class ShiftedChain:
    """rates[k, j] leads from the key keys[j] to keys[j] + shifts[k], or leaks if there is none."""

    keys: Integers
    shifts: Integers
    padded_rates: Floats

    @staticmethod
    def of(keys: Integers, shifts: Integers, rates: Floats) -> "ShiftedChain":
        table = padded(*rates.shape)
        table[:, inner(keys.size)] = rates
        return ShiftedChain(keys, shifts, table)

    @property
    def size(self) -> int:
        return self.keys.size

    @property
    def rates(self) -> Floats:
        return self.padded_rates[:, inner(self.size)]

    @cached_property
    def padded_total(self) -> Floats:
        return self.padded_rates.sum(axis=0)

    @property
    def total(self) -> Floats:
        """The rate out of each state, with its leak."""
        return self.padded_total[inner(self.size)]

    @cached_property
    def fastest(self) -> float:
        return float(self.total.max())

    @cached_property
    def _layout(self) -> tuple[Any, ...]:
        from eigenstep.chains.shifted_loops import laid_out

        return laid_out(self.keys, self.shifts, self.padded_rates)

    @property
    def segments(self) -> tuple[Any, ...]:
        """The edges into each group of states, as `shifted_loops` takes them."""
        return self._layout[:-1]

    @property
    def leak(self) -> Floats:
        return self._layout[-1]

    @property
    def term_cost(self) -> float:
        """Of one product A p, in segments."""
        return self.segments[1].size + 4 * self.size / LANES

    def targets(self, jump: int) -> Integers:
        """The state to which this kind of jump leads from each, or -1."""
        from eigenstep.chains.shifted_loops import located

        return located(self.keys, self.keys, int(self.shifts[jump]))

    def as_sparse(self) -> SparseChain:
        order = np.argsort(self.shifts)
        targets = np.empty((self.size, order.size), dtype=np.int32)
        for column, jump in enumerate(order.tolist()):
            targets[:, column] = self.targets(jump)
        rates = self.rates[order].T
        used = (targets >= 0) & (rates > 0)
        first = np.append(0, np.cumsum(used.sum(axis=1))).astype(np.int32)
        matrix = sparse.csr_array((rates[used], targets[used], first), shape=(self.size,) * 2)
        return SparseChain(matrix, np.ones(self.size, dtype=bool), self.leak)
