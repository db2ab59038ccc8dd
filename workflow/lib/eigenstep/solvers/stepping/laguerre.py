"""One time step of the master equation dp/dt = A p, with a bound on its error.

With W = (1 - γA)^-1 and D = 1 - W, the generating function of the Laguerre polynomials gives

    exp(τγA) v = Σ_k L_k(τ) u_k,    u_k = W D^k v.

One factorisation serves every term, and the terms serve every time in the step. The sum of the
first m terms solves the master equation with a defect L_m'(τ) D^m v. Since exp(tA) never
increases a 1-norm, integrating the defect by parts bounds the error of the sum by

    |D^m v| + GAIN[m] |u_m|,    GAIN[m] = m + max |L_m'| + ∫ |L_m' - L_m''| dτ.
"""

import math
import operator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dasum, daxpy
from scipy.special import eval_laguerre

from eigenstep.inputs import Floats
from eigenstep.solvers.interface import EPSILON
from eigenstep.solvers.resolvent import resolvent

SPAN = (
    6.0  # τ at the end of a step. Beyond this, errors that drift without spreading are amplified.
)
ROWS = 47  # the most terms of a step, and one more for the bound
_AIMED_TERMS = 35
_NOISE = 1e-13  # a remainder this small may be rounding, which further terms cannot remove
_ORDERS = np.arange(ROWS)


def _gains() -> list[float]:
    table = eval_laguerre(_ORDERS[:, None], np.linspace(0, SPAN, 801))
    slope = table - np.cumsum(table, axis=0)  # L_m' = -(L_0 + ... + L_(m-1))
    curvature = slope - np.cumsum(slope, axis=0)
    return list(
        (
            _ORDERS + np.abs(slope).max(axis=1) + SPAN * np.abs(slope - curvature).mean(axis=1)
        ).tolist()
    )


GAIN = _gains()
_AT_END = eval_laguerre(_ORDERS, SPAN)
_WEIGHT = np.abs(eval_laguerre(_ORDERS[:, None], np.linspace(0, SPAN, 81))).max(axis=1).tolist()


@dataclass(frozen=True)
class Tails:
    """Asks for each p_n to the error `relative`, but for errors that add up to `floor`."""

    relative: float
    floor: float


@dataclass(frozen=True)
class Series:
    """The terms u_k of one step. If `error` is None they did not converge."""

    terms: Floats
    error: float | None
    growth: float  # the factor by which the step could change and still converge
    omitted: Floats | None = None  # with Tails, about the error of each p_n at any time in the step

    @property
    def final(self) -> Floats:
        """The distribution at the end of the step."""
        return _AT_END[: len(self.terms)] @ self.terms

    def at(self, fractions: Floats) -> Floats:
        """The distribution at these fractions of the step, a row each."""
        return eval_laguerre(_ORDERS[: len(self.terms)], SPAN * fractions[:, None]) @ self.terms


def expand(
    birth: Floats,
    death: Floats,
    start: Floats,
    step: float,
    budget: float,
    space: Floats,
    tails: Tails | None = None,
) -> Series:
    """Add terms until the bound on the error over `step` is within `budget`.

    They are kept in `space`.
    """
    shift = SPAN / step
    solve = resolvent(birth, death, shift, slack=budget / SPAN / 2)
    terms = space[: ROWS * start.size].reshape(ROWS, start.size)
    remainder, sizes = start.copy(), []
    for m, term in enumerate(terms):
        np.multiply(solve(remainder), shift, out=term)
        sizes.append(size := dasum(term))
        if m and GAIN[m] * size <= budget and (left := dasum(remainder)) <= max(budget, _NOISE):
            rounding = 2 * EPSILON * sum(map(operator.mul, _WEIGHT, sizes))
            error, growth = left + GAIN[m] * size + rounding, _growth(sizes, budget)
            if tails is None:
                return Series(terms[:m], error, growth)
            if (omitted := _omitted(terms[: m + 1], tails)) is not None:
                return Series(terms[:m], error, min(growth, (_AIMED_TERMS / m) ** 2), omitted)
        elif (m >= 8 and size > 0.9 * sizes[m - 4]) or not size < 1e3:
            break
        daxpy(term, remainder, start.size, -1.0)  # in place, and quicker to call than NumPy
    return Series(terms[: m + 1], None, min(max(_growth(sizes, budget), 0.1), 0.7))


def _omitted(terms: Floats, tails: Tails) -> Floats | None:
    """The error of each p_n without the last term, or None if it is more than `tails` allows."""
    m = len(terms) - 1
    # A term can pass through zero at a state, but not two in a row.
    omitted = GAIN[m] * np.maximum(np.abs(terms[m]), np.abs(terms[m - 1]) / 4)
    # Not a matrix product: at this size, waking BLAS's threads can cost more than the sum.
    allowed = tails.relative * np.abs(np.einsum("k,kn->n", _AT_END[:m], terms[:m]))
    if np.maximum(omitted - allowed, 0).sum() > tails.floor:
        return None
    omitted += 2 * EPSILON * np.einsum("k,kn->n", _WEIGHT[:m], np.abs(terms[:m]))
    return omitted if np.maximum(omitted - allowed, 0).sum() <= tails.floor else None


def _growth(sizes: list[float], budget: float) -> float:
    """Terms fall by a ratio about proportional to the step; aim for `budget` after _AIMED_TERMS."""
    ratio = max(sizes[-1], 1e-3 * EPSILON) ** (1 / max(len(sizes) - 1, 1))
    wanted = (budget / GAIN[_AIMED_TERMS]) ** (1 / _AIMED_TERMS)
    return float((wanted / ratio) ** 0.9) if math.isfinite(ratio) else 0.0
