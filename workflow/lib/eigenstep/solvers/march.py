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
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.processes.reach import Reach, reach
from eigenstep.solvers import laguerre

_MARGIN = 24  # the fewest spare states at an edge
_STEP_COST = 400  # Python's overhead per solve, in states
_BLOCK = 2**21  # values handed over at a time
_LOOSEST_TOL = 1e-3
_SMALLEST_BUDGET = 2e-16


@dataclass(frozen=True)
class Block:
    """p at consecutive requested times, on the states from `low`. Outside them it is taken as 0."""

    rows: slice
    low: int
    values: Floats
    error: float  # bounds the sum of the absolute errors in each row


class _Window:
    """The distribution on low..high, with a sink at each end of `values`."""

    def __init__(self, states: Reach, initial: Mapping[int, float]) -> None:
        self.states = states
        self.core = [min(initial), max(initial)]  # where the probability is not negligible
        self.margins = [float(_MARGIN)] * 2
        self.low, self.high = self._bounds()
        self.values = np.zeros(self.high - self.low + 3)
        self.values[np.array(list(initial)) - self.low + 1] = list(initial.values())
        self._known = (0, -1)
        self._rates = np.empty((2, 0))

    def _bounds(self) -> tuple[int, int]:
        low = max(self.core[0] - int(self.margins[0]), self.states.low)
        high = min(self.core[1] + int(self.margins[1]), self.states.high)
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
                min(self.high + spare, self.states.high),
            )
            self._rates = np.array(self.states.rates(*self._known))
        rates = np.zeros((2, self.values.size))
        rates[:, 1:-1] = self._rates[:, self.low - self._known[0] : self.high + 1 - self._known[0]]
        return rates[0], rates[1]

    def widen(self, taken: list[float], allowed: float) -> bool:
        """Push out each edge whose sink took too much."""
        self.margins = [
            m * (2.5 if lost > allowed else 1) for m, lost in zip(self.margins, taken, strict=True)
        ]
        return max(taken) > allowed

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


def march(
    process: Process, initial: Mapping[int, float], times: Floats, tol: float, depth: float = 1
) -> Iterator[Block]:
    """The distribution at the sorted `times`. It aims for `tol`; each block says what it reached.

    A `depth` below 1 follows the tails further down, by that factor, than `tol` needs.
    """
    tol = min(tol, _LOOSEST_TOL)
    window = _Window(reach(process, initial), initial)
    birth, death = window.rates()
    fastest = float((birth + death)[window.values > 0].max())
    # Until the first jump is as likely as a rounding error, nothing has happened.
    done = int(np.searchsorted(times, 1e-18 / fastest, side="right")) if fastest else times.size
    for rows in _chunks(0, done, window.values.size):
        values = np.broadcast_to(
            window.values[1:-1], (rows.stop - rows.start, window.values.size - 2)
        )
        yield Block(rows, window.low, values, 2 * fastest * times[rows.stop - 1])

    now, end, step = 0.0, float(times[-1]), 1.5 / (fastest or 1)
    previous, spent, steps, work = step, 0.0, 0, 0
    space = np.empty(0)  # reused, since fresh pages cost as much as the arithmetic
    while done < times.size:
        step = max(min(step, end - now), 1e-306)
        budget = max(
            (tol - spent) / 2 / (8 + min((end - now) / step, 100 + 2 * steps)), _SMALLEST_BUDGET
        )
        spent += window.move()
        if space.size < laguerre.ROWS * window.values.size:
            space = np.empty(3 * laguerre.ROWS * window.values.size // 2)
        birth, death = window.rates()
        if step * float((birth + death).max()) > 1e305:
            raise AccuracyError(
                f"master: t = {end:g} times the largest rate is outside the range of a float. Ask"
                " for earlier times."
            )
        series = laguerre.expand(birth, death, window.values, step, budget, space)
        work += (len(series.terms) + 8) * (window.values.size + _STEP_COST)
        if work > limits.MASTER_WORK:
            raise AccuracyError(
                f"master: the limit of work was reached at t = {now:.3g} of {end:.3g}, with the "
                f"distribution still moving over {window.values.size:,} states. Ask for earlier "
                "times, raise tol, or scale the population down."
            )
        # The first term is an implicit step: even in a failed series it shows a leaking edge.
        final = series.terms[0] if series.error is None else series.final
        taken = [abs(float(final[0])), abs(float(final[-1]))]
        if window.widen(taken, budget if series.error is None else depth * budget):
            continue
        if series.error is None:
            step = min(step * series.growth, math.sqrt(step) * math.sqrt(previous))
            continue
        # Exact arithmetic would conserve probability, so what went missing measures rounding.
        spent += series.error + sum(taken) + abs(float(final.sum() - window.values.sum()))
        stop = (
            times.size
            if step >= end - now
            else int(np.searchsorted(times, now + step, side="right"))
        )
        for rows in _chunks(done, stop, final.size):
            yield Block(rows, window.low, series.at((times[rows] - now) / step)[:, 1:-1], spent)
        window.accept(final, depth * budget, settled=series.growth > 10)
        # Rounded so that the clock advances by exactly the step taken.
        now, previous, done, steps = now + step, step, stop, steps + 1
        step = min(now + step * series.growth, 1.7e308) - now or step


def _chunks(start: int, stop: int, width: int) -> Iterator[slice]:
    count = max(_BLOCK // width, 1)
    return (slice(first, min(first + count, stop)) for first in range(start, stop, count))
