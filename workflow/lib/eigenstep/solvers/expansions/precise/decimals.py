"""Arrays of decimal numbers, for sums that cancel more digits than a float has."""

import decimal
from collections.abc import Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigenstep.inputs import Floats

Decimals = NDArray[Any]
Bands = Sequence[Decimals]  # of a symmetric matrix: the diagonal, and then those above it


def precision(digits: int) -> AbstractContextManager[decimal.Context]:
    """Arithmetic to this many digits, whatever the caller has set for its own."""
    return decimal.localcontext(
        decimal.Context(digits, decimal.ROUND_HALF_EVEN, -(10**8), 10**8, clamp=0, traps=[])
    )


def rounded(*values: Fraction) -> list[Decimal]:
    return [Decimal(value.numerator) / value.denominator for value in values]


def decimals(values: ArrayLike) -> Decimals:
    convert = decimal.getcontext().create_decimal_from_float
    return np.asarray(np.frompyfunc(convert, 1, 1)(np.asarray(values, dtype=float)))


def floats(values: Decimals) -> Floats:
    return values.astype(float)


def dot(left: Decimals, right: Decimals) -> Decimals:
    """left @ right, to the precision of their largest entries. Whole numbers multiply faster."""
    sizes = (np.abs(part).max() or Decimal(1) for part in (left, right))
    shifts = [decimal.getcontext().prec - size.adjusted() for size in sizes]
    first, second = (
        np.frompyfunc(int, 1, 1)(part * Decimal(1).scaleb(shift))
        for part, shift in zip((left, right), shifts, strict=True)
    )
    return np.asarray(first @ second * Decimal(1).scaleb(-sum(shifts)))


def product(bands: Bands, vectors: Decimals) -> Decimals:
    """The matrix times each vector, which runs along the last axis."""
    result = bands[0] * vectors
    for offset, band in enumerate(bands[1:], start=1):
        result[..., offset:] += band * vectors[..., :-offset]
        result[..., :-offset] += band * vectors[..., offset:]
    return result


def quotient(bands: Bands, vectors: Decimals) -> Decimals:
    """The inverse of a positive definite tridiagonal matrix times each row of `vectors`."""
    pivots, off, result = bands[0].copy(), bands[1], vectors.T.copy()
    for m in range(1, pivots.size):
        ratio = off[m - 1] / pivots[m - 1]
        pivots[m] -= ratio * off[m - 1]
        result[m] -= ratio * result[m - 1]
    result[-1] /= pivots[-1]
    for m in reversed(range(pivots.size - 1)):
        result[m] = (result[m] - off[m] * result[m + 1]) / pivots[m]
    return result.T
