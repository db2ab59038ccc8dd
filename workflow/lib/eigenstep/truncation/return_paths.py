"""A truncation for uniformization, which can also bound the paths that leave it and come back.

What leaves waits at an end for as long as it could return. To bound what does return, each state
gets a copy. The copies are fed from the ends as fast as any state outside could feed the
truncation, and the copy of an end keeps what can no longer return. By the last entry of each path,
a copy then holds at least what its state lacks.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.graph import Copies, Graph
from eigenstep.chains.uniformization.work import OutOfWork
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.tolerances import LARGEST_RATE
from eigenstep.truncation.bounds.returns import Returns
from eigenstep.truncation.restriction import restricted, without_faults


class Projection:
    """Its graph serves every table of rates at `n`, of any process with the same jumps."""

    def __init__(
        self,
        process: Process,
        low: int,
        high: int,
        returns: Returns | None = None,
        closed: bool = False,
    ) -> None:
        """Without `returns` there are no copies. If `closed`, what would leave stays at the end."""
        self.process, self.low, self.high, self.returns = process, low, high, returns
        count = high - low + 1
        if count > limits.TRUNCATION or count * len(process.channels) > limits.EDGES:
            raise OutOfWork(f"it needs {count:,} states at once")
        # The rates are needed in the truncation, and where a jump into it can start.
        below, above = (max([0, *(sign * step for step in process.jumps)]) for sign in (1, -1))
        first = max(low - below, 0) if returns else low
        self.n = np.arange(first, high + 1.0 + (above if returns else 0))
        self._inside = slice(low - first, low - first + count)

        pattern = restricted(process, np.ones((len(process.channels), count)))
        self._stride, self._copies = pattern.stride, 2 if returns else 1
        sources, targets, entries = pattern.edges()
        if closed:
            targets = targets.clip(self._stride, self._stride * count)
        parts: list[tuple[Any, ...]] = [(sources, targets, entries, 1.0)]
        timed, copies = np.repeat(pattern.timed, self._copies), None
        if returns:
            parts = [(2 * sources + k, 2 * targets + k, entries, 1.0) for k in (1, 0)]
            parts += self._feeds(returns, timed.size, pattern.rates.size)
            originals = self.index(np.arange(low, high + 1))
            copies = Copies(originals - 1, originals, (1, timed.size - 1))
        sources, targets, entries, factors = map(
            np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        )
        self.graph, order = Graph(sources, targets, timed, copies).by_target()
        # The rate of an edge is its factor times an entry of the flat rates.
        self._entries, self._factors = entries[order], factors[order]

    def index(self, n: Integers) -> Integers:
        """Of these counts among the states of the chain. A copy comes just before its state."""
        return self._copies * (self._stride * (n - self.low + 1) + 1) - 1

    @property
    def states(self) -> slice:
        """The `index` of all the counts."""
        step = self._copies * self._stride
        return slice(step + self._copies - 1, -self._copies, step)

    def start(self, initial: Mapping[int, float]) -> Floats:
        logs = np.full(self.graph.size, -np.inf)
        logs[self.index(np.array(list(initial)))] = np.log(list(initial.values()))
        return logs

    def leaks(self, logs: Floats) -> Floats:
        """The logarithms of what has ever left, downwards and upwards, along the last axis."""
        ends = logs[..., [0, -1]]
        return np.logaddexp(ends, logs[..., [1, -2]]) if self.returns else ends

    def _feeds(self, returns: Returns, size: int, unit: int) -> list[tuple[Any, ...]]:
        """The edges out of the ends. After the flat rates come a 1, at `unit`, and the table."""
        n, width = np.arange(self.low, self.high + 1), self.n.size
        parts: list[tuple[Any, ...]] = [([1, size - 1], [0, size - 2], unit, returns.ends)]
        for row, step in enumerate(self.process.jumps):
            origin = n - step
            fed = ((origin < self.low) | (origin > self.high)) & returns.may_hold(origin)
            entries = unit + 1 + row * width + origin[fed] - int(self.n[0])
            parts.append(
                (1 if step > 0 else size - 1, self.index(n[fed]) - 1, entries, returns.share)
            )
        if self.process.bursts and self.low:
            parts.append((1, self.index(n[0]) + np.array([-1, 1]), unit, returns.bursts))
        return parts

    def rates(self, table: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """From the process's rates at `n`, for several times: those of the edges at each time.

        Also which states have faulty rates. Those keep what reaches them.
        """
        sound, faults = without_faults(table[..., self._inside])
        flat = restricted(self.process, sound).rates.reshape(len(table), -1)
        if not self.returns:
            return flat.take(self._entries, axis=1), faults
        outside = np.fmin(np.fmax(table, 0), LARGEST_RATE).reshape(len(table), -1)
        plain = np.hstack([flat, np.ones((len(table), 1)), outside]).take(self._entries, axis=1)
        rates = plain * self._factors
        rates[(rates == 0) & (plain > 0) & (self._factors > 0)] = np.finfo(float).tiny  # a bound
        return rates, faults
