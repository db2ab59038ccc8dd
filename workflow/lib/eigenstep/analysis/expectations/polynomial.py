"""Expectations of polynomials, from the moments: they need no states, however wide the law is."""

import contextlib
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.analysis import hierarchy
from eigenstep.analysis.expectations.observable import Observable, allowed
from eigenstep.analysis.expectations.sums import checked
from eigenstep.analysis.first_order.moments import Moments
from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.multiprecision import mp, precision
from eigenstep.processes.first_order import FirstOrder
from eigenstep.processes.formulas import precise
from eigenstep.processes.formulas.tree import Tree, constant, variables
from eigenstep.processes.formulas.walk import Node, fold
from eigenstep.processes.process import Linear
from eigenstep.processes.reach import Reach
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.tolerances import ACCURACY
from eigenstep.truncation.bounds.moment_growth import growth

_BITS = 2200  # terms up to 1e600 may cancel
_SPARE_BITS = 40  # for the roundings that add up
_MOMENT_ACCURACY = ACCURACY / 1000  # which leaves room for terms to cancel
_ARITHMETIC = ("add", "subtract", "multiply", "divide", "power", "negative", "positive", "abs")
_LARGEST_OPERAND = 1e15  # of exp and of a power; the result of a larger one is not worked out
_LARGEST_TERM = 1e300  # beside moments that are floats, which leaves _BITS enough for the rounding


def of_linear(
    f: Observable, linear: Linear, t: float, initial: Mapping[int, float]
) -> float | None:
    """Σ_k Δ^k f(0) E C(n, k), to hundreds of digits, also at t = ∞; None for a non-polynomial."""
    with precision(_BITS):
        if (table := _differences(f)) is None:
            return None
        differences, largest = table
        order = len(differences) - 1
        if not (linear.immigration or max(initial)) or not order:
            t = 0
        elif t == math.inf and linear.mu1 >= linear.mu2:
            steady = linear.mu1 == linear.mu2 and not linear.immigration
            if not (steady and (order == 1 or not linear.mu1)):
                raise InputError(
                    f"{f.name} has no limit: its expectation grows without bound, since death does"
                    " not outgrow birth. Ask for finite times, or set max_state."
                )
            t = 0
        moments = _binomial_moments(linear, t, initial, order)
        value = mp.fdot(differences, moments)
        rounding = mp.ldexp(largest * sum(moments), order + _SPARE_BITS - _BITS)
        return float(value) if rounding < ACCURACY * (1 + abs(value)) else None


def of_first_order(
    f: Observable, found: FirstOrder, times: Floats, initial: Mapping[int, float]
) -> Floats:
    """At finite times. NaN for a non-polynomial, and where another method may be more accurate."""
    values, differences = np.full(times.size, np.nan), functools.cache(_differences)
    moments = functools.cache(lambda: Moments(found, times, initial))
    with precision(_BITS), contextlib.suppress(NoClosedForm):
        for row, t in enumerate(times.tolist()):
            if (table := differences(f.at(t))) is None or table[1] > _LARGEST_TERM:
                break
            value, error = moments().of_polynomial(row, table[0])
            # The master equation could not follow the law that far, so there is no other way.
            if (
                error <= ACCURACY * (1 + abs(value)) < math.inf
                or moments().distance(row) > limits.TRUNCATION
            ):
                values[row] = checked(f, t, float(value), float(error))
    return values


def _differences(f: Observable) -> tuple[list[Any], Any] | None:
    """Δ^k f(0) up to the last that is not 0, and the largest value that went into them."""
    degree = _degree(f.rate.tree)
    if not degree <= limits.MOMENT_ORDER:
        return None
    try:
        row = [_value(f.rate.tree, mp.mpf(n)) for n in range(int(degree) + 1)]
    except (ArithmeticError, TypeError):
        return None
    largest, differences = max(map(abs, row)), []
    while row:
        differences.append(row[0])
        row = list(np.diff(row))
    while len(differences) > 1 and not differences[-1]:
        differences.pop()
    return differences, largest


def from_hierarchy(
    f: Observable, found: Reach, times: Floats, initial: Mapping[int, float]
) -> Floats | None:
    """For polynomial rates whose moment equations close, or whose law is too wide to hold."""
    if not (f.rate.coefficients and found.process.is_birth_death and found.process.polynomials):
        return None
    first, *rest = f.rate.coefficients
    log_size = growth(found, [(0.0, float(times[-1]))], max(len(rest), 2)).log_size(max(initial))
    if not (hierarchy.is_closed(found) or log_size > math.log(limits.TRUNCATION)):
        return None
    table = hierarchy.moments(found, times, initial, len(rest), _MOMENT_ACCURACY)
    if table is None:
        return None
    values = first + np.array(rest) @ table[2:]
    errors = _MOMENT_ACCURACY * (np.abs(rest) @ (1 + table[2:]))
    return values if (errors <= allowed(values)).all() else None


def _degree(tree: Tree) -> float:
    """At most; ∞ if it is not written as a polynomial."""

    def operation(node: Node, a: float, b: float = 0) -> float:
        match node[0]:
            case "add" | "subtract" | "negative" | "positive":
                return max(a, b)
            case "multiply":
                return a + b
            case "divide" if not b:
                return a
            case "power" if a and constant(node[2]) in range(1, limits.MOMENT_ORDER + 1):
                return a * constant(node[2])
        return math.inf if a or b else 0

    return fold(tree, lambda x: 1 if x == "n" else math.inf if variables(x) else 0, operation)


def _value(tree: Tree, n: Any) -> Any:
    def finite(x: Any) -> Any:
        if not mp.isfinite(x):
            raise ArithmeticError
        return mp.mpf(x)

    def operation(node: Node, *operands: Any) -> Any:
        if node[0] in ("exp", "expm1", "power") and abs(operands[-1]) > _LARGEST_OPERAND:
            raise OverflowError
        return finite(precise.function(node[0], operands[-1])(*operands))

    return fold(
        tree,
        lambda part: finite(n if part == "n" else constant(part)),
        operation,
        lambda node: node[0] not in (*_ARITHMETIC, *precise.FUNCTIONS),
    )


def _binomial_moments(
    linear: Linear, t: float, initial: Mapping[int, float], order: int
) -> list[Any]:
    """E C(n, k), from Φ(1 + u) = (1 - m u)^-N0 (1 + e^(rt) u/(1 - m u))^i."""
    r = mp.mpf(linear.mu1) - linear.mu2
    grown, span = (mp.exp(r * t), mp.expm1(r * t) / r) if r else (1, mp.mpf(t))
    m, newcomers = linear.mu1 * span, linear.immigration * span
    moments, total = [mp.mpf(0)] * (order + 1), mp.fsum(initial.values())
    for s in range(min(order, max(initial)) + 1):
        term = grown**s * mp.fdot((p, math.comb(i, s)) for i, p in initial.items()) / total
        for k in range(s, order + 1):
            moments[k] += term
            term *= (newcomers + k * m) / (k - s + 1)
    return moments
