"""Which states a truncation holds, and how they grow. Every question grows them here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process

GROWTH = 2.4  # of a margin; a failed attempt costs more than spare states do
_SLACK = 2  # an end within this many margins is better held than bounded
_DEVIATIONS = 9  # of a first margin
_LEAST_JUMPS, _LEAST_STATES = 3, 8  # in the margin of a short transition


@dataclass(frozen=True)
class States:
    """A core that has to be held and a margin on each side, as far as the floor and the ceiling."""

    core: tuple[int, int]
    margins: tuple[float, float]
    floor: int
    ceiling: int

    @property
    def low(self) -> int:
        return int(max(self.core[0] - self.margins[0], self.floor))

    @property
    def high(self) -> int:
        return int(min(self.core[1] + self.margins[1], self.ceiling))

    def widened(self, sides: Sequence[bool], factor: float = GROWTH) -> "States":
        """Below, above, or both."""
        below, above = (
            m * factor if side else m for m, side in zip(self.margins, sides, strict=True)
        )
        return replace(self, margins=(below, above))

    def growing(self, room: int, widest: float = math.inf) -> Iterator[tuple[int, int, bool]]:
        """(low, high, whether it is the last), each about twice as wide as the one before.

        It ends with all the states, or else with `room` of them or with the `widest` margins.
        """
        states = self
        while self.core[1] - self.core[0] <= room:
            ends = self.core[0] - self.floor, self.ceiling - self.core[1]
            below, above = (
                end if end < _SLACK * margin else min(margin, widest)
                for end, margin in zip(ends, states.margins, strict=True)
            )
            spare = room - (self.core[1] - self.core[0])
            last = below + above >= spare or (below, above) == ends or min(states.margins) >= widest
            if last and sum(ends) <= spare:
                below, above = ends
            elif below + above > spare:
                below = min(below, max(spare // 2, spare - above))
                above = spare - below
            held = replace(states, margins=(below, above))
            yield held.low, held.high, last
            if last:
                return
            width = held.high - held.low
            states = replace(states, margins=(states.margins[0] + width, states.margins[1] + width))


def first_margins(process: Process, core: tuple[int, int], duration: float) -> tuple[float, float]:
    """As far as the process drifts and spreads, but no farther than it would settle."""
    n = np.array(core, dtype=float)
    drift, spread, longest = _moves(process, n, 0.0)
    moving = np.maximum(drift * [-1, 1], 0) * duration + _DEVIATIONS * np.sqrt(spread * duration)
    settled = _DEVIATIONS * np.sqrt(n * longest) * 1.5
    below, above = np.fmin(moving, settled) + 4 * np.array([process.longest_steps[0], longest]) + 20
    return below, above


def around_transitions(
    process: Process,
    start: Integers,
    end: Integers,
    t: float,
    duration: Floats,
    deviations: float,
    pulled: bool,
) -> tuple[Floats, Floats]:
    """The lowest and the highest state for each of many short transitions near the time `t`.

    The margins follow the spread, until a drift checks it. If `pulled`, they follow any drift too.
    """
    low, high = np.minimum(start, end), np.maximum(start, end)
    n = np.append(high, np.maximum(high - 1, 0)).astype(float)
    drifts, spread, longest = _moves(process, n, t)
    drift, below = drifts[: high.size], drifts[high.size :]
    memory = np.minimum(duration, 2 / np.maximum(below - drift, 1e-300))
    variance = spread[: high.size] * memory
    pull = drift * memory * ((memory < duration) | pulled)
    margin = deviations * np.sqrt(variance) + _LEAST_STATES
    # The spread tends to grow with n, which makes the upper tail the longer.
    skew = deviations**2 * variance / (3 * (high + 1 + np.maximum(drift, 0) * memory))
    down = margin + np.maximum(-pull - (start - low), 0) + _LEAST_JUMPS * process.longest_steps[0]
    up = margin + np.maximum(pull - (high - start), 0) + _LEAST_JUMPS * longest + skew
    last = np.minimum(high + up, math.inf if process.max_state is None else process.max_state)
    return np.maximum(low - np.ceil(down), 0), np.maximum(last, high)


def _moves(process: Process, n: Floats, t: float) -> tuple[Floats, Floats, float]:
    return process.drift_and_spread(np.fmin(np.fmax(process.table(n, t), 0), 1e290))
