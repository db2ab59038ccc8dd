"""The mean, the variance and the raw moments M_k = Σ n^k p_n."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import exprel, stirling2

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.process import FAR_STATES, Linear, Process
from eigenstep.processes.reach import reach, surveyed_states
from eigenstep.solvers.march import Block, march
from eigenstep.solvers.methods import DEFAULT_TOL

_TOL = 1e-12
_AGREEMENT = 1e-7
_MODEST_GROWTH = 100


def moments(
    process: Process, times: Floats, initial: Mapping[int, float], order: int = 0
) -> dict[str, Floats]:
    """`mean`, `variance` and `M1` to `M<order>`, at the sorted `times`; not finite on overflow."""
    with np.errstate(all="ignore"):
        if process.linear:
            table = _closed_form(process.linear, times, initial, order)
        else:
            table = _from_master_equation(process, times, initial, order)
    return dict(zip(_names(order), table, strict=True))


def tight_march(
    process: Process,
    initial: Mapping[int, float],
    times: Floats,
    tol: float = _TOL,
    depth: float = 1,
) -> Iterator[Block]:
    """The whole distribution, aiming at `tol` in the 1-norm and never worse than the default."""
    for block in march(process, initial, times, tol, depth):
        if block.error > DEFAULT_TOL:
            raise AccuracyError(
                f"rounding in the master equation passes {DEFAULT_TOL:g} by "
                f"t = {times[block.rows][-1]:g}. Ask for earlier times."
            )
        yield block


def _from_master_equation(
    process: Process, times: Floats, initial: Mapping[int, float], order: int
) -> Floats:
    """A moment can rest on probabilities far below any tolerance: if it is of high order, or if a
    rare escape is followed by growth. Then the window goes deeper, and a second run must agree.
    """
    power, escape = min(max(order, 2), 40), _growth_after_escape(process, initial, float(times[-1]))
    depth = 1e-2**power * math.exp(-power * escape)
    if depth < 1e-250:
        raise AccuracyError(
            f"the moments at t = {times[-1]:g} may rest on a rare escape to large n, followed by"
            " growth. Ask for earlier times or a lower order, or set max_state."
        )

    def run(tol: float) -> Floats:
        return np.hstack(
            [_summed(block, order) for block in tight_march(process, initial, times, tol, depth)]
        )

    table = run(_TOL)
    first = 0 if escape > math.log(_MODEST_GROWTH) else 4  # the row of the mean, or of M3
    if first < len(table):
        unsure = np.abs(run(30 * _TOL) - table)[first:] > _AGREEMENT * (table[first:] + 1)
        if unsure.any():
            row, column = np.argwhere(unsure)[0]
            raise AccuracyError(
                f"{_names(order)[first + row]} at t = {times[column]:g} rests on probabilities too"
                " small to resolve. Leave that time out, lower the order, or set max_state."
            )
    return table


def _growth_after_escape(process: Process, initial: Mapping[int, float], t: float) -> float:
    """log of the factor by which n can grow by time t, once past a stretch where death wins."""
    n = surveyed_states()
    n = n[(n >= max(min(initial), 1)) & (n <= reach(process, initial).high)]
    rate = (process.birth(n) - process.death(n)) / n
    beyond = np.flatnonzero((rate > 0) & np.logical_or.accumulate(rate < 0))
    if beyond.size == 0:
        return 0.0
    room = math.inf if n[beyond[-1]] == FAR_STATES[-1] else math.log(n[beyond[-1]] / n[beyond[0]])
    return min(float(rate[beyond].max()) * t, room)


def _names(order: int) -> list[str]:
    return ["mean", "variance", *(f"M{k}" for k in range(1, order + 1))]


def _summed(block: Block, order: int) -> Floats:
    n = np.arange(block.low, block.low + block.values.shape[1], dtype=float)
    p = np.maximum(block.values, 0)
    # The sum is off by a rounding error, which the distance from 0 would magnify.
    p /= p.sum(axis=1, keepdims=True)
    mean = p @ n
    variance = np.einsum("tn,tn->t", p, (n - mean[:, None]) ** 2)
    return np.array([mean, variance, *(p @ n**k for k in range(1, order + 1))])


def _closed_form(linear: Linear, t: Floats, initial: Mapping[int, float], order: int) -> Floats:
    """From Φ(1 + u) = (1 - m u)^-N0 (1 + e^(rt) u/(1 - m u))^i, whose series has no negative
    term.
    """
    if linear.immigration == 0 and max(initial) == 0:
        return np.zeros((2 + order, t.size))
    r = linear.mu1 - linear.mu2
    growth, w = np.exp(r * t), np.where(np.abs(r * t) > 1, np.expm1(r * t) / r, t * exprel(r * t))
    m, newcomers = linear.mu1 * w, linear.immigration * w
    start = sum(i * p for i, p in initial.items())
    spread = sum((i - start) ** 2 * p for i, p in initial.items())
    variance = newcomers * (1 + m) + growth * (
        start * (linear.mu1 + linear.mu2) * w + spread * growth
    )
    factorial = np.zeros((order + 1, t.size))
    for s in range(min(order, max(initial)) + 1 if order else 0):
        term = growth**s * sum(
            p * np.prod(i - np.arange(s, dtype=float)) for i, p in initial.items()
        )
        for k in range(s, order + 1):
            factorial[k] += float(math.comb(k, s)) * term
            term = term * (newcomers + k * m)
    raw = [
        stirling2(k, np.arange(k + 1), exact=True).astype(float) @ factorial[: k + 1]
        for k in range(1, order + 1)
    ]
    return np.array([newcomers + start * growth, variance, *raw])
