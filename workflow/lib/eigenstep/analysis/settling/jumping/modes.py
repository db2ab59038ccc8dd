"""The stationary law and the slowest modes of a finite chain, by solves without subtraction."""

import math

import numpy as np

from eigenstep.analysis.settling.jumping.chain import Chain
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.solvers.resolvent import Solver

_BRACKET = 1e-11  # relative, on a decay rate
_ITERATIONS = 60
_KRYLOV = (30, 120)  # sizes of the space in which the slowest relaxation is looked for
_WARM_UP = 2  # solves that rid a random vector of its fast modes
_NEAR_THE_TOP = 1e-3  # eigenvalues of the inverse further down are too fast to matter, or noise
_SMALLEST = 1e-290  # below this, the solves lose digits


def balance(chain: Chain, places: Integers) -> Floats:
    """Stationary weights on a closed class; the largest is about 1."""
    return np.ldexp(*_wide_balance(chain, places))


def _wide_balance(chain: Chain, places: Integers) -> tuple[Floats, Integers]:
    """The same as mantissas and powers of 2.

    With no loss the last pivot is 0, and back substitution starts from any value there.
    """
    upper = chain.factors(places).upper
    width, size = len(upper) - 1, places.size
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
def escape_rate(chain: Chain, places: Integers) -> float:
    """The decay rate of a class that is left; 0 if it is below the range of a float.

    For any positive x, the ratios x/(M^-1 x) bracket the lowest eigenvalue of M (Collatz and
    Wielandt). Each round shifts M by the lower end of the last bracket.
    """
    x, low, shift = np.ones(places.size), 0.0, 0.0
    for _ in range(_ITERATIONS):
        factors = chain.factors(places, -shift)
        for _ in range(3):
            y = factors.solve_transposed(x)
            if not np.isfinite(y).all():
                return 0.0
            ratios = shift + (x / y)[x > _SMALLEST]
            low, high, x = max(low, ratios.min()), ratios.max(), y / y.max()
            if high - low <= _BRACKET * low:
                return float((low + high) / 2)
        shift = low - 1e-3 * min(high - low, low)
    raise AccuracyError("the decay rate did not converge. Set max_state, or use a smaller system.")


@np.errstate(all="ignore")
def surviving(chain: Chain, places: Integers, start: Floats, rate: float) -> Floats:
    """The shape that `start` tends to on these places, whose slowest decay is `rate`."""
    scale = chain.outflow[places].min()
    shift = -rate * (1 - 1e-8) if rate > 1e-250 * scale else 1e-250 * scale
    factors, shape = chain.factors(places, shift), start
    for _ in range(10 * _ITERATIONS):
        previous, shape = shape, factors.solve(shape * abs(shift))
        shape /= shape.sum()
        if np.allclose(shape, previous, rtol=1e-12, atol=1e-300):
            return shape
    raise AccuracyError("the quasi-stationary distribution did not converge. Set max_state.")


@np.errstate(all="ignore")
def relaxation_rate(chain: Chain, places: Integers) -> float:
    """The smallest real part of a non-zero eigenvalue of -A, on a closed class.

    On vectors that sum to 0, -A is inverted by holding its likeliest state fixed. Arnoldi's method
    finds the largest eigenvalues of that inverse, and two runs from different vectors must agree.

    Each place is scaled by the root of its weight. That makes a process in detailed balance
    symmetric, and keeps the eigenvalues of others well-conditioned however large the population.
    """
    timed = chain.timed[places]
    mantissas, bits = _wide_balance(chain, places)
    roots = bits // 2
    ones, law = np.ldexp(1.0, roots), np.ldexp(mantissas, bits - roots) * timed
    law /= ones @ law
    others = np.delete(np.arange(places.size), np.argmax(ones * law))
    factors = chain.factors(places[others]).scaled(roots[others])

    def inverse(v: Floats) -> Floats:
        x = np.zeros(places.size)
        x[others] = factors.solve(v[others])
        x *= timed
        return x - law * (ones @ x)

    random = np.random.default_rng(0)
    for size in _KRYLOV:
        starts = (random.random(places.size) * timed for _ in range(2))
        first, second = (
            _slowest(inverse, v - law * (ones @ v), min(size, timed.sum() - 1)) for v in starts
        )
        if first == 0 or abs(first - second) <= 10 * _BRACKET * first:
            return first
    raise AccuracyError(
        "the decay rate is ill-conditioned: its slowest modes cannot be told apart in floats. Use a"
        " smaller system."
    )


def _slowest(inverse: Solver, v: Floats, size: int) -> float:
    """NaN if no eigenvalue has converged, and 0 if the inverse overflows."""
    for _ in range(_WARM_UP):
        v = inverse(v / np.abs(v).max())
        if not np.isfinite(v).all():
            return 0.0
    scale = np.abs(v).max()
    basis, small = np.zeros((size + 1, v.size)), np.zeros((size + 1, size))
    basis[0] = v / scale / np.linalg.norm(v / scale)
    for k in range(size):
        w = inverse(basis[k]) / scale
        for _ in range(2):  # once more, to stay orthogonal
            overlaps = basis[: k + 1] @ w
            w -= overlaps @ basis[: k + 1]
            small[: k + 1, k] += overlaps
        small[k + 1, k] = np.linalg.norm(w)
        if small[k + 1, k] < 1e-14 * np.abs(small).max():
            break
        basis[k + 1] = w / small[k + 1, k]
    values, vectors = np.linalg.eig(small[: k + 1, : k + 1])
    sizes = np.abs(values)
    converged = np.abs(small[k + 1, k] * vectors[-1]) <= 1e-13 * sizes.max()
    if not converged[np.argmax(sizes)]:
        return math.nan
    return float((1 / values[converged & (sizes > _NEAR_THE_TOP * sizes.max())]).real.min() / scale)
