"""What the data say at one time: of the one state of a series, or of many independent cells."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from eigenstep.inference.hidden.forward import log_sum
from eigenstep.inference.hidden.laws import EXACT, Observation
from eigenstep.inputs import Floats, Integers
from eigenstep.truncation.boxes import Box, Space

_COUNTS = np.unique(np.r_[0:64, np.geomspace(64, 1e9, 200).round()])  # at which a mean is inverted
_VALUES = 2**21  # rows times states, at once
_KEPT = 2**22  # values that are remembered


class Observer:
    """The laws of the columns, on the boxes of one space. A missing count is NaN."""

    def __init__(self, space: Space, observations: Sequence[Observation]) -> None:
        self.space, self.observations = space, observations
        self._is_timed = any(each.depends_on_time for each in observations)
        self._known: dict[tuple[Box, float, bytes], Floats] = {}
        self._held = 0

    def logs(self, box: Box, t: float, rows: Floats) -> Floats:
        """log P(row | state), by row and then along the axes of the box that the laws read."""
        key = box, t if self._is_timed else 0.0, rows.tobytes()
        if key not in self._known:
            if self._held > _KEPT:
                self._known, self._held = {}, 0
            exists = self.space.exists(box) if len(self.space.process.species) > 1 else True
            self._known[key] = self.at(self.space.counts(box), t, rows, exists)
            self._held += self._known[key].size
        return self._known[key]

    @np.errstate(all="ignore")
    def at(
        self, counts: Mapping[str, Floats], t: float, rows: Floats, exists: object = True
    ) -> Floats:
        shape = (-1, *[1] * np.ndim(next(iter(counts.values()))))
        total = np.zeros(len(rows)).reshape(shape)
        for observation, y in zip(self.observations, rows.T, strict=True):
            if not (missing := np.isnan(y)).all():
                arguments = observation.arguments(counts, t, exists)
                logs = observation.law.logs(np.nan_to_num(y).reshape(shape), *arguments)
                total = total + np.where(missing.reshape(shape), 0, logs)
        return total

    def seen_in(self, rows: Floats) -> list[Observation]:
        return list(itertools.compress(self.observations, np.ravel(~np.isnan(rows).all(axis=0))))

    def read_by(self, rows: Floats) -> set[str]:
        return set().union(*(each.reads for each in self.seen_in(rows)))

    def pointed_to(self, box: Box, t: float, rows: Floats, blind: bool) -> Box:
        """The box, stretched to the counts whose means were seen: exactly, or if `blind` at all."""
        low, high = np.array([box.low, box.high], dtype=float)
        for axis, counts in self.likely(t, rows, blind):
            low[axis], high[axis] = min(low[axis], counts.min()), max(high[axis], counts.max())
        return Box.of(low, np.maximum(np.minimum(high, self.space.top), low))

    @np.errstate(all="ignore")
    def likely(self, t: float, rows: Floats, blind: bool = True) -> Iterator[tuple[int, Floats]]:
        """By axis, from each law that reads one coordinate and whose mean rises with it."""
        for observation, y in zip(self.observations, rows.T, strict=True):
            name, *others = observation.reads or [""]
            seen = y[~np.isnan(y)]
            if (
                seen.size
                and name in self.space.names
                and not others
                and (blind or observation.law is EXACT)
            ):
                axis = self.space.names.index(name)
                mean = observation.law.mean(*observation.arguments({name: _COUNTS}, t, False))
                rises = np.append(True, np.diff(mean + 0 * _COUNTS) > 0)
                if (held := np.logical_and.accumulate(rises)).sum() > 1:
                    counts = np.interp(seen, mean[held], _COUNTS[held]).round()
                    yield axis, np.minimum(counts, self.space.top[axis])


class _Seen:
    def __init__(self, observer: Observer, t: float, rows: Floats) -> None:
        self.observer, self.t, self.rows = observer, t, rows

    def needs(self, box: Box, blind: bool) -> Box:
        return self.observer.pointed_to(box, self.t, self.rows, blind)


class Visit(_Seen):
    """Rows that all count one state of a series. Without any, it only marks a time."""

    ends, cells = 0.0, np.ones(1, dtype=np.int64)

    def logs(self, box: Box) -> Floats:
        return np.asarray(self.observer.logs(box, self.t, self.rows).sum(axis=0))

    def forward(self, box: Box, alpha: Floats) -> tuple[Floats, Floats]:
        term = log_sum(joint := alpha + self.logs(box))
        return np.array([term]), joint - term if term > -math.inf else joint

    def backward(self, box: Box, beta: Floats | float, terms: Floats) -> Floats:
        return np.asarray(np.broadcast_to(beta + (self.logs(box) - terms[0]), box.shape))


class Snapshot(_Seen):
    """Each row stands for so many `cells`. Then β adds up what each cell says of a state."""

    ends = -math.inf

    def __init__(self, observer: Observer, t: float, rows: Floats, cells: Integers) -> None:
        super().__init__(observer, t, rows)
        self.cells = cells

    def forward(self, box: Box, alpha: Floats) -> tuple[Floats, Floats]:
        terms, marginals = [], dict[tuple[int, ...], Floats]()
        for _, logs in self._parts(box):
            unread = tuple(axis for axis, size in enumerate(logs.shape[1:]) if size == 1)
            if unread not in marginals:
                marginals[unread] = _log_sums(alpha, unread)
            terms.append(_log_sums(logs + marginals[unread], tuple(range(1, logs.ndim))).ravel())
        return np.concatenate(terms), alpha

    def backward(self, box: Box, beta: Floats | float, terms: Floats) -> Floats:
        weights = (np.log(self.cells) - terms).reshape(-1, *[1] * len(box.shape))
        for part, logs in self._parts(box):
            beta = np.logaddexp(beta, _log_sums(logs + weights[part], (0,))[0])
        return np.asarray(np.broadcast_to(beta, box.shape))

    def _parts(self, box: Box) -> Iterator[tuple[slice, Floats]]:
        count = max(_VALUES // box.size, 1)
        for first in range(0, len(self.rows), count):
            part = slice(first, first + count)
            yield part, self.observer.logs(box, self.t, self.rows[part])


@np.errstate(divide="ignore")
def _log_sums(logs: Floats, axes: tuple[int, ...]) -> Floats:
    top = np.nan_to_num(logs.max(axis=axes, keepdims=True), neginf=0)
    return np.asarray(top + np.log(np.exp(logs - top).sum(axis=axes, keepdims=True)))
