"""Boxes of states of any process, and its chains on them between two times."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.stencil import Stencil
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import ndimage, optimize
from eigenstep.processes.faults import is_faulty
from eigenstep.processes.formulas.tree import Tree, at_time, variables
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.timeline import NetworkTimeline
from eigenstep.truncation.time.breakpoints import Moment
from eigenstep.truncation.time.intervals import Timeline

Mask = NDArray[np.bool_]

_FINEST = 1e-9  # of t: an interval that is no longer is not divided
_MOST_INTERVALS = 10_000  # between two times


@dataclass(frozen=True)
class Box:
    """The points from `low` to `high`, both included."""

    low: tuple[int, ...]
    high: tuple[int, ...]

    @staticmethod
    def of(low: Floats | Integers, high: Floats | Integers) -> "Box":
        return Box(tuple(map(int, np.floor(low))), tuple(map(int, np.ceil(high))))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(b - a + 1 for a, b in zip(self.low, self.high, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def hull(self, other: "Box") -> "Box":
        return Box(tuple(map(min, self.low, other.low)), tuple(map(max, self.high, other.high)))

    def axes(self) -> list[Floats]:
        """The coordinates, each along its own axis."""
        ranges = (np.arange(a, b + 1.0) for a, b in zip(self.low, self.high, strict=True))
        return list(np.ix_(*ranges))

    def points(self) -> Floats:
        return np.indices(self.shape, float).reshape(len(self.low), -1) + np.c_[list(self.low)]

    def taken(self, logs: Floats, other: "Box") -> Floats:
        """Logarithms on the `other` box, on this one. They are -inf where it has none."""
        if other == self:
            return logs
        found = np.full(self.shape, -np.inf)
        low, high = map(max, self.low, other.low), map(min, self.high, other.high)
        spans = list(zip(low, high, strict=True))
        if all(a <= b for a, b in spans):
            here, there = (
                tuple(slice(a - x, b + 1 - x) for (a, b), x in zip(spans, box.low, strict=True))
                for box in (self, other)
            )
            found[here] = logs[there]
        return found

    def support(self, logs: Floats, depth: float) -> "Box":
        """The smallest box with every entry that is within `depth` of the largest."""
        held = logs >= logs.max() - depth
        others = (tuple(set(range(held.ndim)) - {axis}) for axis in range(held.ndim))
        ends = np.array([np.flatnonzero(held.any(axis=axes))[[0, -1]] for axes in others])
        return Box.of(self.low + ends[:, 0], self.low + ends[:, 1])

    def with_peaks(self, logs: Floats, depth: float, reach: Integers) -> "Box":
        """As `support`, with every lesser peak along an axis. No growth could find one later."""
        found = self.support(logs, depth)
        low, high = list(found.low), list(found.high)
        for axis, span in enumerate((2 * reach).tolist()):
            tops = logs.max(axis=tuple(set(range(logs.ndim)) - {axis}))
            around = ndimage.maximum_filter1d(tops, 2 * span + 1, mode="nearest")
            peaks = self.low[axis] + np.flatnonzero((tops == around) & (tops > -np.inf))
            low[axis], high[axis] = min(low[axis], int(peaks[0])), max(high[axis], int(peaks[-1]))
        return Box(tuple(low), tuple(high))


@dataclass(frozen=True)
class Piece:
    """An interval of time, with the rates held at its middle. A faulty state has no jumps."""

    chain: Stencil
    duration: float
    middle: float
    faults: Mask | None


@dataclass(frozen=True)
class _Interval:
    start: float
    duration: float
    is_constant: bool
    rates: Callable[[float], tuple[Integers, Floats]]  # the steps, and their rates by point


class Space(ABC):
    """The states of a process as points with whole coordinates, which are counts of `names`."""

    process: Process | Network
    names: tuple[str, ...]
    top: Floats  # of each coordinate; it may be inf
    reach: Integers  # the length of a long jump along each

    def __init__(self) -> None:
        self._constant: dict[Box, tuple[Stencil, Mask | None]] = {}

    @abstractmethod
    def counts(self, box: Box) -> dict[str, Floats]:
        """By species, each along no more axes than it depends on."""

    @abstractmethod
    def fault(self, point: Floats, t: float) -> InputError: ...

    @abstractmethod
    def _rates(self, box: Box, t: float) -> tuple[Integers, Floats]: ...

    @abstractmethod
    def _intervals(self, box: Box, first: float, last: float) -> Iterator[_Interval]: ...

    def exists(self, box: Box) -> Mask:
        """Where every count is a whole number in its range."""
        return np.ones(box.shape, dtype=bool)

    def sound(self, box: Box, t: float) -> Mask:
        """The states that exist, and have no faulty rate at this time."""
        faulty = is_faulty(self._rates(box, t)[1]).any(axis=0)
        return np.asarray(self.exists(box) & ~faulty.reshape(box.shape))

    def widened(self, box: Box, below: Floats | Integers, above: Floats | Integers) -> Box:
        """By so many points at each face, as far as there are states."""
        low, high = np.clip([np.subtract(box.low, below), np.add(box.high, above)], 0, self.top)
        if (wider := Box.of(low, high)).size > limits.BOX:
            spans = zip(self.names, wider.low, wider.high, strict=True)
            raise AccuracyError(
                f"the hidden counts spread over more than {limits.BOX:,} states"
                f" ({', '.join(f'{name} from {a:,} to {b:,}' for name, a, b in spans)}). Start from"
                " values that fit the data better, give `initial`, or set max_state."
            )
        return wider

    def pieces(self, box: Box, first: float, last: float, parts: int) -> Iterator[Piece]:
        """Between breakpoints, rates that vary are held still over so many equal parts."""
        if first == last:
            return
        if not self.process.depends_on_time:
            if box not in self._constant:
                if sum(each.size for each in self._constant) > limits.BOX:
                    self._constant.clear()
                self._constant[box] = _chain(box, *self._rates(box, 0))
            chain, faults = self._constant[box]
            yield Piece(chain, last - first, first, faults)
            return
        for number, interval in enumerate(self._intervals(box, first, last)):
            if number == _MOST_INTERVALS:
                raise AccuracyError(
                    f"the rates switch or swing more than {_MOST_INTERVALS:,} times between t ="
                    f" {first:g} and {last:g}. Use their average instead."
                )
            count = 1 if interval.is_constant else parts
            for k in range(count):
                middle = interval.start + interval.duration * (k + 0.5) / count
                chain, faults = _chain(box, *interval.rates(middle))
                yield Piece(chain, interval.duration / count, middle, faults)


def _chain(box: Box, steps: Integers, rates: Floats) -> tuple[Stencil, Mask | None]:
    faults = np.asarray(is_faulty(rates).any(axis=0))
    sound = np.where(faults, 0, rates).reshape(len(rates), *box.shape)
    return Stencil(steps, sound), faults.reshape(box.shape) if faults.any() else None


class Line(Space):
    """Of one species."""

    process: Process

    def __init__(self, process: Process) -> None:
        super().__init__()
        self.process, self.names = process, ("n",)
        self.top = np.array([math.inf if process.max_state is None else process.max_state])
        self.reach = np.array([max(process.longest_steps)])
        if process.bursts:
            size = np.nan_to_num(process.bursts.size(np.zeros(1), 0.0))
            self.reach = np.maximum(self.reach, 2 + 2 * size.clip(0, 1e6).astype(np.int64))

    def counts(self, box: Box) -> dict[str, Floats]:
        return {"n": box.axes()[0]}

    def fault(self, point: Floats, t: float) -> InputError:
        when = f" near t = {t:.6g}" * self.process.depends_on_time
        return InputError(
            f"a rate is negative or not finite at n = {point[0]:.0f}{when}, which the hidden count"
            " can reach. Correct it, as by max(0, ...), or set max_state below that state."
        )

    def _rates(self, box: Box, t: float) -> tuple[Integers, Floats]:
        return self._by_step(self.process.table(box.axes()[0], t))

    def _by_step(self, table: Floats) -> tuple[Integers, Floats]:
        """A burst has a step for each size that fits in the box, and one for all larger sizes."""
        steps = np.array(list(self.process.jumps), dtype=np.int64)
        if not self.process.bursts:
            return steps[:, None], table
        if (width := table.shape[1]) ** 2 > limits.BAND:
            raise AccuracyError(
                f"with bursts, the hidden count may spread over {math.isqrt(limits.BAND):,} states,"
                f" and it needs {width:,}. Start from values that fit the data better."
            )
        (rate, size), sizes = table[-2:], np.arange(1, width + 1)
        share = float(size[0] / (1 + size[0]))
        shares = share**sizes * np.append(np.full(width - 1, 1 - share), 1)
        return np.append(steps, sizes)[:, None], np.vstack([table[:-2], np.outer(shares, rate)])

    def _intervals(self, box: Box, first: float, last: float) -> Iterator[_Interval]:
        n = box.axes()[0]
        for each in Timeline(self.process, last).between(first, last, n, _FINEST * last):

            def rates(
                t: float, table: Callable[..., Floats] = each.rates.table
            ) -> tuple[Integers, Floats]:
                return self._by_step(table(n, np.array([t]))[0])

            yield _Interval(each.start.t, each.duration, each.rates.is_constant, rates)


class Grid(Space):
    """Of a network, whose start fixes its conserved sums, but for those of the `varied` species."""

    process: Network

    def __init__(self, network: Network, varied: Collection[str] = ()) -> None:
        super().__init__()
        self.process, self.lattice = network, Lattice(network, varied)
        lattice = self.lattice
        self.names = tuple(network.species[index] for index in lattice.free)
        self._offsets = lattice.counts(0 * lattice.start)[:, 0]
        self._is_whole = not (lattice.embedding % 1).any()
        self.top = np.minimum(
            _highest(tuple(map(tuple, lattice.embedding.tolist())), tuple(self._offsets.tolist())),
            lattice.ceilings[lattice.free, 0],
        )
        self.reach = np.abs(lattice.steps).max(axis=0, initial=1)

    def counts(self, box: Box) -> dict[str, Floats]:
        axes, zero = box.axes(), np.zeros((1,) * len(self.names))
        rows = zip(self.process.species, self._offsets, self.lattice.embedding, strict=True)
        found = {
            name: sum((w * x for w, x in zip(row, axes, strict=True) if w), zero + offset)
            for name, offset, row in rows
        }
        return found if self._is_whole else {name: x.round(6) for name, x in found.items()}

    def exists(self, box: Box) -> Mask:
        found = np.ones(box.shape, dtype=bool)
        for name, x in self.counts(box).items():
            if name not in self.names:
                found &= (x >= 0) & (x <= self.process.max_state.get(name, math.inf))
                found &= self._is_whole or x % 1 == 0
        return found

    def fault(self, point: Floats, t: float) -> InputError:
        return self.lattice.fault(point, [t])

    def _rates(
        self, box: Box, t: float, trees: list[Tree] | None = None
    ) -> tuple[Integers, Floats]:
        lattice, exists = self.lattice, self.exists(box)
        given = trees or [each.propensity for each in self.process.reactions]
        frozen = [at_time(x, t) for x in given] if self.process.depends_on_time else given
        jumps, rates = np.arange(len(lattice.steps)), np.zeros((len(lattice.steps), box.size))
        if exists.any():
            counts = {x: np.broadcast_to(n, box.shape)[exists] for x, n in self.counts(box).items()}
            table = lattice.table_at(counts, enumerate(frozen), jumps)
            for row, values in zip(rates, table, strict=True):
                row[exists.ravel()] = values
        return lattice.steps, rates

    def _intervals(self, box: Box, first: float, last: float) -> Iterator[_Interval]:
        timeline, now = NetworkTimeline(self.lattice, last), Moment(first)
        points = box.points()[:, self.exists(box).ravel()] if timeline.needs_states else None
        states = StateSet.of(self.lattice.start if points is None else points, self.lattice.steps)
        while now.t < last:
            end, trees = timeline.next(now, last, states)
            is_constant = not any("t" in variables(tree) for tree in trees)
            rates = functools.partial(self._rates, box, trees=trees)
            yield _Interval(now.t, end - now, is_constant, rates)
            now = end


@functools.lru_cache(maxsize=1024)
def _highest(embedding: tuple[tuple[float, ...], ...], offsets: tuple[float, ...]) -> Floats:
    """The most that each coordinate can be while no count is negative."""
    matrix = np.array(embedding)
    tops = np.full(matrix.shape[1], math.inf)
    for axis in np.flatnonzero((matrix < 0).any(axis=0)):
        if (found := optimize.linprog(-np.eye(tops.size)[axis], -matrix, offsets)).status == 0:
            tops[axis] = math.floor(1e-6 - found.fun)
    return tops
