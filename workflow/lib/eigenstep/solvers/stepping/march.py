"""Carries a distribution forward in time, on a window of states that follows it.

Each edge of the window is an absorbing sink. What the sinks take, what is trimmed off as the window
moves, and the bound on each step's error all add up to a bound on Σ_n |error of p_n|.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.processes.reach import Reach, reach
from eigenstep.solvers.stepping import laguerre

_MARGIN = 24  # the fewest spare states at an edge
_STEP_COST = 400  # Python's overhead per solve, in states
_BLOCK = 2**21  # values handed over at a time
_LOOSEST_TOL = 1e-3
_SMALLEST_BUDGET = 2e-16
_RELATIVE = 5e-10  # the aim for each p_n over a whole run that follows the tails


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


class _Window:
    """The distribution on low..high, with a sink at each end of `values`."""

    def __init__(self, states: Reach, initial: Mapping[int, float]) -> None:
        self.states = states
        self.core = [min(initial), max(initial)]  # where the probability is not negligible
        self.margins = [float(_MARGIN)] * 2
        self.ceiling = states.usable
        self.low, self.high = self._bounds()
        self.values = np.zeros(self.high - self.low + 3)
        self.values[np.array(list(initial)) - self.low + 1] = list(initial.values())
        self._known = (0, -1)
        self._rates = np.empty((2, 0))

    def _bounds(self) -> tuple[int, int]:
        low = max(self.core[0] - int(self.margins[0]), self.states.low)
        high = min(self.core[1] + int(self.margins[1]), self.ceiling)
        if high - low >= limits.WINDOW:
            raise AccuracyError(
                f"master: the distribution needs more than the limit of {limits.WINDOW:,} states at"
                " once. Ask for earlier times, or bound the process with max_state. If it grows"
                " without bound, it may be explosive."
            )
        return low, high

    def move(self) -> float:
        """Fit the window to the core and its margins. Returns the probability left behind."""
        low, high = self._bounds()
        if (low, high) == (self.low, self.high):
            return 0.0
        first, last = max(low, self.low) - self.low + 1, min(high, self.high) - self.low + 2
        old, self.values = self.values, np.zeros(high - low + 3)
        self.values[first + self.low - low : last + self.low - low] = old[first:last]
        self.low, self.high = low, high
        return float(np.abs(old[:first]).sum() + np.abs(old[last:]).sum())

    def rates(self) -> tuple[Floats, Floats]:
        if self.low < self._known[0] or self.high > self._known[1]:
            spare = self.values.size + 1000
            self._known = (
                max(self.low - spare, self.states.low),
                min(self.high + spare, self.states.usable),
            )
            self._rates = np.array(self.states.rates(*self._known))
        rates = np.zeros((2, self.values.size))
        rates[:, 1:-1] = self._rates[:, self.low - self._known[0] : self.high + 1 - self._known[0]]
        return rates[0], rates[1]

    def widen(self, taken: list[float], allowed: float) -> bool:
        """Push out each edge whose sink took too much."""
        if taken[1] > allowed and self.high == self.ceiling < self.states.high:
            if self.ceiling == self.states.usable:
                self.states.refuse_overflow()
            raise _too_late()
        self.margins = [
            m * (2.5 if lost > allowed else 1) for m, lost in zip(self.margins, taken, strict=True)
        ]
        return max(taken) > allowed

    def lower_ceiling(self, excessive: Integers) -> None:
        """Leave out a margin whose rates, at these places in `values`, are too fast for a step."""
        self.ceiling = self.low + int(excessive[0]) - 2
        if self.ceiling < self.core[1]:
            raise _too_late()

    def accept(self, values: Floats, negligible: float, settled: bool) -> None:
        """Once `settled`, steps grow so fast that rarer and rarer excursions count: keep the
        margins.
        """
        values[0] = values[-1] = 0
        self.values = values
        held = np.flatnonzero(values > negligible / values.size)
        core = [self.low - 1 + int(held[0]), self.low - 1 + int(held[-1])]
        advances = (self.core[0] - core[0], core[1] - self.core[1])
        self.margins = [
            max(_MARGIN, 2 * a, m if settled else 0.7 * m)
            for a, m in zip(advances, self.margins, strict=True)
        ]
        self.core = core


def _too_late() -> AccuracyError:
    return AccuracyError(
        "master: t times the largest rate is outside the range of a float. Ask for earlier times."
    )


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
    tol = min(tol, _LOOSEST_TOL)
    window = _Window(reach(process, initial), initial)
    birth, death = window.rates()
    fastest = float((birth + death)[window.values > 0].max())
    # Until the first jump is as likely as a rounding error, nothing has happened.
    unseen = min(1e-18, (floor or 1) / 8)
    done = int(np.searchsorted(times, unseen / fastest, side="right")) if fastest else times.size
    for rows in _chunks(0, done, window.values.size):
        values = np.broadcast_to(
            window.values[1:-1], (rows.stop - rows.start, window.values.size - 2)
        )
        error = 2 * fastest * times[rows.stop - 1]
        yield Block(rows, window.low, values, error, lost=error)

    now, end, step = 0.0, float(times[-1]), 1.5 / (fastest or 1)
    previous, spent, steps, work = step, 0.0, 0, 0
    relative = lost = 0.0
    space = np.empty(0)  # reused, since fresh pages cost as much as the arithmetic
    while done < times.size:
        goal = float(times[done]) if stop_at_times else end
        step = max(min(step, goal - now), 1e-306)
        share = 1 / 2 / (8 + min((end - now) / step, 100 + 2 * steps))
        budget, tails = max((tol - spent) * share, _SMALLEST_BUDGET), None
        if floor:
            tails = laguerre.Tails(_RELATIVE * share, min(floor * share / 4, budget))
        trimmed = window.move()
        spent, lost = spent + trimmed, lost + trimmed
        if space.size < laguerre.ROWS * window.values.size:
            space = np.empty(3 * laguerre.ROWS * window.values.size // 2)
        birth, death = window.rates()
        if step * float((birth + death).max()) > 1e305:
            window.lower_ceiling(np.flatnonzero(birth + death > 1e305 / step))
            continue
        series = laguerre.expand(birth, death, window.values, step, budget, space, tails)
        work += (len(series.terms) + 8) * (window.values.size + _STEP_COST) * (2 if tails else 1)
        if work > limits.MASTER_WORK:
            raise AccuracyError(
                f"master: the limit of work was reached at t = {now:.3g} of {end:.3g}, with the "
                f"distribution still moving over {window.values.size:,} states. Ask for earlier "
                "times, raise tol, or scale the population down."
            )
        # The first term is an implicit step: even in a failed series it shows a leaking edge.
        final = series.terms[0] if series.error is None else series.final
        taken = [abs(float(final[0])), abs(float(final[-1]))]
        negligible = tails.floor if tails else budget
        if window.widen(taken, budget if series.error is None else negligible):
            continue
        if series.error is None:
            step = min(step * series.growth, math.sqrt(step) * math.sqrt(previous))
            continue
        # Exact arithmetic would conserve probability, so what went missing measures rounding.
        spent += series.error + sum(taken) + abs(float(final.sum() - window.values.sum()))
        later = goal if step >= goal - now else now + step
        stop = int(np.searchsorted(times, later, side="right"))
        if tails:
            relative, lost = relative + tails.relative, lost + tails.floor + sum(taken)
        noise = None if series.omitted is None or stop_at_times else series.omitted[1:-1]
        for rows in _chunks(done, stop, final.size):
            values = series.at((times[rows] - now) / step)[:, 1:-1]
            yield Block(rows, window.low, values, spent, noise, relative, lost)
        window.accept(final, negligible, settled=series.growth > 10)
        # Rounded so that the clock advances by exactly the step taken.
        now, previous, done, steps = later, step, stop, steps + 1
        step = min(now + step * series.growth, 1.7e308) - now or step


def _chunks(start: int, stop: int, width: int) -> Iterator[slice]:
    count = max(_BLOCK // width, 1)
    return (slice(first, min(first + count, stop)) for first in range(start, stop, count))
