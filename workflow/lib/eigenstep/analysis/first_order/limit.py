"""The limits of the factorial moments of a network of first order, at constant rates.

Their matrix A has no negative entry off its diagonal. So a moment either converges or grows without
bound, and a limit is that of s (s - A)^-1 y(0) as s falls to 0. A class of moments that depend on
one another grows exponentially just if Gaussian elimination on its part of s - A meets a pivot that
is not positive. Growth like t^k shows as a factor s^-k.
"""

import decimal
import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from eigenstep.analysis.first_order.equations import Equations
from eigenstep.analysis.first_order.exponential import Exact, upstream
from eigenstep.processes.networks.first_order import Channel, FirstOrderNetwork
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.tolerances import AGREEMENT

Limits = list[Fraction | None]  # None for a moment that grows without bound

LIMIT_ERROR = Fraction(1, 10**70)  # relative; it is in proportion to s
_SPARE_DIGITS = 70  # by which s is below any rate of relaxation that the constants can make
_GAP = 20  # digits between the two values of s
_MOST_WORK = 1e10  # of the eliminations: products x their digits, about ten seconds
_TYPED = 10**13  # a fraction with a smaller numerator or denominator is taken to be meant exactly
_NUDGE = Fraction(1, 10**16)  # about half a rounding


def factorial_limits(found: FirstOrderNetwork, order: int) -> Limits:
    """From the network's initial state. Refuses if the rounding of a constant could matter."""
    equations = Equations(len(found.network.species), order, factorial=True)
    start = equations.exact_start({tuple(found.network.initial.values()): 1.0})
    limits = _limits(equations, found.fixed, start)
    rounded = sorted({c for _, c in found.fixed if min(c.numerator, c.denominator) > _TYPED})
    for sign in (1, -1) if rounded else ():
        # Neighbours move opposite ways, and by different amounts, so that they do not cancel.
        moved = {
            c: c * (1 + sign * (-1) ** k * (4 + k % 5) * _NUDGE) for k, c in enumerate(rounded)
        }
        others = _limits(equations, [(key, moved.get(c, c)) for key, c in found.fixed], start)
        for a, b in zip(limits, others, strict=True):
            if a != b and (a is None or b is None or abs(a - b) / max(a, b) > AGREEMENT):
                raise NoClosedForm("the network is critical, to the rounding of its constants.")
    return limits


def _limits(equations: Equations, rates: Sequence[tuple[Channel, Fraction]], y: Exact) -> Limits:
    logs = [math.log10(c) for _, c in rates] or [0.0]
    # A way out of a cycle may take a rare step at every species.
    digits = _SPARE_DIGITS + math.ceil(equations.species * (max(logs) - min(logs)))
    matrix = equations.exact_matrix(rates)
    linked = upstream((matrix != 0).astype(float))
    live, together = linked @ (y != 0), linked & linked.T
    leaders = [i for i in np.argsort(linked.sum(axis=1)) if live[i] and together[i].argmax() == i]
    classes = [np.flatnonzero(together[i]) for i in leaders]
    if sum(own.size**3 for own in classes) * digits * (1 + digits / 50) > _MOST_WORK:
        raise NoClosedForm("the moment equations pass their limit of work.")
    with decimal.localcontext(decimal.Context(2 * (digits + _GAP), Emax=10**9, Emin=-(10**9))):
        in_decimals = np.frompyfunc(lambda x: Decimal(x.numerator) / x.denominator, 1, 1)
        matrix, y = in_decimals(matrix), in_decimals(y)
        s = Decimal(10) ** (math.floor(min(logs)) - digits)
        early, late = (_resolvent(matrix, y, classes, x) for x in (s, s / 10**_GAP))
        return [_limit(*pair) for pair in zip(early, late, strict=True)]


def _limit(early: Decimal, late: Decimal) -> Fraction | None:
    if late.is_infinite() or late > early * 10 ** (_GAP - 1):
        return None
    if late * 10 ** (_GAP - 1) <= early:
        return Fraction(0)
    if Fraction(abs(late - early) / late) > LIMIT_ERROR * 10**_GAP:
        raise NoClosedForm("the moments settle too slowly.")
    return Fraction(late)


def _resolvent(matrix: Exact, y: Exact, classes: Sequence[Exact], s: Decimal) -> Exact:
    """s (s - A)^-1 y, class by class. It is ∞ in a class that grows faster than s, and below it."""
    found = y * 0
    for own in classes:
        block = -matrix[own[:, None], own]
        block[np.diag_indices(own.size)] += s
        fed = [(row, np.flatnonzero((row != 0) & (found != 0))) for row in matrix[own]]
        given = s * y[own] + [sum(row[sources] * found[sources]) for row, sources in fed]
        solved = _eliminated(block, given) if all(x.is_finite() for x in given) else None
        found[own] = Decimal("inf") if solved is None else solved
    return found


def _eliminated(block: Exact, x: Exact) -> Exact | None:
    """Solves in place, without pivoting. None unless the block is a nonsingular M-matrix."""
    for k in range(x.size):
        if block[k, k] <= 0:
            return None
        rows, columns = (k + 1 + np.flatnonzero(v) for v in (block[k + 1 :, k], block[k, k + 1 :]))
        factors = block[rows, k] / block[k, k]
        block[rows[:, None], columns] -= np.outer(factors, block[k, columns])
        x[rows] -= factors * x[k]
    for k in reversed(range(x.size)):
        x[k] = (x[k] - sum(block[k, k + 1 :] * x[k + 1 :])) / block[k, k]
    return x
