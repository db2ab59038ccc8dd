"""Uniformization on a matrix that is stored by diagonals: Σ_k (Λh P)^k x / k!, with P ≥ 0."""

import math

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

_BLOCK = 512  # states that stay in the fastest cache while each diagonal is added
_LINE = 8  # floats in a line of the cache
_LOOK = 8  # terms between looks at their size; it has to be even
_LARGE, _SMALL = 1e30, 1e-290  # a term is scaled down above the first, and dropped below the second
_FAINT = 1e-240  # of the largest entry; below it, the terms that were dropped could matter
_SPENT = 1e-15  # a term's share of the sum; the rest is at most that many times the terms taken


@compiled
def _aligned(size: int) -> Floats:
    """Zeros that start on a line of the cache, which saves a fifth of the time."""
    room = np.zeros(size + _LINE)
    first = -np.int64(room.ctypes.data // 8) % _LINE
    return room[first : first + size]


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
    size, reach, last = total.size, np.abs(shifts).max(), max(shifts.size - 1, 1)
    pad = -(-reach // _LINE) * _LINE
    width = -(-size // _LINE) * _LINE + 2 * pad
    # Rows: two terms, their sum, and the diagonals. A single diagonal is followed by zeros.
    rows = _aligned((5 + last) * width).reshape(-1, width)
    inside, terms, whole, kept = slice(pad, pad + size), rows[:2], rows[2], rows[3]
    terms[0, inside], whole[inside], kept[inside] = total, total, stay
    rows[4 : 4 + shifts.size, inside], diagonals, scale, k = weights, rows[4:], 0.0, 0
    # Unsigned indices need no test for a negative one, so the loops can use vector instructions.
    near, far = np.uint64(shifts[0]), np.uint64(shifts[-1])
    while True:
        # Each term follows the one before at the reach of a jump, so that they share the cache.
        for front in range(0, size + (_LOOK - 1) * pad, _BLOCK):
            for lag in range(_LOOK):
                a, b = max(front - lag * pad, 0), max(min(front + _BLOCK - lag * pad, size), 0)
                a, b, factor = np.uint64(pad + a), np.uint64(pad + b), h / (k + lag + 1)
                old, new = terms[lag % 2], terms[1 - lag % 2]
                for i in range(a, b):
                    beside = diagonals[0, i] * old[i + near] + diagonals[last, i] * old[i + far]
                    new[i] = (kept[i] * old[i] + beside) * factor
                for j in range(1, last):
                    shift = np.uint64(shifts[j])
                    for i in range(a, b):
                        new[i] += diagonals[j, i] * old[i + shift] * factor
                if lag % 2:
                    for i in range(a, b):
                        whole[i] += old[i] + new[i]
                        new[i] = new[i] if new[i] > _SMALL else 0.0
        k += _LOOK
        term, going, large = terms[0], False, False
        for i in range(width):
            going |= term[i] > _SPENT * whole[i]
            large |= term[i] > _LARGE
        if (k > jumps and not going) or k > most:
            total[:] = whole[inside]
            return scale, k
        if large:
            top = term.max()
            term /= top
            whole /= top
            scale += math.log(top)


@compiled
def transitions(
    table: Floats, steps: Integers, places: Integers, durations: Floats, least: float
) -> Floats:
    """For each column of `places`: log p, and the logarithm of what has left its range.

    A column has the first state of a range, its stop, the start and the end. They index the states
    of `table`, which has the rates of the `steps`. p is NaN where it is near the end of the range
    of floats. Once the logarithms add up to less than `least`, their mean stands for the others.
    """
    logs, so_far, pad = np.full((2, durations.size), np.nan), 0.0, np.abs(steps).max()
    for case in range(durations.size):
        first, stop, start, end = places[:, case]
        size, origin = stop - first + 2 * pad, first - pad  # with absorbing states at each end
        stay, weights, total = np.zeros(size), np.zeros((steps.size, size)), np.zeros(size)
        for j in range(steps.size):
            for i in range(pad, size - pad):
                stay[i] -= table[j, origin + i]
                weights[j, i + steps[j]] = table[j, origin + i]
        fastest, total[start - origin] = -stay.min(), 1.0
        jumps = fastest * durations[case]
        scale, _ = series(total, stay + fastest, weights, -steps, durations[case], jumps, math.inf)
        p, faint, lost = total[end - origin], _FAINT * total.max(), total[:pad] + total[-pad:]
        most = math.log(max(p, faint)) + (scale - jumps)
        if p > faint:
            logs[0, case], logs[1, case] = most, np.log(lost.sum()) + (scale - jumps)
        if (so_far := so_far + most) < least:
            return np.where(np.isnan(logs), so_far / (case + 1), logs)
    return logs
