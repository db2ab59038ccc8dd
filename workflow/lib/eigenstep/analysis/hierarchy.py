"""Moments of polynomial rates from their own equations, where the distribution is too wide to hold.

dM_k/dt = Σ_j H[k, j] M_j. If birth - death is linear and birth + death quadratic, the equations
close. Otherwise they are truncated, and the rest is bounded by the moments of a linear process
that always stays above this one. That is enough where the non-linear terms are faint.
"""

import decimal
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.polynomials import difference
from eigenstep.processes.reach import UNBOUNDED, Reach

Decimals = NDArray[np.object_]

_EXTRA_MOMENTS = 6  # kept above those asked for, where the equations do not close
_MOST_EQUATIONS = 21  # the work grows with their fourth power
_DIGITS = 70  # and one more for each tenfold of rate times time
_TERMS = 25  # of a Taylor series whose argument is below 1/64


def _polynomials(found: Reach) -> list[list[float]] | None:
    """Of birth and of death."""
    polynomials = found.process.is_birth_death and found.process.polynomials
    return [list(p) for p in polynomials.values()] if polynomials else None


def is_closed(found: Reach) -> bool:
    """On a bounded range, rounding in the coefficients could carry probability past its end."""
    birth, death = _polynomials(found) or ([], [])
    quadratic = len(birth) == len(death) == 3 and len(difference(birth, death)) <= 2
    return quadratic and death[0] == 0 and found.high == UNBOUNDED


def moments(
    found: Reach, times: Floats, initial: Mapping[int, float], order: int, accuracy: float
) -> Floats | None:
    """Rows of the mean, the variance and M1 to M<order>; None unless right to `accuracy`."""
    birth, death = _polynomials(found) or ([], [])
    if not birth:
        return None
    asked, closed = max(order, 2), is_closed(found)
    if closed:
        death[2] = birth[2]
    size = asked + 1 + (0 if closed else _EXTRA_MOMENTS)
    if size > _MOST_EQUATIONS or not (closed or _has_linear_bound(found, birth, death)):
        return None
    context = decimal.Context(_DIGITS, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
    with decimal.localcontext(context):
        system = _equations(birth, death, size)
        start = _powers(initial, system.shape[1])
        raw = _evolved(system[:, :size], start[:size], times)[: asked + 1]
        table = np.array([raw[1], raw[2] - raw[1] ** 2, *raw[1 : order + 1]]).astype(float)
        if closed:
            return table
        errors = _truncation_errors(
            system, [*birth, 0.0][:2], [0.0, math.fsum(death)], start, times
        )
        bounds = [errors[1], errors[2] + (2 * abs(raw[1]) + errors[1]) * errors[1]]
        bound = np.array([*bounds, *errors[1 : order + 1]]).astype(float)
    return table if (bound <= accuracy * (1 + table)).all() and np.isfinite(table).all() else None


def _has_linear_bound(found: Reach, birth: list[float], death: list[float]) -> bool:
    """Whether birth is at most its linear part, and death at least death(1) n."""
    per_head = np.polynomial.Polynomial(death[1:] or [0.0])(np.polynomial.Polynomial([1, 1]))
    top_is_root = found.high == UNBOUNDED or found.process.max_state is None
    return (
        death[0] == 0
        and top_is_root
        and min(birth[:2]) >= 0 >= max(birth[2:], default=0)
        and per_head.coef.min() >= 0
    )


def _equations(birth: Sequence[float], death: Sequence[float], size: int) -> Decimals:
    """H[k, j] for k < size, from the sum of ((n + step)^k - n^k) rate(n) over the two steps."""
    system = np.full((size, size + max(2, len(birth), len(death)) - 2), Decimal(0))
    for k in range(size):
        for j in range(k):
            for step, rate in ((1, birth), (-1, death)):
                weight = math.comb(k, j) * step ** (k - j)
                for power, coefficient in enumerate(rate):
                    system[k, j + power] += weight * Decimal(coefficient)
    return system


def _powers(initial: Mapping[int, float], size: int) -> Decimals:
    sums = np.array([sum(Decimal(p) * n**k for n, p in initial.items()) for k in range(size)])
    return sums / sums[0]


def _truncation_errors(
    system: Decimals, birth: Sequence[float], death: Sequence[float], start: Decimals, times: Floats
) -> Decimals:
    """The error obeys e' ≤ |H| e + |the columns left out| U; U are the linear process's moments."""
    size, wider = system.shape
    kept = np.abs(system)
    kept[range(size), range(size)] = system.diagonal()
    joint = np.full((size + wider, size + wider), Decimal(0))
    joint[:size, :size], joint[:size, 2 * size :] = kept[:, :size], kept[:, size:]
    joint[size:, size:] = _equations(birth, death, wider)
    return _evolved(joint, np.append(np.full(size, Decimal(0)), start), times)[:size]


def _evolved(matrix: Decimals, start: Decimals, times: Floats) -> Decimals:
    """exp(t matrix) start, a column for each time. The squares of one short step serve them all."""
    step = 1 / (64 * (np.abs(matrix).sum(axis=1).max() or Decimal(1)))
    decimal.getcontext().prec = _DIGITS + max((Decimal(times[-1]) / step).adjusted(), 0)
    counts = [int(Decimal(t) / step) for t in times.tolist()]
    rests = np.array([Decimal(t) - count * step for t, count in zip(times, counts, strict=True)])
    columns = _taylor(matrix, np.repeat(start[:, None], times.size, axis=1), rests)
    power = _taylor(matrix, np.diag(np.full(start.size, Decimal(1))), step)
    for bit in range(counts[-1].bit_length()):
        chosen = [index for index, count in enumerate(counts) if count >> bit & 1]
        columns[:, chosen] = power @ columns[:, chosen]
        power = power @ power
    return columns


def _taylor(matrix: Decimals, columns: Decimals, t: Any) -> Decimals:
    total = term = columns
    for k in range(1, _TERMS + len(matrix)):
        term = matrix @ term * (t / k)
        total = total + term
    return total
