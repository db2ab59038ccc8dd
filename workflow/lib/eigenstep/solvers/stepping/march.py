"""Carries a distribution forward in time: the stepper, on a window, within a budget.

What the window's sinks take, what is trimmed off as it moves, and the bound on each step's error
all add up to a bound on Σ_n |error of p_n|.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.processes.reach import reach
from eigenstep.solvers.generator import RateCache
from eigenstep.solvers.stepping.budget import Budget
from eigenstep.solvers.stepping.laguerre import Laguerre
from eigenstep.solvers.stepping.window import Window

_BLOCK = 2**21  # values handed over at a time
_UNSEEN = 1e-18  # until the first jump is this likely, nothing has happened in a float
_FIRST_JUMPS = 1.5  # expected in the first step; a point mass allows no more
_SETTLED = 10  # a step that could grow by this factor finds the distribution at rest
_LARGEST_PRODUCT = 1e305  # of a step and a rate, which leaves room to add a few
_SHORTEST_STEP = 1e-306  # its inverse has to be a float


@dataclass(frozen=True)
class Block:
    """p at consecutive requested times, on the states from `low`. Outside them it is taken as 0."""

    rows: slice
    low: int
    values: Floats
    error: float  # bounds the sum of the absolute errors in each row
    # Only with a `floor`. Each p_n has the error `noise[n]` from the present step, unless it is at
    # its end. Earlier steps leave a share `relative` of it, and misplace the probability `lost`.
    noise: Floats | None = None
    relative: float = 0
    lost: float = 0


def march(
    process: Process,
    initial: Mapping[int, float],
    times: Floats,
    tol: float,
    floor: float | None = None,
    stop_at_times: bool = False,
) -> Iterator[Block]:
    """The distribution at the sorted `times`. It aims for `tol`; each block says what it reached.

    With a `floor`, it also aims to keep every p_n to a relative error, down to that probability.
    That holds at the ends of steps, which `stop_at_times` puts at the times asked.
    """
    cache = RateCache(reach(process, initial))
    window, budget, stepper = Window(cache.states, initial), Budget(tol, floor), Laguerre()
    fastest = float(cache.generator(window.low, window.high).outflow[window.values > 0].max())
    unseen = min(_UNSEEN, floor / 8) if floor else _UNSEEN
    done = int(np.searchsorted(times, unseen / fastest, side="right")) if fastest else times.size
    for rows in _chunks(0, done, window.values.size):
        values = np.tile(window.values[1:-1], (rows.stop - rows.start, 1))
        error = 2 * fastest * times[rows.stop - 1]
        yield Block(rows, window.low, values, error, lost=error)

    now, end = 0.0, float(times[-1])
    step = previous = _FIRST_JUMPS / (fastest or 1)
    while done < times.size:
        goal = float(times[done]) if stop_at_times else end
        step = max(min(step, goal - now), _SHORTEST_STEP)
        allowance = budget.allowance((end - now) / step)
        budget.lose(window.move())
        generator = cache.generator(window.low, window.high)
        if step * float(generator.outflow.max()) > _LARGEST_PRODUCT:
            window.lower_ceiling(np.flatnonzero(generator.outflow > _LARGEST_PRODUCT / step))
            continue
        series = stepper.advance(generator, window.values, step, allowance)
        if not budget.can_afford(series.solves, window.values.size):
            raise AccuracyError(
                f"master: the limit of work was reached at t = {now:.3g} of {end:.3g}, with the "
                f"distribution still moving over {window.values.size:,} states. Ask for earlier "
                "times, raise tol, or scale the population down."
            )
        final = series.final
        taken = [abs(float(final[0])), abs(float(final[-1]))]
        if window.widen(taken, allowance.error if series.error is None else allowance.negligible):
            continue
        if series.error is None:
            # After a leap of many decades that failed, halve the leap's logarithm.
            step = min(step * series.growth, math.sqrt(step) * math.sqrt(previous))
            continue
        # Exact arithmetic would conserve probability, so what went missing measures rounding.
        budget.spend(series.error + abs(float(final.sum() - window.values.sum())), allowance)
        budget.lose(sum(taken))
        later = goal if step >= goal - now else now + step
        stop = int(np.searchsorted(times, later, side="right"))
        noise = None if series.omitted is None or stop_at_times else series.omitted[1:-1]
        for rows in _chunks(done, stop, final.size):
            values = series.at((times[rows] - now) / step)[:, 1:-1]
            yield Block(rows, window.low, values, budget.spent, noise, budget.relative, budget.lost)
        window.accept(final, allowance.negligible, settled=series.growth > _SETTLED)
        now, previous, done = later, step, stop
        # Rounded so that the clock advances by exactly the step taken.
        step = min(now + step * series.growth, 1.7e308) - now or step


def _chunks(start: int, stop: int, width: int) -> Iterator[slice]:
    count = max(_BLOCK // width, 1)
    return (slice(first, min(first + count, stop)) for first in range(start, stop, count))
