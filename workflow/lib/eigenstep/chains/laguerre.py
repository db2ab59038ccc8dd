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
from numpy.polynomial.laguerre import lagvander

from eigenstep.chains.chain import Chain
from eigenstep.chains.step import Allowance, Space, Step, Tails
from eigenstep.inputs import Floats
from eigenstep.lazy import blas, special
from eigenstep.tolerances import EPSILON

# τ at the end of a step. Beyond this, errors that drift without spreading are amplified.
_SPAN = 6.0
_ROWS = 47  # the most terms of a step, and one more for the bound
_AIMED_TERMS = 35  # short of the most, so that few steps fail
_FACTORISING = 8  # costs as much as this many solves
_NOISE = 1e-13  # a remainder this small may be rounding, which further terms cannot remove

_TABLE = lagvander(np.linspace(0, _SPAN, 801), _ROWS - 1).T  # L_k(τ), a row for each k
_AT_END = _TABLE[:, -1].copy()
_WEIGHT = np.abs(_TABLE).max(axis=1).tolist()


def _gains() -> list[float]:
    slope = _TABLE - np.cumsum(_TABLE, axis=0)  # L_m' = -(L_0 + ... + L_(m-1))
    curvature = slope - np.cumsum(slope, axis=0)
    integral = _SPAN * np.abs(slope - curvature).mean(axis=1)
    return list((np.arange(_ROWS) + np.abs(slope).max(axis=1) + integral).tolist())


_GAIN = _gains()


@dataclass(frozen=True)
class Series(Step):
    terms: Floats  # u_k

    def at(self, fractions: Floats) -> Floats:
        orders = np.arange(len(self.terms))
        return special.eval_laguerre(orders, _SPAN * fractions[:, None]) @ self.terms

    def mean(self) -> Floats:
        """Of the distribution over the step. The integral of L_k is L_k - L_(k+1)."""
        return -np.diff(_AT_END[: len(self.terms) + 1]) @ self.terms / _SPAN


def advance(chain: Chain, start: Floats, step: float, allowance: Allowance, space: Space) -> Series:
    """Add terms until the bound on the error over `step` is within the allowance."""
    terms = space.of(_ROWS, start.size)
    shift, budget, tails = _SPAN / step, allowance.error, allowance.tails
    solve, cost = chain.resolvent(shift, slack=budget / _SPAN / 2)
    multiply, dasum, daxpy = np.multiply, blas.dasum, blas.daxpy  # BLAS is quicker to call
    remainder = start.copy()
    sizes: list[float] = []

    def series(error: float | None, growth: float, omitted: Floats | None = None) -> Series:
        # A failed series gives its first term, an implicit step, which still shows a leak.
        kept = terms[: len(sizes) - 1]
        final = terms[0] if error is None else _AT_END[: len(kept)] @ kept
        solves = (len(sizes) + _FACTORISING) * cost
        return Series(final, error, growth, solves, 0, omitted, kept)

    for m, term in enumerate(terms):
        multiply(solve(remainder), shift, term)
        sizes.append(size := dasum(term))
        if m and _GAIN[m] * size <= budget and (left := dasum(remainder)) <= max(budget, _NOISE):
            rounding = 2 * EPSILON * sum(map(operator.mul, _WEIGHT, sizes))
            error, growth = left + _GAIN[m] * size + rounding, _growth(sizes, budget)
            if tails is None:
                return series(error, growth)
            if (omitted := _omitted(terms[: m + 1], tails)) is not None:
                # The remainder is the error at the very start, which is soon forgotten.
                omitted += np.abs(remainder)
                return series(error, min(growth, (_AIMED_TERMS / m) ** 2), omitted)
        elif (m >= 8 and size > 0.9 * sizes[m - 4]) or not size < 1e3:
            break  # the terms have stopped falling, or grow
        daxpy(term, remainder, start.size, -1.0)
    return series(None, min(max(_growth(sizes, budget), 0.1), 0.7))


def _omitted(terms: Floats, tails: Tails) -> Floats | None:
    """The error of each p_n without the last term, or None if it is more than `tails` allows."""
    m = len(terms) - 1
    # A term can pass through zero at a state, but not two in a row.
    omitted = _GAIN[m] * np.maximum(np.abs(terms[m]), np.abs(terms[m - 1]) / 4)
    # Not a matrix product: at this size, waking BLAS's threads can cost more than the sum.
    allowed = tails.relative * np.abs(np.einsum("k,kn->n", _AT_END[:m], terms[:m]))
    if np.maximum(omitted - allowed, 0).sum() > tails.floor:
        return None
    omitted += 2 * EPSILON * np.einsum("k,kn->n", _WEIGHT[:m], np.abs(terms[:m]))
    return omitted if np.maximum(omitted - allowed, 0).sum() <= tails.floor else None


def _growth(sizes: list[float], budget: float) -> float:
    """Terms fall by a ratio about proportional to the step; aim for `budget` after _AIMED_TERMS."""
    ratio = max(sizes[-1], 1e-3 * EPSILON) ** (1 / max(len(sizes) - 1, 1))
    wanted = (budget / _GAIN[_AIMED_TERMS]) ** (1 / _AIMED_TERMS)
    return float((wanted / ratio) ** 0.9) if math.isfinite(ratio) else 0.0
