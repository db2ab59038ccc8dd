"""A truncation that moves with a distribution, for adaptive finite state projection."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.reach import Reach
from eigenstep.truncation.states import States

_MARGIN = 24  # the fewest spare states at an end, beyond a jump
_SHORT_MARGIN = 4  # the same while kinks keep the steps short, as each spare state has its own
_SHRINK = 0.7  # the most by which a margin falls after a step, so that it does not oscillate
_LEAD = 2  # a margin holds this many of the last step's advances, since steps grow


class MovingTruncation:
    """The distribution on low..high, with an absorbing state at each end of `values`.

    The core of its states is where the probability is not negligible.
    """

    def __init__(self, found: Reach, initial: Mapping[int, float]) -> None:
        down, up = found.process.longest_steps
        self._found, self._jumps = found, (down - 1.0, up - 1.0)
        margins = _MARGIN + down - 1.0, _MARGIN + up - 1.0
        self._states = States((min(initial), max(initial)), margins, found.low, found.usable)
        self.low, self.high = self._bounds()
        self.values = np.zeros(self.high - self.low + 3)
        self.values[np.array(list(initial)) - self.low + 1] = list(initial.values())

    def _bounds(self) -> tuple[int, int]:
        low, high = self._states.low, self._states.high
        if high - low >= limits.TRUNCATION:
            raise AccuracyError(
                f"master: the distribution needs more than the limit of {limits.TRUNCATION:,}"
                " states at once. Ask for earlier times, or bound the process with max_state. If it"
                " grows without bound, it may be explosive."
            )
        return low, high

    def move(self) -> float:
        """Fit it to the core and its margins. Returns the probability left behind."""
        low, high = self._bounds()
        if (low, high) == (self.low, self.high):
            return 0.0
        first, last = max(low, self.low) - self.low + 1, min(high, self.high) - self.low + 2
        old, self.values = self.values, np.zeros(high - low + 3)
        self.values[first + self.low - low : last + self.low - low] = old[first:last]
        self.low, self.high = low, high
        return float(np.abs(old[:first]).sum() + np.abs(old[last:]).sum())

    def widen(self, absorbed: list[float], allowed: float) -> bool:
        """Push out each end that absorbed too much."""
        if max(absorbed) <= allowed:
            return False
        if absorbed[1] > allowed and self.high == self._states.ceiling < self._found.high:
            if self.high == self._found.usable:
                self._found.refuse_overflow()
            raise _too_late()
        self._states = self._states.widened([lost > allowed for lost in absorbed])
        return True

    def lower_ceiling(self, excessive: Integers) -> None:
        """Leave out a margin whose rates, at these indices of `values`, are too fast for a step."""
        self._states = replace(self._states, ceiling=self.low + int(excessive[0]) - 2)
        if self._states.ceiling < self._states.core[1]:
            raise _too_late()

    def accept(self, values: Floats, negligible: float, settled: bool, short: bool) -> None:
        """Take the values after a step.

        Once `settled`, steps grow so fast that ever rarer excursions count, and the margins stay.
        """
        values[0] = values[-1] = 0
        self.values, old = values, self._states
        held = np.flatnonzero(values > negligible / values.size)
        core = self.low - 1 + int(held[0]), self.low - 1 + int(held[-1])
        advances = (old.core[0] - core[0], core[1] - old.core[1])
        below, above = (
            max((_SHORT_MARGIN if short else _MARGIN) + jump, _LEAD * a, m * (settled or _SHRINK))
            for jump, a, m in zip(self._jumps, advances, old.margins, strict=True)
        )
        self._states = States(core, (below, above), old.floor, old.ceiling)


def _too_late() -> AccuracyError:
    return AccuracyError(
        "master: t times the largest rate is outside the range of a float. Ask for earlier times."
    )
