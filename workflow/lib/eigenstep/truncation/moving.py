"""A window of states that follows a distribution. Each edge is an absorbing sink."""

from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.reach import Reach

_MARGIN = 24  # the fewest spare states at an edge, beyond a jump
_WIDEN = 2.5  # the factor on a margin that leaked; a failed step costs more than spare states do
_SHRINK = 0.7  # the most by which a margin falls after a step, so that it does not oscillate
_LEAD = 2  # a margin holds this many of the last step's advances, since steps grow


class Window:
    """The distribution on low..high, with a sink at each end of `values`."""

    def __init__(self, states: Reach, initial: Mapping[int, float]) -> None:
        self.states = states
        self.core = [min(initial), max(initial)]  # where the probability is not negligible
        self.least = [_MARGIN + step - 1.0 for step in states.process.longest_steps]
        self.margins = self.least
        self.ceiling = states.usable
        self.low, self.high = self._bounds()
        self.values = np.zeros(self.high - self.low + 3)
        self.values[np.array(list(initial)) - self.low + 1] = list(initial.values())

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

    def widen(self, taken: list[float], allowed: float) -> bool:
        """Push out each edge whose sink took too much."""
        if taken[1] > allowed and self.high == self.ceiling < self.states.high:
            if self.ceiling == self.states.usable:
                self.states.refuse_overflow()
            raise _too_late()
        self.margins = [
            m * (_WIDEN if lost > allowed else 1)
            for m, lost in zip(self.margins, taken, strict=True)
        ]
        return max(taken) > allowed

    def lower_ceiling(self, excessive: Integers) -> None:
        """Leave out a margin whose rates, at these places in `values`, are too fast for a step."""
        self.ceiling = self.low + int(excessive[0]) - 2
        if self.ceiling < self.core[1]:
            raise _too_late()

    def accept(self, values: Floats, negligible: float, settled: bool) -> None:
        """Take the values after a step.

        Once `settled`, steps grow so fast that ever rarer excursions count, and the margins stay.
        """
        values[0] = values[-1] = 0
        self.values = values
        held = np.flatnonzero(values > negligible / values.size)
        core = [self.low - 1 + int(held[0]), self.low - 1 + int(held[-1])]
        advances = (self.core[0] - core[0], core[1] - self.core[1])
        self.margins = [
            max(least, _LEAD * a, m if settled else _SHRINK * m)
            for least, a, m in zip(self.least, advances, self.margins, strict=True)
        ]
        self.core = core


def _too_late() -> AccuracyError:
    return AccuracyError(
        "master: t times the largest rate is outside the range of a float. Ask for earlier times."
    )
