"""Solves y' = A y for a constant A, by scaling and squaring in about 32 digits.

exp(A h) is a Taylor series, and each time is a remainder below h plus the powers 2^j h that its
binary digits name. Let M be A with the absolute values off its diagonal. Then |exp(A t)| is at most
exp(M t), and rounding moves each entry by at most δ exp(M t), where δ grows like t/h. So a rare
path keeps its own digits, and stiffness costs the logarithm of t/h in time, and spare digits.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.tolerances import LARGEST_RATE, SMALLEST

Exact = NDArray[Any]  # of fractions and whole numbers

_ROUNDING = 2.0**-101  # of a product and a sum of double-doubles, with a margin
_STEP = 1 / 8  # h, times the spectral radius of |A|
_MOST_TERMS = 200
_MOST_SQUARINGS = 70  # after these, δ is past what is promised
_MOST_PRODUCTS = 5e9  # of two numbers, which take about ten seconds


def doubled(exact: Exact) -> Floats:
    """The high and the low parts, along a new first axis."""
    found, places = np.zeros((2, *exact.shape)), np.nonzero(exact)
    if any(abs(x) > LARGEST_RATE for x in exact[places]):
        raise NoClosedForm("the moment equations overflow.")
    found[0][places] = exact[places]
    found[1][places] = [x - Fraction(float(x)) for x in exact[places]]
    return found


def upstream(matrix: Floats) -> NDArray[np.bool_]:
    """Whether y_i depends on y_j, however indirectly, or is the same."""
    linked = (matrix != 0) | np.identity(len(matrix), dtype=bool)
    while not np.array_equal(linked, wider := linked @ linked.astype(float) > 0):
        linked = wider
    return linked


def metzler(matrix: Floats) -> Floats:
    """With the absolute values off the diagonal, for any leading axes."""
    return np.where(np.identity(matrix.shape[-1], dtype=bool), matrix, np.abs(matrix))


@np.errstate(all="ignore")
def solve(matrix: Floats, start: Floats, blur: Floats, times: Floats) -> tuple[Floats, Floats]:
    """y in two parts and its errors, by entry and time. `blur` is the error of the start.

    The matrix and the start are `doubled`. After an overflow, the errors are not finite.
    """
    values, errors = np.zeros((*start.shape, times.size)), np.zeros((blur.size, times.size))
    # What is never seeded stays 0, however fast it would grow.
    live = np.flatnonzero(upstream(matrix[0]) @ ((start[0] != 0) | (blur != 0)))
    matrix, start = matrix[:, live[:, None], live], start[:, live]
    radius, last = np.abs(np.linalg.eigvals(np.abs(matrix[0]))).max(), float(times.max())
    step = math.ldexp(0.5, math.frexp(min(_STEP / radius, last or 1.0))[1])
    terms, squarings = _terms(np.abs(matrix[0]) * step), math.log2(1 + last / step)
    work = squarings * upstream(matrix[0]).sum() * (2 * live.size + times.size)
    work += 2 * terms * np.count_nonzero(matrix[0]) * (live.size + times.size)
    if squarings > _MOST_SQUARINGS or work > _MOST_PRODUCTS:
        raise NoClosedForm("the moment equations pass their limit of work.")
    values[:, live] = _applied(matrix, start, times, step, terms)
    share = _ROUNDING * (live.size + 4) * (terms + last / step)
    blur = blur[live] + share * np.abs(start[0]) + SMALLEST
    bounding = np.where(metzler(matrix[0]) == matrix[0], matrix, -matrix)
    errors[live] = _applied(bounding, np.stack([blur, 0 * blur]), times, step, terms)[0]
    return values, errors + 0 * values[0]


def _terms(scaled: Floats) -> int:
    """How many the series of this positive matrix needs, for the digits of every entry."""
    term = total = np.identity(len(scaled))
    for count in range(1, _MOST_TERMS):
        term = scaled @ term / count
        total = total + term
        if (term <= _ROUNDING / 1000 * total).all() and np.isfinite(total).all():
            return count
    raise NoClosedForm("the moment equations overflow.")


def _applied(matrix: Floats, start: Floats, times: Floats, step: float, terms: int) -> Floats:
    from eigenstep.analysis.first_order.exponential_loops import product, taylor

    size, matrix = start.shape[1], np.ascontiguousarray(matrix)
    steps, rests = np.floor(times / step), np.fmod(times, step)
    found = taylor(matrix, np.repeat(start[..., None], times.size, axis=2), rests, terms)
    identity = np.stack([np.identity(size), np.zeros((size, size))])
    power = taylor(matrix, identity, np.full(size, step), terms)
    while True:
        steps, odd = np.divmod(steps, 2)
        found[..., odd == 1] = product(power, np.ascontiguousarray(found[..., odd == 1]))
        if not steps.any():
            return found
        power = product(power, power)
