"""How the solvers see a process: as the generator A of dp/dt = A p, on a window of states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.band import Band
from eigenstep.chains.tridiagonal import Solver, resolvent
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.faults import faulty_states
from eigenstep.processes.reach import Reach
from eigenstep.tolerances import EPSILON

_SPARE = 1000  # states kept beyond those asked for, besides as many again
_EXACT_COST = 15  # of the loop in Python that eliminates without subtraction, per solve of a step


@dataclass(frozen=True)
class Generator:
    """The jumps on a window, which has a sink at each end for those that leave it."""

    steps: tuple[int, ...]  # of the process's channels
    rates: Floats  # by channel, then by state or sink; perhaps for several times, in front
    faults: NDArray[np.bool_] | None = None  # states with faulty rates, which have been set to 0

    @staticmethod
    def of(steps: tuple[int, ...], rates: Floats, checked: bool = False) -> "Generator":
        """From the rates at the states alone."""
        padded = np.zeros((*rates.shape[:-1], rates.shape[-1] + 2))
        padded[..., 1:-1] = rates
        faults = None if checked else faulty_states(padded)
        if faults is None or not faults.any():
            return Generator(steps, padded)
        return Generator(steps, np.where(faults[..., None, :], 0, padded), faults)

    @property
    def stride(self) -> int:
        """Between states in the band, where a burst passes through a carrier after each one."""
        return 2 if 0 in self.steps else 1

    @cached_property
    def outflow(self) -> Floats:
        """At most; the size of bursts is no rate."""
        return (self.rates[..., :-1, :] if 0 in self.steps else self.rates).sum(axis=-2)

    @cached_property
    def band(self) -> Band:
        """A burst enters a carrier, which at once drops it at the next state or hands it on.

        That gives geometric sizes with a band of ±2. Time is spent only in the states.
        """
        stride, last = self.stride, self.stride * (self.rates.shape[-1] - 1)
        lengths = [stride * step for step in self.steps] + [2] * (stride - 1)
        down, up = (min(max(*(sign * k for k in lengths), 1), last) for sign in (-1, 1))
        if self.rates[..., 0, 0].size * (down + up + 1) * last > limits.BAND:
            raise too_wide(down + up, last)
        moves = np.zeros((*self.rates.shape[:-2], down + up + 1, last + 1))

        def send(length: int, sources: slice, rates: Floats) -> None:
            """What would pass an end goes to the sink there."""
            j = np.arange(last + 1)[sources]
            inside = slice(*np.searchsorted(j, [-length, last - length + 1]))
            if inside.start < inside.stop:
                moves[..., down + length, sources][..., inside] += rates[..., inside]
            for past in (slice(0, inside.start), slice(inside.stop, j.size)):
                shorter = np.clip(j[past] + length, 0, last) - j[past]
                moves[..., down + shorter, j[past]] += rates[..., past]

        for row, step in enumerate(self.steps):
            if step:
                send(stride * step, slice(None, None, stride), self.rates[..., row, :])
        if stride > 1:
            rate, size = self.rates[..., -2, :], self.rates[..., -1, :].max(axis=-1, keepdims=True)
            carriers = np.ones(last // 2) / (1 + size)
            send(1, slice(None, None, 2), rate * size / (1 + size))
            send(1, slice(1, None, 2), carriers)
            send(2, slice(1, None, 2), carriers * size)
        return Band(moves, down)

    def spread(self, values: Floats) -> Floats:
        """From the states to the places of the band."""
        if self.stride == 1:
            return values
        result = np.zeros(2 * values.size - 1)
        result[::2] = values
        return result

    def resolvent(self, shift: float, slack: float = 0) -> tuple[Solver, float]:
        """The map v -> (shift - A)^-1 v, and its cost next to that for steps of ±1.

        Rounding may change the shift by the share `slack`.
        """
        if self.steps == (+1, -1):
            return resolvent(self.rates[0], self.rates[1], shift, slack), 1
        band, loss = self.band, self.spread(np.full(self.rates.shape[-1], shift))
        cost = self.stride * (1 + len(band.moves) / 16 + band.up * band.down / 2000)
        blur = EPSILON * float(self.outflow.max()) / shift
        # One step of refinement squares the error that LAPACK's factors leave.
        refining, exactly = cost + len(band.moves) / 2, _EXACT_COST + band.up * band.down / 100
        usable = blur < slack or (blur * blur < slack and refining < exactly)
        factors = band.factorised(loss) if usable else None
        refined = factors is not None and blur >= slack
        cost += refining * refined + exactly * (factors is None)
        solve = (factors or band.factorised_exactly(loss)).solve

        def solver(v: Floats) -> Floats:
            x = solve(right := self.spread(v))
            if refined:
                x += solve(right - loss * x + band.apply(x))
            return x[:: self.stride]

        return (solver if refined or self.stride > 1 else solve), cost


def too_wide(band: int, states: int) -> AccuracyError:
    return AccuracyError(
        f"jumps that span {band:,} states, on {states:,} states at once, are past the limit of"
        f" {limits.BAND:.0e} entries in a band. Scale the population or the steps down, or use"
        " method gillespie."
    )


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
        process = self.states.process
        if process.is_birth_death:
            self.rates = np.array(self.states.rates(self.low, top))
        else:
            self.rates = process.table(np.arange(self.low, top + 1.0))
        return True

    def generator(self, low: int, high: int) -> Generator:
        self.cover(low, high)
        rates = self.rates[:, low - self.low : high + 1 - self.low]
        return Generator.of(self.steps, rates, checked=self.states.process.is_birth_death)
