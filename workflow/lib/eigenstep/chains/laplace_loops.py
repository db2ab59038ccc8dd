"""The transient law of a birth-death chain, by inverting its Laplace transform.

The transform of the time to pass from k to k + 1 is b_k/(z + L_k + b_k), with the continued
fraction L_{k+1} = d_{k+1} (z + L_k)/(z + L_k + b_k). The same from above gives R_k. The transform
of p(j | i) is the product of those passages from i to j, over z + L_j + R_j.

It is inverted by the trapezoidal rule on a parabola (Weideman and Trefethen, 2007). The cost does
not grow with the number of jumps. The terms cancel, so a small p may have no digits.
"""

import math

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

_COUNT = 20  # nodes in the upper half plane
_ANGLES = (np.arange(_COUNT) + 0.5) * math.pi / _COUNT
_NODES = 2 * _COUNT * (0.1309 - 0.1194 * _ANGLES**2 + 0.25j * _ANGLES)
_WEIGHTS = 2 * np.exp(_NODES) * (0.25 + 0.2388j * _ANGLES)
RULE = 1e-17  # its largest error for exp(x) with x ≤ 0, and so for a symmetric generator
_ROUNDING = 1e-15  # an estimate, for each term


@compiled
def _sweep(
    onward: Floats, back: Floats, first: int, start: int, end: int, way: int, work: Floats
) -> None:
    """From `first` to `end`, where `way` is ±1. The passages from `start` on are multiplied in.

    The rows of `work` are the real and imaginary parts of z, of L, and of the product.
    """
    work[2], work[3] = back[first], 0.0
    for k in range(first, end, way):
        b, d, is_passed = onward[k], back[k + way], (k - start) * way >= 0
        for m in range(work.shape[1]):
            x, y = work[0, m] + work[2, m], work[1, m] + work[3, m]
            inverse = 1 / ((x + b) * (x + b) + y * y)
            u, v = (x + b) * inverse, -y * inverse
            work[2, m], work[3, m] = d * (x * u - y * v), -d * b * v
            p, q = work[4, m], work[5, m]
            work[4, m] = b * (p * u - q * v) if is_passed else p
            work[5, m] = b * (p * v + q * u) if is_passed else q


@compiled
def inverted(birth: Floats, death: Floats, places: Integers, durations: Floats) -> Floats:
    """p and an estimate of its error, for each column of `places`.

    A column has the first state of a range, its stop, the start and the end. A jump out of the
    range is lost.
    """
    found, work = np.empty((2, durations.size)), np.empty((6, _COUNT))
    below = np.empty((2, _COUNT))
    for case in range(durations.size):
        first, stop, start, end = places[:, case]
        t, balance = durations[case], 1.0
        for m in range(_COUNT):
            work[0, m], work[1, m] = _NODES[m].real / t, _NODES[m].imag / t
        work[4], work[5] = 1.0, 0.0
        _sweep(birth, death, first, start, end, 1, work)
        for m in range(_COUNT):
            below[0, m], below[1, m] = work[0, m] + work[2, m], work[1, m] + work[3, m]
        _sweep(death, birth, stop - 1, start, end, -1, work)
        for k in range(min(start, end), max(start, end)):
            balance *= birth[k] / death[k + 1] if start < end else death[k + 1] / birth[k]
        p, size = 0.0, 0.0
        for m in range(_COUNT):
            own = complex(below[0, m] + work[2, m], below[1, m] + work[3, m])
            term = _WEIGHTS[m] * complex(work[4, m], work[5, m]) * own.conjugate()
            term *= 1 / (t * (own.real**2 + own.imag**2))
            p, size = p + term.real, size + abs(term.real) + abs(term.imag)
        found[0, case], found[1, case] = p, _ROUNDING * size + RULE * math.sqrt(balance)
    return found


@compiled
def propagated(birth: Floats, death: Floats, values: Floats, h: float, backward: bool) -> Floats:
    """exp(hA) times the values, or if `backward` its transpose; and an estimate of the rounding.

    The denominators z + L_k + b_k are the pivots of the tridiagonal matrix z - A.
    """
    size, found = values.size, np.zeros((2, values.size))
    x, y, real, imaginary = _NODES.real / h, _NODES.imag / h, _WEIGHTS.real / h, _WEIGHTS.imag / h
    # The parts of 1 over each pivot, and of the solution without the states above.
    kept, work = np.empty((size, 4 * _COUNT)), np.zeros(4 * _COUNT)
    second, third, fourth = _COUNT, 2 * _COUNT, 3 * _COUNT
    work[:second] = death[0]
    for k in range(size):
        b, d, value = birth[k], death[min(k + 1, size - 1)], values[k]
        onward = d if backward else b
        for m in range(_COUNT):
            s, t = x[m] + work[m], y[m] + work[second + m]
            inverse = 1 / ((s + b) * (s + b) + t * t)
            u, v, p, q = (s + b) * inverse, -t * inverse, value + work[third + m], work[fourth + m]
            p, q = p * u - q * v, p * v + q * u
            kept[k, m], kept[k, second + m], kept[k, third + m], kept[k, fourth + m] = u, v, p, q
            work[m], work[second + m] = d * (s * u - t * v), -d * b * v
            work[third + m], work[fourth + m] = onward * p, onward * q
    work[:] = 0
    for k in range(size - 1, -1, -1):
        rate = birth[k] if backward else death[min(k + 1, size - 1)]
        for m in range(_COUNT):
            u, v, p, q = rate * kept[k, m], rate * kept[k, second + m], work[m], work[second + m]
            p, q = kept[k, third + m] + p * u - q * v, kept[k, fourth + m] + p * v + q * u
            work[m], work[second + m], work[third + m] = p, q, real[m] * p - imaginary[m] * q
            work[fourth + m] = abs(real[m] * p) + abs(imaginary[m] * q)
        total, magnitude = 0.0, 0.0
        for m in range(_COUNT):
            total, magnitude = total + work[third + m], magnitude + work[fourth + m]
        found[0, k], found[1, k] = total, _ROUNDING * magnitude
    return found
