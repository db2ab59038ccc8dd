"""The stationary law of a chain, and its decay by absorption, by GTH elimination."""

import math

import numpy as np

from eigenstep.chains.chain import SparseChain
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.tolerances import SMALLEST

_BRACKET = 1e-11  # relative, on a decay rate
_ITERATIONS = 60


def balance(chain: SparseChain) -> Floats:
    """The stationary weights of an irreducible chain; the largest is about 1."""
    return np.ldexp(*wide_balance(chain))


def wide_balance(chain: SparseChain) -> tuple[Floats, Integers]:
    """The same as mantissas and powers of 2.

    With no loss the last pivot is 0, and back substitution starts from any value there.
    """
    upper = chain.factors().upper
    width, size = len(upper) - 1, chain.size
    # Row j of U is an antidiagonal of its band.
    rows = np.zeros((size, width))
    for k in range(1, min(width, size - 1) + 1):
        rows[:-k, k - 1] = -upper[width - k, k:] / upper[width, :-k]
    recent, mantissas, bits, scale = np.zeros(size + width), np.ones(size), np.zeros(size), 0
    recent[size - 1] = 1
    for j in range(size - 2, -1, -1):
        recent[j] = mantissas[j] = value = rows[j] @ recent[j + 1 : j + 1 + width]
        bits[j] = scale
        # The weights can span far more than a float does.
        if not 1e-100 < value < 1e100 and (largest := recent[j : j + width].max()) > 0:
            shift = math.frexp(largest)[1]
            recent[j : j + width] = np.ldexp(recent[j : j + width], -shift)
            scale += shift
    mantissas, more = np.frexp(mantissas)
    bits += more
    return mantissas, (bits - bits[mantissas > 0].max()).astype(np.int64)


@np.errstate(all="ignore")
def escape_rate(chain: SparseChain) -> float:
    """The decay rate of an irreducible chain that leaks; 0 if it is below the range of a float.

    For any positive x, the ratios x/(M^-1 x) bracket the lowest eigenvalue of M (Collatz and
    Wielandt). Each round shifts M by the lower end of the last bracket.
    """
    x, low, shift = np.ones(chain.size), 0.0, 0.0
    for _ in range(_ITERATIONS):
        factors = chain.factors(-shift)
        for _ in range(3):
            y = factors.solve_transposed(x)
            if not np.isfinite(y).all():
                return 0.0
            ratios = shift + (x / y)[x > SMALLEST]
            low, high, x = max(low, ratios.min()), ratios.max(), y / y.max()
            if high - low <= _BRACKET * low:
                return float((low + high) / 2)
        shift = low - 1e-3 * min(high - low, low)
    raise AccuracyError("the decay rate did not converge. Set max_state, or use a smaller system.")


@np.errstate(all="ignore")
def quasi_stationary(chain: SparseChain, start: Floats, rate: float) -> Floats:
    """The quasi-stationary law that `start` tends to, by inverse iteration at its decay rate."""
    scale = (chain.outflow + chain.leak).min()
    shift = -rate * (1 - 1e-8) if rate > 1e-250 * scale else 1e-250 * scale
    factors, shape = chain.factors(shift), start
    for _ in range(10 * _ITERATIONS):
        previous, shape = shape, factors.solve(shape * abs(shift))
        shape /= shape.sum()
        if np.allclose(shape, previous, rtol=1e-12, atol=1e-300):
            return shape
    raise AccuracyError("the quasi-stationary distribution did not converge. Set max_state.")
