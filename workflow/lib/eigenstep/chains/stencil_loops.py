"""Uniformization on a matrix that is stored by diagonals: Σ_k (Λh P)^k x / k!, with P ≥ 0."""

import math

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

_BLOCK = 512  # states that stay in the fastest cache while each diagonal is added
_LOOK = 8  # terms between looks at their size; it has to be even
_LARGE, _SMALL = 1e30, 1e-290  # a term is scaled down above the first, and dropped below the second
_FAINT = 1e-240  # of the largest entry; below it, the terms that were dropped could matter
_SPENT = 1e-15  # a term's share of the sum; the rest is at most that many times the terms taken


@compiled
def _next_term(
    a: int,
    b: int,
    factor: float,
    chain: tuple[Floats, Floats, Integers],
    old: Floats,
    new: Floats,
    total: Floats,
) -> None:
    """At the states from a to b. `old` and `new` have the same padding at each end."""
    stay, weights, shifts = chain
    pad, last = (old.size - total.size) // 2, shifts.size - 1
    own, term, whole, kept = old[pad + a : pad + b], new[pad + a : pad + b], total[a:b], stay[a:b]
    # The first diagonal and the last take no loop of their own.
    first, source = weights[0, a:b], old[pad + a + shifts[0] : pad + b + shifts[0]]
    for i in range(b - a):
        term[i] = kept[i] * own[i] + first[i] * source[i]
    for j in range(1, last):
        rates, source = weights[j, a:b], old[pad + a + shifts[j] : pad + b + shifts[j]]
        for i in range(b - a):
            term[i] += rates[i] * source[i]
    rates, source = weights[last, a:b], old[pad + a + shifts[last] : pad + b + shifts[last]]
    share = 1.0 if last else 0.0
    for i in range(b - a):
        value = (term[i] + share * rates[i] * source[i]) * factor
        term[i] = value if value > _SMALL else 0.0
        whole[i] += value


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
    old[pad : pad + size], chain, scale, k = total, (stay, weights, shifts), 0.0, 0
    while True:
        # Each term follows the one before at the reach of a jump, so that they share the cache.
        for front in range(0, size + (_LOOK - 1) * pad, _BLOCK):
            for lag in range(_LOOK):
                a, b = max(front - lag * pad, 0), min(front + _BLOCK - lag * pad, size)
                if a < b:
                    _next_term(a, b, h / (k + lag + 1), chain, old, new, total)
                old, new = new, old
        k += _LOOK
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


@compiled
def transitions(
    table: Floats, steps: Integers, places: Integers, durations: Floats, least: float
) -> Floats:
    """log p for each column of `places`: its first state, its stop, its start and its end.

    They index the states of `table`, which has the rates of the `steps`. A jump out of the range
    is lost. The result is NaN where p is near the end of the range of floats. Once the
    logarithms add up to less than `least`, their mean stands for the others.
    """
    logs, so_far = np.full(durations.size, np.nan), 0.0
    for case in range(durations.size):
        first, stop, start, end = places[:, case]
        size = stop - first
        stay, weights, total = np.zeros(size), np.zeros((steps.size, size)), np.zeros(size)
        for j in range(steps.size):
            for i in range(size):
                stay[i] -= table[j, first + i]
                if 0 <= i + steps[j] < size:
                    weights[j, i + steps[j]] = table[j, first + i]
        fastest, total[start - first] = -stay.min(), 1.0
        jumps = fastest * durations[case]
        scale, _ = series(total, stay + fastest, weights, -steps, durations[case], jumps, math.inf)
        most = math.log(max(total[end - first], _FAINT * total.max())) + (scale - jumps)
        if total[end - first] > _FAINT * total.max():
            logs[case] = most
        if (so_far := so_far + most) < least:
            return np.where(np.isnan(logs), so_far / (case + 1), logs)
    return logs
