"""Moments of polynomial rates from their own equations, where the distribution is too wide to hold.

dM_k/dt = Σ_j H[k, j] M_j. If birth - death is linear and birth + death quadratic, the equations
close, as they do for longer jumps and bursts at linear rates. Otherwise they are cut, and what is
cut off is bounded by the moments of a linear process that always stays above this one. That is
enough where the non-linear terms are faint.
"""

import decimal
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.processes.formulas.polynomials import difference
from eigenstep.processes.reach import UNBOUNDED, Reach

Decimals = NDArray[np.object_]
# For each kind of jump: the mean k-th power of its step, and its rate in powers of n.
Jumps = list[tuple[Callable[[int], Any], Sequence[float]]]

_EXTRA_MOMENTS = 6  # kept above those asked for, where the equations do not close
_MOST_EQUATIONS = 21  # the work grows with their fourth power
_DIGITS = 70  # and one more for each tenfold of rate times time
_TERMS = 25  # of a Taylor series whose argument is below 1/64


def _polynomials(found: Reach) -> list[list[float]] | None:
    """Of birth and of death."""
    polynomials = found.process.is_birth_death and found.process.polynomials
    return [list(p) for p in polynomials.values()] if polynomials else None


def _linear_jumps(found: Reach) -> Jumps | None:
    """Of a process with longer jumps, if every rate is a line that no end of the states cuts."""
    process = found.process
    if process.is_one_step or process.max_state is not None:
        return None
    jumps: Jumps = []
    for step, rate in process.channels:
        line = rate.coefficients
        if not line or len(line) > 2 or min(line) < 0 or (step < 0 and any(line[:-step])):
            return None
        jumps.append((partial(pow, step), line))
    if process.bursts:
        (_, (size,)), (_, frequency) = jumps.pop(), jumps.pop()
        jumps.append((partial(_burst_power, Decimal(size)), frequency))
    return jumps


def _burst_power(size: Decimal, k: int) -> Decimal:
    """The mean k-th power of a geometric size, whose factorial moments are j! size^j."""
    ways = special.stirling2(k, np.arange(1, k + 1), exact=True)
    return sum((int(w) * math.factorial(j) * size**j for j, w in enumerate(ways, 1)), Decimal(0))


def _one_step(birth: Sequence[float], death: Sequence[float]) -> Jumps:
    return [(partial(pow, 1), birth), (partial(pow, -1), death)]


def is_closed(found: Reach) -> bool:
    """On a bounded range, rounding in the coefficients could carry probability past its end."""
    if _linear_jumps(found):
        return True
    birth, death = _polynomials(found) or ([], [])
    quadratic = len(birth) == len(death) == 3 and len(difference(birth, death)) <= 2
    return quadratic and death[0] == 0 and found.high == UNBOUNDED


def moments(
    found: Reach, times: Floats, initial: Mapping[int, float], order: int, accuracy: float
) -> Floats | None:
    """Rows of the mean, the variance and M1 to M<order>; None unless right to `accuracy`."""
    jumps = _linear_jumps(found)
    birth, death = _polynomials(found) or ([], [])
    if not (jumps or birth):
        return None
    asked, closed = max(order, 2), is_closed(found)
    if closed and not jumps:
        death[2] = birth[2]
    size = asked + 1 + (0 if closed else _EXTRA_MOMENTS)
    if size > _MOST_EQUATIONS or not (closed or _has_linear_bound(found, birth, death)):
        return None
    context = decimal.Context(_DIGITS, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
    with decimal.localcontext(context):
        system = _equations(jumps or _one_step(birth, death), size)
        start = _powers(initial, system.shape[1])
        raw = _evolved(system[:, :size], start[:size], times)[: asked + 1]
        table = np.array([raw[1], raw[2] - raw[1] ** 2, *raw[1 : order + 1]]).astype(float)
        if closed:
            return table
        errors = _cut_errors(system, [*birth, 0.0][:2], [0.0, math.fsum(death)], start, times)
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


def _equations(jumps: Jumps, size: int) -> Decimals:
    """H[k, j] for k < size, from the sum of ((n + step)^k - n^k) rate(n) over the jumps."""
    system = np.full((size, size + max(2, *(len(rate) for _, rate in jumps)) - 2), Decimal(0))
    for k in range(size):
        for j in range(k):
            for step_to, rate in jumps:
                weight = math.comb(k, j) * step_to(k - j)
                for power, coefficient in enumerate(rate):
                    system[k, j + power] += weight * Decimal(coefficient)
    return system


def _powers(initial: Mapping[int, float], size: int) -> Decimals:
    sums = np.array([sum(Decimal(p) * n**k for n, p in initial.items()) for k in range(size)])
    return sums / sums[0]


def _cut_errors(
    system: Decimals, birth: Sequence[float], death: Sequence[float], start: Decimals, times: Floats
) -> Decimals:
    """The error obeys e' ≤ |H| e + |the columns cut off| U, with U the linear process's moments."""
    size, wider = system.shape
    kept = np.abs(system)
    kept[range(size), range(size)] = system.diagonal()
    joint = np.full((size + wider, size + wider), Decimal(0))
    joint[:size, :size], joint[:size, 2 * size :] = kept[:, :size], kept[:, size:]
    joint[size:, size:] = _equations(_one_step(birth, death), wider)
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
