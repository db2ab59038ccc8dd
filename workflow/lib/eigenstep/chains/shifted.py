"""A chain whose states have sorted keys, and whose jumps each add a fixed number to the key.

The points of a lattice in lexicographic order are such a chain, whatever the shape of their set.
Neighbouring states then mostly have neighbouring sources, so A p is computed for several at once.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigenstep.chains.chain import SparseChain
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import sparse

LANES = 16  # states that are computed at once; an array has as many spare entries at each end
_LINE = 64  # bytes
_CACHES = (6e5, 1.2e7)  # bytes that a core can usually count on, at the last two levels
_MOST_PAIRS, _LEAST_STRIDE = 12, 32


def padded(*shape: int) -> Floats:
    """Zeros for so many states along the last axis, which `inner` picks out."""
    shape = (*shape[:-1], (-(-shape[-1] // LANES) + 2) * LANES)
    return aligned(np.zeros(math.prod(shape) + LANES), *shape)


def aligned(buffer: Floats, *shape: int) -> Floats:
    """The part of it that begins at a line of the cache. It needs LANES spare entries."""
    return buffer[-buffer.ctypes.data % _LINE // 8 :][: math.prod(shape)].reshape(shape)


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
        return self.padded_rates.sum(axis=0, out=padded(self.size))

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
        return self._layout[0]

    @property
    def leak(self) -> Floats:
        return self._layout[1]

    @property
    def blocks(self) -> tuple[int, int, int]:
        """For `shifted_loops.recurrence`. They change no digit of its result."""
        lag, each = self._layout[2], 8 * (5 + self.shifts.size)  # bytes for a state
        stride = max(lag // 4, _LEAST_STRIDE)
        for cache in _CACHES:
            pairs = int((cache / each / LANES - stride) / (2 * lag))
            if pairs > 1 and self.size * each > cache:
                return min(pairs, _MOST_PAIRS), lag, stride
        return 1, lag, stride

    @property
    def term_cost(self) -> float:
        """Of one product A p, in about nanoseconds."""
        return 2 * self.segments[1].size + self.size / 4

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
