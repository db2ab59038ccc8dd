"""Ever larger truncations of a process without time, for the questions that have no horizon."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.chains.chain import SparseChain
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.faults import fault_at
from eigenstep.processes.reach import Reach
from eigenstep.truncation.bounds.bulk import Bulk, far_bulk
from eigenstep.truncation.restriction import bandwidths, rate_table, restricted, without_faults
from eigenstep.truncation.states import States

_FIRST_MARGIN = 256  # states, besides a few of the longest jumps
_WIDEST_RATIO = 1e100  # of the rates in a first truncation to those at the start
_VAST = 1e250  # a rate that ends the states; the bound on the tail answers for those above


@dataclass(frozen=True)
class Truncation:
    """The states from low to high that the starts lead to. The jumps past its ends are left out."""

    found: Reach
    starts: Integers
    low: int
    table: Floats
    last: bool  # no larger one follows

    @property
    def high(self) -> int:
        return self.low + self.table.shape[1] - 1

    @cached_property
    def _parts(self) -> tuple[SparseChain, Integers, Floats, Floats]:
        table, faults = without_faults(self.table)
        diagonal = restricted(self.found.process, table)
        whole, stride = diagonal.as_sparse(), diagonal.stride
        reached = whole.reachable(stride * (self.starts - self.low + 1))
        if (faulty := reached[stride:-1:stride] & faults).any():
            raise fault_at(self.found.process, self.low + int(np.argmax(faulty)))
        # The last auxiliary state goes with the absorbing end: it has nowhere to drop a burst.
        states = stride + np.flatnonzero(reached[stride:-stride])
        below, above = (whole.into(end)[states] for end in (slice(1), slice(-stride, None)))
        return whole.part(states, leaking=False), self.low + states // stride - 1, below, above

    @property
    def chain(self) -> SparseChain:
        return self._parts[0]

    @property
    def n(self) -> Integers:
        """For each state of the chain, its count; for an auxiliary one, the count below it."""
        return self._parts[1]

    @property
    def below(self) -> Floats:
        """For each state, the rate of its jumps past the lower end."""
        return self._parts[2]

    @property
    def above(self) -> Floats:
        return self._parts[3]

    @cached_property
    def closed(self) -> list[Integers]:
        """The closed classes, but for a state that would jump past the upper end if it could."""
        return [
            each for each in self.chain.closed_classes if each.size > 1 or not self.above[each[0]]
        ]

    def start(self, initial: Mapping[int, float]) -> Floats:
        weights = np.zeros(self.n.size)
        weights[self.n.searchsorted(list(initial))] = list(initial.values())
        return weights


def truncations(
    found: Reach, starts: Iterable[int], what: str, stationary: bool = False
) -> Iterator[Truncation]:
    """From the lowest state up. Raises once the caller has turned down the last.

    A caller that needs only the `stationary` law may get the states around it instead.
    """
    starts, room = sorted(starts), _room(found)
    few = found.process.is_birth_death and found.high - found.low <= room
    highest = min(found.highest_truncation(starts[-1]), found.low + room)
    margin = math.inf if few else _first_margin(found, starts[-1], highest)
    states = States(
        (found.low, starts[-1]), (0, margin), found.low, found.highest_truncation(starts[-1])
    )
    sequence = _on(found, starts, states.growing(room))
    if first := next(sequence, None):
        yield first
    if stationary and found.high > highest and (bulk := far_bulk(found, starts, found.low, room)):
        yield from around_bulk(found, bulk, what)
    yield from sequence
    if found.usable < min(found.high, found.low + room):
        found.refuse_overflow()
    raise _too_many(what, highest)


def around_bulk(found: Reach, bulk: Bulk, what: str) -> Iterator[Truncation]:
    """The same, from where the stationary law underflows."""
    states = States((bulk.low, bulk.mode), (0, bulk.mode - bulk.low), bulk.low, found.usable)
    yield from _on(found, [bulk.mode], states.growing(_room(found)))
    raise _too_many(what, bulk.low + _room(found))


def bulk_above_absorption(found: Reach, starts: Iterable[int]) -> Bulk | None:
    """Where the law lies until the lowest state absorbs it, if that is far up."""
    starts, room = sorted(starts), _room(found)
    absorbs = not found.process.table(np.array([float(found.low)]))[
        : found.process.kinds_of_event
    ].any()
    if not (absorbs and starts[0] > found.low and found.high - found.low > room):
        return None
    return far_bulk(found, starts, found.low + 1, room)


def around_starts(found: Reach, starts: Iterable[int], widest: int) -> Iterator[Truncation]:
    """For first passage. Only a birth–death process has a bound on what lies below."""
    starts = sorted(starts)
    lowest = starts[0] if found.process.is_birth_death else found.low
    margin = _FIRST_MARGIN + 4 * bandwidths(found.process)[1]
    states = States(
        (lowest, starts[-1]), (margin, margin), found.low, found.highest_truncation(starts[-1])
    )
    return _on(found, starts, states.growing(_room(found), widest))


def _on(
    found: Reach, starts: list[int], ranges: Iterator[tuple[int, int, bool]]
) -> Iterator[Truncation]:
    for low, high, last in ranges:
        table = rate_table(found, low, high)
        vast = np.flatnonzero(table[:, starts[-1] - low + 1 :].max(axis=0) > _VAST)
        if vast.size and not found.process.is_birth_death:
            yield Truncation(
                found, np.array(starts), low, table[:, : starts[-1] - low + 1 + vast[0]], True
            )
            return
        yield Truncation(found, np.array(starts), low, table, last)


def _room(found: Reach) -> int:
    """The most states, within the limits of memory and of work."""
    down, up, stride = bandwidths(found.process)
    most = min(
        limits.TRUNCATION, limits.BAND / 4 / (up + down), limits.ELIMINATION_WORK / (up * down)
    )
    return int(most // stride)


def _first_margin(found: Reach, start: int, highest: int) -> float:
    """Rates that explode end it early, or their scale would drown the slow ones."""
    process, margin = found.process, _FIRST_MARGIN + 4 * bandwidths(found.process)[1]
    if start >= highest or not process.is_birth_death:
        return margin
    total = rate_table(found, start, min(start + 4 * margin, highest)).sum(axis=0)
    modest = np.append(total[1:] / _WIDEST_RATIO <= total[:2].max(), False)
    return max(int(np.argmin(modest)), 1)


def _too_many(what: str, highest: int) -> AccuracyError:
    return AccuracyError(
        f"the {what}, if there is one, depends on states above {highest:,}, past the limit of"
        " what can be held. Set max_state."
    )
