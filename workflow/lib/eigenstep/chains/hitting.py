"""Solves -Q x = b for a chain that loses probability, without subtraction and in decimals.

Each pivot is a sum of rates (Grassmann, Taksar and Heyman). Floats would do but for their range:
between two deep wells, both ways out underflow though their ratio is plain.
"""

import decimal
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from eigenstep.inputs import Floats

ZERO = Decimal(0)
_TRICKLE = Decimal("1e-1000000000000")  # out of a closed class, far below any product of rates
ENDLESS = Decimal("1e500000000000")  # a result above this comes of staying in such a class


def decimals(values: Floats) -> list[Decimal]:
    convert = decimal.getcontext().create_decimal_from_float
    return [convert(x) if x else ZERO for x in values.tolist()]


class Elimination:
    def __init__(self, rates: Any, loss: Floats) -> None:
        """`rates` is in CSR form, from the row to the column."""
        data, columns, ends = decimals(rates.data), rates.indices.tolist(), rates.indptr.tolist()
        self._inwards: list[list[tuple[int, Decimal]]] = []
        self._onwards: list[list[tuple[int, Decimal]]] = []  # as shares of the pivot
        self._pivots: list[Decimal] = []
        self.has_closed_class = False
        lost = decimals(loss)
        for j in range(loss.size):
            row = dict(
                zip(columns[ends[j] : ends[j + 1]], data[ends[j] : ends[j + 1]], strict=True)
            )
            inwards = []
            while (k := min(row, default=j)) < j:
                rate = row.pop(k)
                inwards.append((k, rate))
                lost[j] += rate * lost[k]
                for i, share in self._onwards[k]:
                    row[i] = row.get(i, ZERO) + rate * share
            row.pop(j, None)
            if not (pivot := sum(row.values(), lost[j])):
                pivot = lost[j] = _TRICKLE
                self.has_closed_class = True
            lost[j] /= pivot
            self._inwards.append(inwards)
            self._onwards.append([(i, rate / pivot) for i, rate in row.items()])
            self._pivots.append(pivot)

    def solve(self, right: Sequence[Decimal]) -> list[Decimal]:
        x: list[Decimal] = []
        for value, inwards, pivot in zip(right, self._inwards, self._pivots, strict=True):
            total = value
            for k, rate in inwards:
                total += rate * x[k]
            x.append(total / pivot)
        for j in reversed(range(len(x))):
            for i, share in self._onwards[j]:
                x[j] += share * x[i]
        return x

    def moments(self, exits: Floats, timed: Sequence[bool]) -> list[list[Decimal]]:
        """E[T^k; it takes one of these exits] from each place: -Q m_k = k m_(k-1)."""
        found = [self.solve(decimals(exits))]
        for k in (1, 2):
            right = [k * m if held else ZERO for m, held in zip(found[-1], timed, strict=True)]
            found.append(self.solve(right))
        return found
