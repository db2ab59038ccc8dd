"""Arrays of decimal numbers, for sums that cancel more digits than a float has."""

import decimal
import math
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

_DIGIT_BITS = 16  # a float then holds the sum of 2^21 products of two digits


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
    """left @ right, to the precision of their largest entries.

    Each is cut into matrices of 16-bit digits, whose products are exact in floats, so BLAS does
    the work. Products of two low digits are below the precision, and are left out.
    """
    count = math.ceil(decimal.getcontext().prec * math.log2(10) / _DIGIT_BITS) + 2
    (first, unit), (second, other_unit) = _digits(left, count), _digits(right, count)
    total = np.zeros((len(left), right.shape[1]), dtype=object)
    for place in range(count):
        part = sum(first[k] @ second[place - k] for k in range(place + 1))
        total = (total << _DIGIT_BITS) + np.asarray(part).astype(np.int64).astype(object)
    return np.asarray(total * (unit * other_unit * 2 ** (_DIGIT_BITS * (count - 1))))


def _digits(matrix: Decimals, count: int) -> tuple[Floats, Decimal]:
    """The highest first, which alone has a sign; and the value of a unit of the lowest."""
    unit = (np.abs(matrix).max() or Decimal(1)) / 2 ** (_DIGIT_BITS * count - 2)
    packed = b"".join(int(x).to_bytes(2 * count, signed=True) for x in (matrix * (1 / unit)).flat)
    digits = np.frombuffer(packed, ">u2").reshape(*matrix.shape, count)
    result = np.moveaxis(digits, -1, 0).astype(float, order="C")
    result[0] = digits[..., 0].astype(np.int16)
    return result, unit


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
