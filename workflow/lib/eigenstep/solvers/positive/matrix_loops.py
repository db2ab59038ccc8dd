"""Products and solves with non-negative matrices whose entries are past the range of a float."""

import math

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.solvers.positive.compiled import compiled

BITS = 128  # in one unit of an exponent
_ONE_DOWN, _TWO_DOWN = 2.0**-BITS, 2.0 ** (-2 * BITS)
_UNSEEN = -40.0  # the logarithm of a ratio that does not change a sum


@compiled
def product(left: Floats, right: Floats) -> Floats:
    """Each matrix is a pair: mantissas within 2^±64, and exponents in units of 2^128."""
    result = np.zeros((2, left.shape[1], right.shape[2]))
    for i in range(left.shape[1]):
        sums, top = result[0, i], result[1, i]
        for j in range(top.size):
            top[j] = -math.inf
        for k in range(left.shape[2]):
            own, exponents = left[1, i, k], right[1, k]
            if own > -math.inf:
                for j in range(top.size):
                    top[j] = own + exponents[j] if own + exponents[j] > top[j] else top[j]
        for k in range(left.shape[2]):
            mantissa, own, mantissas, exponents = (
                left[0, i, k],
                left[1, i, k],
                right[0, k],
                right[1, k],
            )
            if own > -math.inf:
                for j in range(top.size):
                    gap = top[j] - (own + exponents[j])
                    lower = _ONE_DOWN if gap == 1 else _TWO_DOWN if gap == 2 else 0.0
                    sums[j] += mantissa * mantissas[j] * (1.0 if gap == 0 else lower)
    return result


@compiled
def _sum(a: float, b: float) -> float:
    """log(e^a + e^b)."""
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if low - high > _UNSEEN else high


@compiled
def eliminate(band: Floats, loss: Floats, down: int) -> None:
    """Factorises loss - A in place, in logarithms, with each pivot as a sum of rates.

    band[j, down + k] leads from j to j + k. Afterwards that is a share of the pivot for k > 0, the
    pivot for k = 0, and a rate for k < 0 (Grassmann, Taksar and Heyman).
    """
    size, up = loss.size, band.shape[1] - down - 1
    for j in range(size):
        pivot = loss[j]
        for k in range(1, up + 1):
            pivot = _sum(pivot, band[j, down + k])
        band[j, down] = pivot
        for k in range(1, up + 1):
            band[j, down + k] -= pivot
        for i in range(1, min(down, size - 1 - j) + 1):
            inwards = band[j + i, down - i]
            if inwards > -math.inf:
                loss[j + i] = _sum(loss[j + i], inwards + loss[j] - pivot)
                for k in range(1, up + 1):
                    band[j + i, down + k - i] = _sum(
                        band[j + i, down + k - i], inwards + band[j, down + k]
                    )


@compiled
def solve_again_and_again(logs: Floats, band: Floats, loss: Floats, down: int, count: int) -> None:
    """Applies loss (loss - A)^-1, from the factors in `band`, `count` times."""
    size, up = logs.size, band.shape[1] - down - 1
    for _ in range(count):
        for j in range(size):
            for k in range(1, min(up, size - 1 - j) + 1):
                logs[j + k] = _sum(logs[j + k], logs[j] + band[j, down + k])
        for j in range(size - 1, -1, -1):
            stay = logs[j] - band[j, down]
            logs[j] = stay + loss[j]
            for k in range(1, min(down, j) + 1):
                logs[j - k] = _sum(logs[j - k], stay + band[j, down - k])
