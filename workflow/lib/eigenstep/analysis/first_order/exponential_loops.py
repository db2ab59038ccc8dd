"""Products of matrices in double-double arithmetic (Dekker, 1971).

The first axis of each array holds a high and a low part, whose sum has about 32 digits.
"""

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats

_SPLITTER = 2.0**27 + 1


@compiled
def _times(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    a_top, b_top = _SPLITTER * a, _SPLITTER * b
    a_top, b_top = a_top - (a_top - a), b_top - (b_top - b)
    a_rest, b_rest, high = a - a_top, b - b_top, a * b
    lost = ((a_top * b_top - high) + a_top * b_rest + a_rest * b_top) + a_rest * b_rest
    return high, lost + (a * b_low + a_low * b)


@compiled
def _plus(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    rough = a + b
    part = rough - a
    lost = ((a - (rough - part)) + (b - part)) + (a_low + b_low)
    high = rough + lost
    return high, lost - (high - rough)


@compiled
def product(left: Floats, right: Floats) -> Floats:
    found = np.zeros(right.shape)
    for i in range(left.shape[1]):
        high, low = found[0, i], found[1, i]
        for k in range(left.shape[2]):
            a, a_low, b, b_low = left[0, i, k], left[1, i, k], right[0, k], right[1, k]
            if a != 0:
                for j in range(b.size):
                    term, term_low = _times(a, a_low, b[j], b_low[j])
                    high[j], low[j] = _plus(high[j], low[j], term, term_low)
    return found


@compiled
def taylor(matrix: Floats, columns: Floats, times: Floats, terms: int) -> Floats:
    """exp(matrix t) on each column with its own t, by Horner's rule."""
    found = columns
    for k in range(terms, 0, -1):
        found = product(matrix, found)
        for j in range(times.size):
            share = times[j] / k
            back, back_low = _times(share, 0.0, float(k), 0.0)
            share_low = ((times[j] - back) - back_low) / k
            for i in range(found.shape[1]):
                term, term_low = _times(share, share_low, found[0, i, j], found[1, i, j])
                found[0, i, j], found[1, i, j] = _plus(
                    columns[0, i, j], columns[1, i, j], term, term_low
                )
    return found
