"""Long-time quantities of a finite chain, by textbook methods that share nothing with eigenstep.

`birth` and `death` are lists of rates by state, with no birth at the top.
"""

from decimal import Decimal, localcontext
from itertools import accumulate

import numpy as np

DIGITS = 340  # enough for plain elimination to see a rate of 1e-300


def _decimals(*lists):
    return [[Decimal(rate) for rate in rates] for rates in lists]


def stationary(birth, death):
    b, d = _decimals(birth, death)
    weights = list(accumulate(range(1, len(b)), lambda w, n: w * b[n - 1] / d[n], initial=1))
    total = sum(weights)
    return np.array([float(w / total) for w in weights])


def _solve(b, d, shift, right):
    """Gaussian elimination for x (shift + the generator) = -right, on states 1 and up."""
    pivots, values = [b[1] + d[1] - shift], [right[0]]
    for n in range(2, len(b)):
        factor = b[n - 1] / pivots[-1]
        pivots.append(b[n] + d[n] - shift - factor * d[n])
        values.append(right[n - 1] + factor * values[-1])
    x = [values[-1] / pivots[-1]]
    for n in range(len(b) - 2, 0, -1):
        x.append((values[n - 1] + d[n + 1] * x[-1]) / pivots[n - 1])
    return x[::-1]


def extinction_time(birth, death, start):
    with localcontext(prec=DIGITS):
        b, d = _decimals(birth, death)
        source = [Decimal(n == start) for n in range(1, len(b))]
        return float(sum(_solve(b, d, 0, source)))


def slowest_rate(birth, death, zeros=1):
    """Bisection on the number of negative pivots, past the `zeros` eigenvalues at 0."""
    b, d = _decimals(birth, death)

    def below(x):
        count, carried = 0, 0
        with localcontext(prec=45 + max(max(b + d).adjusted() - x.adjusted(), 0)):
            for n in range(len(b)):
                pivot = b[n] + d[n] - x - carried * d[n]
                count, carried = count + (pivot < 0), b[n] / pivot
        return count

    high = 5 * max(b + d)
    low = high * Decimal("1e-320")
    for _ in range(58):
        middle = (low * high).sqrt()
        low, high = (low, middle) if below(middle) > zeros else (middle, high)
    return float(high)


def quasi_stationary(birth, death, rate):
    """Inverse iteration from a flat start, for an absorbing state 0."""
    with localcontext(prec=DIGITS):
        b, d = _decimals(birth, death)
        q = [Decimal(1)] * (len(b) - 1)
        for _ in range(40):
            x = _solve(b, d, Decimal(rate) * (1 - Decimal("1e-12")), q)
            total = sum(x)
            q, before = [value / total for value in x], q
            if all(abs(u - v) <= u * Decimal("1e-13") for u, v in zip(q, before, strict=True)):
                break
        return np.array([0.0, *map(float, q)])


def distribution(birth, death, start, t):
    b, d = np.array(birth), np.array(death)
    return by_squaring(np.diag(b[:-1], -1) + np.diag(d[1:], 1) - np.diag(b + d), start, t)


def by_squaring(generator, start, t):
    """Uniformisation over a short step, then squaring. Tails keep their digits."""
    fastest = 2 * np.abs(generator).max()
    jump = np.identity(len(generator)) + generator.T / fastest
    squarings = max(int(np.log2(fastest * t)) + 4, 12)
    step = term = np.identity(len(jump))
    for k in range(1, 16):
        term = term @ jump * (fastest * t / 2.0**squarings / k)
        step = step + term
    for _ in range(squarings + 1):
        stochastic = step / step.sum(axis=1, keepdims=True)
        stochastic[stochastic < 1e-150] = 0  # subnormal products are slow
        step = stochastic @ stochastic
    return stochastic[start]
