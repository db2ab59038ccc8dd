"""The chain of a process on the states from low to high. Every chain of a process is made here.

It has one more state at each end, which absorbs what leaves: the finite state projection of Munsky
and Khammash (2006). A burst enters an instantaneous auxiliary state, which drops it at the next
count or hands it on to the next auxiliary state. That gives geometric sizes with a band of ±2.
"""

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.band import too_wide
from eigenstep.chains.chain import DiagonalChain
from eigenstep.inputs import Floats
from eigenstep.processes.faults import faulty_states
from eigenstep.processes.process import Process
from eigenstep.processes.reach import Reach

_SPARE = 1000  # states kept beyond those asked for, besides as many again


def restricted(process: Process, table: Floats) -> DiagonalChain:
    """From sound rates by channel and state, perhaps for several times in front.

    The count low + i is the state (i + 1) × stride of the chain.
    """
    *leading, _, count = table.shape
    if not process.bursts:
        rates = np.zeros((*leading, len(process.jumps), count + 2))
        rates[..., 1:-1] = table
        return DiagonalChain(tuple(process.jumps), rates)
    rates = np.zeros((*leading, len(process.jumps) + 2, 2 * count + 3))
    rates[..., :-2, 2:-1:2] = table[..., :-2, :]
    size = table[..., -1, :].max(axis=-1, keepdims=True)
    rates[..., -2, 2:-1:2] = table[..., -2, :] * (size / (1 + size))
    rates[..., -2, 1::2], rates[..., -1, 1::2] = 1 / (1 + size), size / (1 + size)
    return DiagonalChain((*(2 * step for step in process.jumps), 1, 2), rates, stride=2)


def bandwidths(process: Process) -> tuple[int, int, int]:
    """Of that chain: the longest edge down, the longest up, and its stride."""
    stride, (down, up) = 2 if process.bursts else 1, process.longest_steps
    return stride * down if min(process.jumps, default=1) < 0 else 1, stride * up, stride


def without_faults(table: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """A state whose rates are faulty is made absorbing. Also which states those are."""
    faults = faulty_states(table)
    return np.where(faults[..., None, :], 0, table) if faults.any() else table, faults


def rate_table(found: Reach, low: int, high: int) -> Floats:
    """Of a process without time. Only those of a birth–death process are sure to be sound."""
    if found.process.is_birth_death:
        return np.array(found.rates(low, high))
    return found.process.table(np.arange(low, high + 1.0))


class RateCache:
    """The rates of a process without time, on a range of states that moves and grows as needed."""

    def __init__(self, states: Reach) -> None:
        self.states = states
        self.steps = tuple(step for step, _ in states.process.channels)
        self.low = 0
        self.rates = np.empty((len(self.steps), 0))

    def cover(self, low: int, high: int) -> bool:
        """Hold the states low..high. Returns whether `low` and `rates` had to change."""
        if self.low <= low and high < self.low + self.rates.shape[1]:
            return False
        if (high - low) * len(self.steps) > limits.BAND:
            raise too_wide(len(self.steps), high - low)
        spare = min(high - low + _SPARE, limits.BAND // 4 // len(self.steps))
        self.low = max(low - spare, self.states.low)
        top = max(min(high + spare, self.states.usable), high)
        self.rates = rate_table(self.states, self.low, top)
        return True

    def table(self, low: int, high: int) -> Floats:
        self.cover(low, high)
        return self.rates[:, low - self.low : high + 1 - self.low]
