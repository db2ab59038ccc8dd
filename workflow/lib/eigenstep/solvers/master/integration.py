"""Integrates the master equation: a stepper, on a moving truncation, within a budget.

What the ends of the truncation absorb, what is trimmed off as it moves, and the bound on each
step's error all add up to a bound on Σ_n |error of p_n|.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from eigenstep.chains import steppers
from eigenstep.chains.step import Space
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.processes.reach import reach
from eigenstep.solvers.master.budget import Budget
from eigenstep.truncation.driven import SHORT, DrivenChains
from eigenstep.truncation.moving import MovingTruncation
from eigenstep.truncation.time.breakpoints import Moment

_BLOCK = 2**21  # values handed over at a time
_UNSEEN = 1e-18  # until the first jump is this likely, nothing has happened in a float
_UNSEEN_SHARE = 1 / 8  # with a floor: the part of it that may go unseen so
_FIRST_JUMPS = 1.5  # expected in the first step; a point mass allows no more
_SETTLED = 10  # a step that could grow by this factor finds the distribution at rest
_LARGEST_PRODUCT = 1e305  # of a step and a rate, which leaves room to add a few
_PATIENCE = 8  # longer jumps and time make each step dearer, and get this much more work
_LONGEST_RETRY = 8  # where rates vary, a step is tried at no more than this many of the last two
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
    steps: tuple[tuple[float, float], ...] = ()  # the middle and length of each since the last


def integrate(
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
    states, end = reach(process, initial), float(times[-1])
    held, budget = MovingTruncation(states, initial), Budget(tol, floor)
    chains, space = DrivenChains(states, end), Space()
    first = chains.constant(Moment(0.0), Moment(0.0), held).chain
    fastest = float(first.outflow[first.held][held.values > 0].max())
    unseen = min(_UNSEEN, floor * _UNSEEN_SHARE) if floor else _UNSEEN
    idle = 0 if process.depends_on_time else unseen / fastest if fastest else math.inf
    done = int(np.searchsorted(times, idle, side="right"))
    for rows in _chunks(0, done, held.values.size):
        values = np.tile(held.values[1:-1], (rows.stop - rows.start, 1))
        error = 2 * fastest * times[rows.stop - 1]  # missing from one state, and at another
        yield Block(rows, held.low, values, error, lost=error)

    now, patience = Moment(0.0), 1 if process.is_birth_death else _PATIENCE
    step = previous = _FIRST_JUMPS / (fastest or 1)
    history: list[tuple[float, float]] = []
    while done < times.size:
        until = min(max(now.t + step, _SHORTEST_STEP), float(times[done]) if stop_at_times else end)
        budget.lose(held.move())
        driven = chains.next(now, max(until, math.nextafter(now.t, math.inf)), held)
        length, outflow = (
            max(driven.duration, _SHORTEST_STEP),
            driven.chain.outflow[..., driven.chain.held],
        )
        if length * float(outflow.max()) > _LARGEST_PRODUCT:
            fast = np.atleast_2d(outflow > _LARGEST_PRODUCT / length).any(axis=0)
            held.lower_ceiling(np.flatnonzero(fast))
            continue
        budget.lose(chains.unfollowed(driven, held.values, held.low))
        allowance = budget.allowance((end - now.t) / length)
        arguments = driven.chain, driven.offsets, length, held.values, allowance, driven.trusted
        taken = steppers.advance(*arguments, space)
        if not budget.can_afford((taken.solves + chains.extra_solves) / patience, held.values.size):
            raise AccuracyError(
                f"master: the limit of work was reached at t = {now.t:.3g} of {end:.3g}, with the "
                f"distribution still moving over {held.values.size:,} states. Ask for earlier "
                "times, raise tol, or scale the population down."
            )
        final = taken.final
        leaks = [abs(float(final[0])), abs(float(final[-1]))]
        if taken.error is None:
            # A failed collocation says nothing of the ends; a failed series does.
            if not (driven.times is None and held.widen(leaks, allowance.error)):
                # After a leap of many decades that failed, halve the leap's logarithm.
                step = min(length * taken.growth, math.sqrt(length) * math.sqrt(previous))
            continue
        if held.widen(leaks, allowance.negligible):
            continue
        # Exact arithmetic would conserve probability, so what went missing measures rounding.
        budget.spend(taken.error + abs(float(final.sum() - held.values.sum())), allowance)
        budget.lose(sum(leaks) + chains.unfollowed(driven, final, held.low))
        history.append((driven.middle, length))
        stop = int(np.searchsorted(times, driven.end.t, side="right"))
        noise = None if taken.omitted is None or stop_at_times else taken.omitted[1:-1]
        for rows in _chunks(done, stop, final.size):
            values = taken.at(np.minimum((times[rows] - now.t - now.lag) / length, 1))[:, 1:-1]
            error, parts = budget.spent + taken.passing, (noise, budget.relative, budget.lost)
            yield Block(rows, held.low, values, error, *parts, tuple(history))
            history.clear()
        held.accept(final, allowance.negligible, taken.growth > _SETTLED, driven.is_short)
        # An interval that was cut short says little of how long the next may be.
        growth = taken.growth * (SHORT if driven.is_short else 1)
        step = max(length * growth, step if length < step / 2 and taken.growth > 1 else 0)
        step = (
            min(step, _LONGEST_RETRY * max(length, previous)) if driven.times is not None else step
        )
        now, previous, done = driven.end, length, stop


def _chunks(start: int, stop: int, width: int) -> Iterator[slice]:
    count = max(_BLOCK // width, 1)
    return (slice(first, min(first + count, stop)) for first in range(start, stop, count))
