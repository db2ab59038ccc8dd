"""Products and solves with non-negative matrices whose entries are past the range of a float."""

import math

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats

BITS = 128  # in one unit of an exponent
_ONE_DOWN, _TWO_DOWN = 2.0**-BITS, 2.0 ** (-2 * BITS)
# Ratios stay within e^±(100 + 100), so a share below e^-450 adds nothing.
_WIDEST, _LEAST_RATIO, _LEAST_SHARE = 100.0, math.exp(-100), -450.0
_WORTHWHILE = 3  # solves in floats, to pay for their shares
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
    pivot for k = 0, and a rate for k < 0. It is `Band.eliminated` in another arithmetic.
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
def _solve(logs: Floats, band: Floats, loss: Floats, down: int, sweeps: Floats) -> None:
    """Once, in logarithms. `sweeps` gets the start, and the sums of the way up and the way down."""
    size, up = logs.size, band.shape[1] - down - 1
    for j in range(size):
        sweeps[0, j] = logs[j]
    for j in range(size):
        sweeps[1, j] = logs[j]
        for k in range(1, min(up, size - 1 - j) + 1):
            logs[j + k] = _sum(logs[j + k], logs[j] + band[j, down + k])
    for j in range(size - 1, -1, -1):
        sweeps[2, j], stay = logs[j], logs[j] - band[j, down]
        logs[j] = stay + loss[j]
        for k in range(1, min(down, j) + 1):
            logs[j - k] = _sum(logs[j - k], stay + band[j, down - k])


@compiled
def _share(part: float, whole: float) -> float:
    return math.exp(part - whole) if part - whole > _LEAST_SHARE else 0.0


@compiled
def _solve_alike(logs: Floats, band: Floats, down: int, sweeps: Floats, count: int) -> int:
    """Further solves in floats, as ratios to the last one. Returns how many stayed in range."""
    size, up = logs.size, band.shape[1] - down - 1
    shares, own = np.zeros(band.shape), np.zeros((3, size))
    for j in range(size):
        if abs(logs[j] - sweeps[0, j]) > _WIDEST:
            return 0
        own[0, j], own[1, j] = (
            _share(sweeps[0, j], sweeps[1, j]),
            _share(sweeps[1, j], sweeps[2, j]),
        )
        own[2, j] = _share(logs[j], sweeps[0, j])
        for k in range(1, min(up, j) + 1):
            shares[j, down + k] = _share(sweeps[1, j - k] + band[j - k, down + k], sweeps[1, j])
        for k in range(1, min(down, size - 1 - j) + 1):
            inwards = sweeps[2, j + k] - band[j + k, down] + band[j + k, down - k]
            shares[j, down - k] = _share(inwards, sweeps[2, j])
    ratios, done, within = np.ones(size), 0, True
    while done < count and within:
        for j in range(size):
            value = own[0, j] * own[2, j] * ratios[j]
            for k in range(1, min(up, j) + 1):
                value += shares[j, down + k] * ratios[j - k]
            ratios[j] = value
        for j in range(size - 1, -1, -1):
            value = own[1, j] * ratios[j]
            for k in range(1, min(down, size - 1 - j) + 1):
                value += shares[j, down - k] * ratios[j + k]
            ratios[j] = value
            within &= value == 0 or _LEAST_RATIO < value < 1 / _LEAST_RATIO
        done += 1
    for j in range(size):
        logs[j] += np.log(ratios[j])
    return done


@compiled
def solve_again_and_again(logs: Floats, band: Floats, loss: Floats, down: int, count: int) -> None:
    """Applies loss (loss - A)^-1, from the factors in `band`, `count` times."""
    sweeps = np.empty((3, logs.size))
    while count:
        _solve(logs, band, loss, down, sweeps)
        count -= 1
        if count > _WORTHWHILE:
            count -= _solve_alike(logs, band, down, sweeps, count)
