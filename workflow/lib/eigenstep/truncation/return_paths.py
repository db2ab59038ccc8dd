"""A process on a window of states, as a graph that conserves probability.

The places lie on a line: gone, outside, the states, outside, gone. What leaves the window waits
`outside` for as long as it could return. To bound what does return, each state has a twin. The
twins are fed from outside as fast as any state there could feed the window, and lead back only to
`gone`. A burst passes through carriers, which take no time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.uniformization.work import OutOfWork
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.faults import faulty_states
from eigenstep.processes.process import Process
from eigenstep.tolerances import LARGEST_RATE
from eigenstep.truncation.bounds.returns import Outside

_ENDS = 2  # places at each end


@dataclass(frozen=True)
class _Edges:
    """The rate of each is `factor` times the entry `entry` of a flattened table of rates."""

    sources: Integers
    targets: Integers
    entry: Integers
    factor: Floats


class Network:
    def __init__(
        self, process: Process, low: int, high: int, outside: Outside | None, closed: bool = False
    ) -> None:
        """Without `outside` there are no twins. If `closed`, what would leave stays at the edge."""
        self.process, self.low, self.high, self.outside = process, low, high, outside
        self._pair = 2 if process.bursts else 1
        self._stride = self._pair * (2 if outside else 1)
        count = high - low + 1
        if count > limits.WINDOW or count * len(process.channels) > limits.EDGES:
            raise OutOfWork(f"it needs {count:,} states at once")
        self.size = count * self._stride + 2 * _ENDS
        # The rates are needed on the window, and where a jump into it can start.
        below, above = (max([0, *(sign * step for step in process.jumps)]) for sign in (1, -1))
        first = max(low - below, 0) if outside else low
        self.n = np.arange(first, high + 1.0 + (above if outside else 0))
        self._inside = slice(low - first, low - first + count)
        self.timed = np.ones(self.size, dtype=bool)
        self.timed[_ENDS + 1 : -_ENDS : 2] = not process.bursts
        parts = [np.broadcast_arrays(*part) for part in self._parts()]
        sources, targets, entry, factor = (
            np.concatenate(kind) for kind in zip(*parts, strict=True)
        )
        if closed:
            targets = targets.clip(_ENDS, self.places(np.array(high)))
        order = np.argsort(targets, kind="stable")
        self.edges = _Edges(sources[order], targets[order], entry[order], factor[order])

    def places(self, states: Integers, twin: bool = False) -> Integers:
        return _ENDS + (states - self.low) * self._stride + twin * self._pair

    @property
    def states(self) -> slice:
        """The places of the states themselves."""
        return slice(_ENDS, -_ENDS, self._stride)

    def leaks(self, logs: Floats) -> Floats:
        """The logarithms of what has ever left, downwards and upwards, along the last axis."""
        return np.logaddexp(logs[..., [0, -1]], logs[..., [1, -2]])

    def _parts(self) -> list[tuple[Any, Any, Any, Any]]:
        """The edges. The table has a row for each channel, then one of 1 and one of 1 - q."""
        states, width = np.arange(self.low, self.high + 1), self.n.size
        column, jumps = states - int(self.n[0]), len(self.process.jumps)
        unit, parts = len(self.process.channels) * width, list[tuple[Any, ...]]()
        for twin in range(2 if self.outside else 1):
            here, ends = self.places(states, bool(twin)), (1 - twin, self.size - 2 + twin)

            def reached(step: int, offset: int = 0, here: Any = here, ends: Any = ends) -> Any:
                inside = (states + step >= self.low) & (states + step <= self.high)
                return np.where(inside, here + step * self._stride + offset, ends[step > 0])

            for row, step in enumerate(self.process.jumps):
                parts.append((here, reached(step), row * width + column, 1.0))
            if self.process.bursts:
                parts.append((here, here + 1, jumps * width + column, 1.0))
                parts.append((here + 1, reached(1, 1), (jumps + 1) * width + column, 1.0))
                parts.append((here + 1, reached(1), unit + width + column, 1.0))
        if outside := self.outside:
            parts.append(([1, self.size - 2], [0, self.size - 1], unit, outside.ends))
            for row, step in enumerate(self.process.jumps):
                origin = states - step
                fed = ((origin < self.low) | (origin > self.high)) & outside.may_hold(origin)
                twins, source = self.places(states[fed], True), 1 if step > 0 else self.size - 2
                parts.append((source, twins, row * width + column[fed] - step, outside.share))
            if self.process.bursts and self.low:
                parts.append(([1], self.places(states[:1], True), unit, outside.bursts))
                parts.append(([1], self.places(states[:1], True) + 1, unit, outside.bursts))
        return parts

    def rates(self, table: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """From the process's rates at `n`, for several times: those of the edges at each time.

        Also which states of the window have faulty rates. Those keep what reaches them.
        """
        faults = faulty_states(table)[:, self._inside]
        rows = np.ones((table.shape[0], table.shape[1] + 2, table.shape[2]))
        rows[:, :-2] = np.fmin(np.fmax(table, 0), LARGEST_RATE)
        if faults.any():
            rows[:, : self.process.kinds_of_event, self._inside] *= ~faults[:, None]
        if self.process.bursts:
            rows[:, -1] = 1 / (1 + rows[:, -3])
            rows[:, -3] *= rows[:, -1]
            rows[:, -4] *= rows[:, -3]
        plain = rows.reshape(len(rows), -1)[:, self.edges.entry]
        rates = np.ascontiguousarray(plain * self.edges.factor)
        if self.outside:  # a bound must not underflow
            rates[(rates == 0) & (plain > 0) & (self.edges.factor > 0)] = np.finfo(float).tiny
        return rates, faults

    def fastest(self, rates: Floats) -> float:
        """The largest outflow, Λ."""
        return float(np.bincount(self.edges.sources, rates, self.size)[self.timed].max())

    @cached_property
    def chain(self) -> tuple[int, int, int]:
        """The places that steps of ±1 feed from their two neighbours alone, and their stride."""
        start, stop = _ENDS + self._stride, self.size - _ENDS - self._stride
        return (
            (start, stop, self._stride) if self.process.is_one_step and start < stop else (0, 0, 1)
        )

    @cached_property
    def links(self) -> tuple[NDArray[np.uint32], ...]:
        """Where each place's edges in begin; the edges' ends; and likewise for the edges out."""
        sources, targets, places = self.edges.sources, self.edges.targets, np.arange(self.size + 1)
        leaving = np.argsort(sources, kind="stable")
        first, first_out = targets.searchsorted(places), sources[leaving].searchsorted(places)
        return tuple(a.astype(np.uint32) for a in (first, sources, targets, first_out, leaving))
