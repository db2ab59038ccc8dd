"""Hitting probabilities and the moments of hitting times: solves with -Q, in decimals.

GTH elimination in floats would do but for their range: between two deep wells, both ways out
underflow though their ratio is plain. Callers set the decimal context.
"""

import decimal
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.chains.band import Band
from eigenstep.chains.chain import SparseChain
from eigenstep.inputs import Floats

ZERO = Decimal(0)
_TRICKLE = Decimal("1e-1000000000000")  # out of a closed class, far below any product of rates
ENDLESS = Decimal("1e500000000000")  # a result above this comes of staying in such a class


def _decimals(values: Floats) -> NDArray[Any]:
    result, convert = np.full(values.shape, ZERO), decimal.getcontext().create_decimal_from_float
    result[values != 0] = list(map(convert, values[values != 0].tolist()))
    return result


class Hitting:
    """The exits of the chain are its leaks."""

    def __init__(self, chain: SparseChain) -> None:
        band, loss = chain.band, _decimals(chain.leak)
        # Each state that does not lead to an exit gets a trace of one, so that no pivot is 0.
        stuck = ~chain.reversed().reachable(np.flatnonzero(chain.leak))
        loss[stuck] = _TRICKLE
        self.has_closed_class = bool(stuck.any())
        factors = Band(_decimals(band.moves), band.down, 0).eliminated(loss)
        self._pivots = factors.upper[-1].tolist()
        self._inwards = _entries(factors.upper[-2::-1], -1)
        self._onwards = _entries(factors.lower[1:], 1)[::-1]
        self._timed = chain.timed.tolist()

    def solve(self, right: Floats | Sequence[Decimal]) -> list[Decimal]:
        x = list(_decimals(right) if isinstance(right, np.ndarray) else right)
        for j, (inwards, pivot) in enumerate(zip(self._inwards, self._pivots, strict=True)):
            for k, rate in inwards:
                x[j] -= rate * x[k]
            x[j] /= pivot
        for j, onwards in zip(reversed(range(len(x))), self._onwards, strict=True):
            for i, share in onwards:
                x[j] -= share * x[i]
        return x

    def moments(self, exits: Floats) -> list[list[Decimal]]:
        """E[T^k; it takes one of these exits] from each state: -Q m_k = k m_(k-1)."""
        found = [self.solve(exits)]
        for k in (1, 2):
            pairs = zip(found[-1], self._timed, strict=True)
            found.append(self.solve([k * m if timed else ZERO for m, timed in pairs]))
        return found


def _entries(diagonals: NDArray[Any], sign: int) -> list[list[tuple[int, Decimal]]]:
    """For each state, the states that a triangular factor links it to, and the negative rates."""
    return [
        [(j + sign * k, value) for k, value in enumerate(column, 1) if value]
        for j, column in enumerate(diagonals.T.tolist())
    ]
