"""Uniformization on a matrix that is stored by diagonals: Σ_k (Λh P)^k x / k!, with P ≥ 0."""

import math

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

_BLOCK = 1024  # states that stay in the fastest cache while each diagonal is added
_LOOK = 8  # terms between looks at their size
_LARGE, _SMALL = 1e30, 1e-290  # a term is scaled down above the first, and dropped below the second
_SPENT = 1e-17  # a term's share of the sum; the rest is at most that many times the terms taken


@compiled
def _add(value: Floats, weights: Floats, source: Floats) -> None:
    for i in range(value.size):
        value[i] += weights[i] * source[i]


@compiled
def _finish(
    value: Floats, stay: Floats, old: Floats, factor: float, new: Floats, total: Floats
) -> None:
    for i in range(new.size):
        term = (value[i] + stay[i] * old[i]) * factor
        new[i] = term if term > _SMALL else 0.0
        total[i] += term
        value[i] = 0.0


@compiled
def series(
    total: Floats,
    stay: Floats,
    weights: Floats,
    shifts: Integers,
    h: float,
    jumps: float,
    most: float,
) -> tuple[float, int]:
    """Sums in place. Row j of `weights` multiplies the entry `shifts[j]` further on.

    `jumps` is Λh. Returns the logarithm of the factor that was taken out, and the number of terms,
    which is given up past `most`.
    """
    size, pad = total.size, np.abs(shifts).max()
    old, new = np.zeros(size + 2 * pad), np.zeros(size + 2 * pad)
    old[pad : pad + size], value, scale = total, np.zeros(_BLOCK), 0.0
    k = 0
    while True:
        k += 1
        for a in range(0, size, _BLOCK):
            b = min(a + _BLOCK, size)
            part = value[: b - a]
            for j in range(shifts.size):
                _add(part, weights[j, a:b], old[pad + a + shifts[j] : pad + b + shifts[j]])
            _finish(
                part, stay[a:b], old[pad + a : pad + b], h / k, new[pad + a : pad + b], total[a:b]
            )
        old, new = new, old
        if k % _LOOK:
            continue
        term, going, large = old[pad : pad + size], False, False
        for i in range(size):
            going |= term[i] > _SPENT * total[i]
            large |= term[i] > _LARGE
        if (k > jumps and not going) or k > most:
            return scale, k
        if large:
            top = term.max()
            term /= top
            total /= top
            scale += math.log(top)
