"""A set of points of a lattice, as the sorted keys that a `ShiftedChain` takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers

Index = Integers | NDArray[np.bool_] | slice

_CHUNK = 2**14  # states whose coordinates are worked on at a time, to stay in the cache
_KEYS = 2**62
_SLACK = (1.0, 0.25, 0.0)  # of a frame beyond its points, as shares of their extent


@dataclass(frozen=True, eq=False)
class Frame:
    """Numbers the points of a box. The widest coordinate runs fastest, which gives long rows."""

    low: Integers
    widths: Integers
    strides: Integers
    reach: Integers  # the longest step along each coordinate

    @staticmethod
    def around(low: Floats, high: Floats, reach: Integers) -> "Frame":
        extents = (high - low).astype(np.int64) + 1
        for slack in _SLACK:
            spare = reach + (slack * (extents + 8)).astype(np.int64)
            widths = extents + 2 * spare
            if math.prod(widths.tolist()) < _KEYS:
                order, strides = np.argsort(-extents, kind="stable"), np.empty_like(widths)
                strides[order] = np.cumprod(np.append(1, widths[order][:-1]))
                return Frame(low.astype(np.int64) - spare, widths, strides, reach)
        raise AccuracyError(
            f"the states that matter span a box of {math.prod(extents.tolist()):.1e} points, past"
            f" the limit of {_KEYS:.1e}. Use simulate, or ask for earlier times or fewer species."
        )

    def holds(self, low: Floats, high: Floats) -> bool:
        """Whether the points between these corners have keys, and so have all their neighbours."""
        inside = (low - self.reach >= self.low) & (high + self.reach < self.low + self.widths)
        return bool(inside.all())

    def keys(self, points: Floats) -> Integers:
        keys = np.zeros(points.shape[1], dtype=np.int64)
        for x, low, stride in zip(points, self.low, self.strides, strict=True):
            keys += (x.astype(np.int64) - low) * stride
        return keys

    def points(self, keys: Integers) -> Floats:
        points = np.empty((self.low.size, keys.size))
        *slower, fastest = np.argsort(-self.strides).tolist()
        for axis in slower:
            along = keys // (stride := int(self.strides[axis]))
            keys = keys - along * stride
            np.add(along, self.low[axis], out=points[axis])
        np.add(keys, self.low[fastest], out=points[fastest])
        return points


@dataclass(frozen=True, eq=False)
class StateSet:
    frame: Frame
    keys: Integers

    @staticmethod
    def of(points: Floats, steps: Integers) -> "StateSet":
        """The points may repeat. `steps` are those of the jumps."""
        reach = np.abs(steps).max(axis=0, initial=1)
        frame = Frame.around(points.min(axis=1), points.max(axis=1), reach)
        return StateSet(frame, np.unique(frame.keys(points)))

    @property
    def size(self) -> int:
        return self.keys.size

    def points(self, index: Index = slice(None)) -> Floats:
        return self.frame.points(self.keys[index])

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        for first in range(0, self.size, _CHUNK):
            yield (part := slice(first, min(first + _CHUNK, self.size))), self.points(part)

    @cached_property
    def corners(self) -> tuple[Floats, Floats]:
        ends = np.array([(x.min(axis=1), x.max(axis=1)) for _, x in self.chunks()])
        return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)

    def part(self, index: Index) -> "StateSet":
        return StateSet(self.frame, self.keys[index])

    def shifts(self, steps: Integers) -> Integers:
        return steps @ self.frame.strides

    def keys_in(self, frame: Frame) -> Integers:
        """In the order of this set. A point outside that frame gets -1."""
        if frame is self.frame or not self.size:
            return self.keys
        low, high = frame.low[:, None], (frame.low + frame.widths)[:, None]
        return np.concatenate(
            [
                np.where(((x >= low) & (x < high)).all(axis=0), frame.keys(x), -1)
                for _, x in self.chunks()
            ]
        )

    def with_room_for(self, low: Floats, high: Floats) -> "StateSet":
        """The same states, in a frame that also holds the points between these corners."""
        if self.frame.holds(low, high):
            return self
        low, high = np.minimum(low, self.corners[0]), np.maximum(high, self.corners[1])
        frame = Frame.around(low, high, self.frame.reach)
        return StateSet(frame, np.sort(self.keys_in(frame), kind="stable"))

    def including(self, points: Floats) -> "StateSet":
        roomy = self.with_room_for(points.min(axis=1), points.max(axis=1))
        keys = np.unique(roomy.frame.keys(points))
        return roomy.joined(keys[roomy.find(keys) < 0])

    def joined(self, keys: Integers) -> "StateSet":
        """With these sorted keys, which it does not have."""
        return StateSet(self.frame, np.sort(np.concatenate([self.keys, keys]), kind="stable"))

    def find(self, keys: Integers, shift: int = 0) -> Integers:
        """The index of each of these sorted keys plus the shift, or -1."""
        from eigenstep.chains.shifted_loops import located

        return located(self.keys, keys, shift)

    def index(self, points: Floats) -> Integers:
        """Of points that it holds."""
        return self.keys.searchsorted(self.frame.keys(points))

    def carried(self, other: "StateSet", values: Floats) -> tuple[Floats, float]:
        """Values on another set, on this one; and the size of those that find no place."""
        keys = other.keys_in(self.frame)
        if other.frame is not self.frame:
            order = np.argsort(keys, kind="stable")
            keys, values = keys[order], values[order]
        index, result = self.find(keys), np.zeros(self.size + 1)
        result[index] = values
        return result[:-1], float(np.abs(values[index < 0]).sum())
