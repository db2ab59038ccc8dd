"""The mean, the variance and the raw moments M_k = Σ n^k p_n."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.analysis import hierarchy
from eigenstep.analysis.first_order.moments import Moments
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import special
from eigenstep.processes.first_order import first_order
from eigenstep.processes.process import Linear, Process
from eigenstep.processes.reach import reach
from eigenstep.solvers.closed_form.exponential import integrated_growth
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.master.integration import Block, integrate
from eigenstep.tolerances import ACCURACY, DEFAULT_TOL, TIGHT_TOL
from eigenstep.truncation.bounds.moment_growth import growth

FIRST_LOG_FLOOR = math.log(1e-24)  # deeper tails are followed only once they prove necessary
LOWEST_LOG_FLOOR = math.log(1e-280)
_ATTEMPTS = 4


def moments(
    process: Process, times: Floats, initial: Mapping[int, float], order: int = 0
) -> dict[str, Floats]:
    """`mean`, `variance` and `M1` to `M<order>`, at the sorted `times`; not finite on overflow."""
    with np.errstate(all="ignore"):
        if process.linear:
            table = _closed_form(process.linear, times, initial, order)
        elif (closed := _of_first_order(process, times, initial, order)) is not None:
            table = closed
        else:
            table = _non_linear(process, times, initial, order)
    return dict(zip(_names(order), table, strict=True))


def integrate_tightly(
    process: Process,
    initial: Mapping[int, float],
    times: Floats,
    floor: float | None = None,
    stop_at_times: bool = False,
) -> Iterator[Block]:
    """The whole distribution, aiming at 1e-12 in the 1-norm and never worse than the default."""
    for block in integrate(process, initial, times, TIGHT_TOL, floor, stop_at_times):
        if block.error > DEFAULT_TOL:
            raise AccuracyError(
                f"rounding in the master equation passes {DEFAULT_TOL:g} by "
                f"t = {times[block.rows][-1]:g}. Ask for earlier times."
            )
        yield block


def _of_first_order(
    process: Process, times: Floats, initial: Mapping[int, float], order: int
) -> Floats | None:
    if found := first_order(process):
        with contextlib.suppress(NoClosedForm):
            return Moments(found, times, initial).table(order, ACCURACY)
    return None


def _non_linear(
    process: Process, times: Floats, initial: Mapping[int, float], order: int
) -> Floats:
    """A moment can rest on probabilities far below any tolerance.

    That is so if it is of high order, or if a rare event is followed by growth. So the tails are
    followed, each to a relative error, down to where no growth could make them matter.
    """
    found = reach(process, initial)
    power = max(order, 2)
    # Where rates change in time, only a run shows which times stand for the rest.
    steps = [(0.0, 0.0 if process.depends_on_time else float(times[-1]))]
    bound = growth(found, steps, power)
    log_size = bound.log_size(max(initial))
    if log_size > math.log(limits.TRUNCATION) or hierarchy.is_closed(found):
        table = hierarchy.moments(found, times, initial, order, ACCURACY)
        if table is not None:
            return table

    table = np.empty((2 + order, times.size))
    waiting, stop_at_times = np.arange(times.size), False
    log_floor = max(math.log(ACCURACY / 100) - power * log_size, FIRST_LOG_FLOOR)
    for _ in range(_ATTEMPTS):
        blocks = integrate_tightly(
            process, initial, times[waiting], math.exp(log_floor), stop_at_times
        )
        tables, noises, shortfalls, highest, taken = zip(*_judged(blocks, order), strict=True)
        table[:, waiting], noisy = np.hstack(tables), np.hstack(noises)
        if process.depends_on_time:
            bound = growth(found, [step for part in taken for step in part] or steps, power)
        sizes = [_powers(order) * bound.log_size(state) for state in highest]
        excess = np.fmax.reduce(np.hstack(list(map(np.add, shortfalls, sizes))), initial=-np.inf)
        waiting, stop_at_times = waiting[noisy | (excess > 0)], stop_at_times or bool(noisy.any())
        if not waiting.size:
            return table
        if not log_floor - excess.max() > LOWEST_LOG_FLOOR:
            break
        # A deeper truncation reaches larger n, which takes back part of the gain.
        log_floor = max(log_floor - max(2 * float(excess.max()) + 5, 0), LOWEST_LOG_FLOOR)
    raise AccuracyError(
        f"the moments at t = {times[waiting[0]]:g} may rest on probabilities too small to resolve,"
        " as when a rare event is followed by growth. Ask for earlier times or a lower order, or"
        " set max_state."
    )


def _powers(order: int) -> Integers:
    return np.array([1, 2, *range(1, order + 1)])[:, None]


def _judged(blocks: Iterator[Block], order: int) -> Iterator[tuple[Any, ...]]:
    """What each block says of the moments.

    That is their table, where the step's noise is too much, the log of the probability lost over
    the error allowed, the highest state so far, and the block's steps.
    """
    powers, highest = _powers(order), 0
    for block in blocks:
        table = _summed(block, order)
        n = block.low + np.arange(block.values.shape[1], dtype=float)
        highest = max(highest, int(n[-1]) + 1)
        allowed = (ACCURACY - min(block.relative, 0.9 * ACCURACY)) / 2 * (1 + table)
        noisy = np.zeros(table.shape[1], dtype=bool)
        if block.noise is not None:
            errors = np.repeat((n**powers @ block.noise)[:, None], table.shape[1], axis=1)
            errors[1] = (n - table[0][:, None]) ** 2 @ block.noise
            noisy |= (errors > allowed).any(axis=0)
        yield table, noisy, np.log(block.lost) - np.log(allowed), highest, block.steps


def _names(order: int) -> list[str]:
    return ["mean", "variance", *(f"M{k}" for k in range(1, order + 1))]


def _summed(block: Block, order: int) -> Floats:
    n = np.arange(block.low, block.low + block.values.shape[1], dtype=float)
    p = np.maximum(block.values, 0)
    # The sum is off by a rounding error, which the distance from 0 would magnify.
    p /= p.sum(axis=1, keepdims=True)
    offsets = n - block.low  # a mean near 1e12 has too few digits to centre on
    centre = p @ offsets
    mean, variance = block.low + centre, np.einsum("tn,tn->t", p, (offsets - centre[:, None]) ** 2)
    return np.array([mean, variance, *(p @ n**k for k in range(1, order + 1))])


def _closed_form(linear: Linear, t: Floats, initial: Mapping[int, float], order: int) -> Floats:
    """From Φ(1 + u) = (1 - m u)^-N0 (1 + e^(rt) u/(1 - m u))^i, a series of positive terms."""
    if linear.immigration == 0 and max(initial) == 0:
        return np.zeros((2 + order, t.size))
    r = linear.mu1 - linear.mu2
    grown, span = integrated_growth(r, t)
    growth, w = np.exp(r * t), np.exp(grown) * span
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
        special.stirling2(k, np.arange(k + 1), exact=True).astype(float) @ factorial[: k + 1]
        for k in range(1, order + 1)
    ]
    return np.array([newcomers + start * growth, variance, *raw])
