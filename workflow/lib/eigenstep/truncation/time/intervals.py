"""Cuts time at the breakpoints of the rates, and wherever else they could hide a pulse.

Every solver takes its intervals from here.
"""

import bisect
import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.truncation.time.breakpoints import Breakpoints, Moment, clear_of
from eigenstep.truncation.time.kinks import Kinks, all_kinks
from eigenstep.truncation.time.smooth_rates import SmoothRates

_LOOKS = 200  # at least this many intervals sample a Python function over the whole run
_MOST = 10**4  # intervals of a partition
_FINEST = 1e-6  # of t: in a shorter interval of a partition, the rounding of t would show
_AHEAD = 200  # lengths of the last interval, over which moving kinks are listed
_SPARE_STATES = 32  # at each end of such a list, since a truncation moves


@dataclass(frozen=True)
class TimeInterval:
    rates: SmoothRates
    start: Moment
    end: Moment
    is_gentle: bool = True  # if not, it is so short that it was cut no further
    is_sound: bool = False  # whether it is already proved that no rate is negative in it

    @property
    def duration(self) -> float:
        return self.end - self.start

    def midpoints(self, parts: int) -> Floats:
        return self.start.t + (self.start.lag + self.duration * (np.arange(parts) + 0.5) / parts)


@dataclass(frozen=True)
class _Kinked:
    """A gentle interval whose only breakpoints, at the states from low to high, are these kinks."""

    interval: TimeInterval
    low: float
    high: float
    kinks: Kinks

    def next(self, now: Moment, until: float, n: Floats) -> TimeInterval | None:
        """None if the list does not reach that far."""
        if now.t < self.interval.start.t or n[0] < self.low or self.high < n[-1]:
            return None
        end = min(self.kinks.first(clear_of(now.t), n[0], n[-1]), until)
        whole = self.interval
        return replace(whole, start=now, end=Moment(end)) if end < whole.end.t else None


class Timeline:
    """Of a run up to the time `end`."""

    def __init__(self, process: Process, end: float) -> None:
        self.breakpoints = Breakpoints(process)
        self.longest = end / _LOOKS if process.is_opaque_in_time else math.inf
        self.tries = 0  # the work done
        self._process, self._end = process, end
        self._known: tuple[TimeInterval, Floats] | None = None  # up to the next breakpoint
        self._kinked: _Kinked | None = None
        self._last_kinked: TimeInterval | None = None  # the last that a breakpoint cut short
        self._unlisted = 0.0  # until this time, listing the kinks has failed

    def next(
        self, now: Moment, until: float, n: Floats, finest: float, length: float = math.inf
    ) -> TimeInterval:
        """From `now` towards `until`, at the sorted states `n`.

        If the rates vary it has about this `length` at most, and is gentle or down to `finest`.
        """
        if not self.breakpoints.moving_kinks or self._process.is_opaque or n.size < 2:
            return self._searched(now, until, n, finest, length)
        stop = until if until - now.t <= 1.1 * length else now.t + length
        found = self._kinked and self._kinked.next(now, stop, n)
        if not found and self._last_kinked and now.t >= self._unlisted:
            self._kinked = self._listed(now, _AHEAD * self._last_kinked.duration, n)
            found = self._kinked and self._kinked.next(now, stop, n)
        found = found or self._searched(now, until, n, finest, length)
        self._last_kinked = found if found.end.t < stop and not found.rates.is_constant else None
        return found

    def _listed(self, now: Moment, length: float, n: Floats) -> _Kinked | None:
        until, top = min(now.t + length, self._end), self._process.max_state
        low = max(n[0] - _SPARE_STATES, 0)
        high = min(n[-1] + _SPARE_STATES, math.inf if top is None else max(top, n[-1]))
        n = np.arange(low, high + 1)
        with contextlib.suppress(AccuracyError):  # the search will meet it, if it matters
            rates, end = self.breakpoints.rates_from(now, until, n, with_moving_kinks=False)
            ahead = self._gentle(TimeInterval(rates, now, end), n, length / _AHEAD)
            self.tries += _AHEAD // 10
            if ahead.is_gentle and (
                kinks := all_kinks(self.breakpoints.moving_kinks, now.t, ahead.end.t, n)
            ):
                is_sound = rates.is_never_negative(now.t, ahead.end.t, n)
                return _Kinked(replace(ahead, is_sound=is_sound), low, high, kinks)
        self._unlisted = now.t + length / 10
        return None

    def _searched(
        self, now: Moment, until: float, n: Floats, finest: float, length: float
    ) -> TimeInterval:
        if self._known and self._known[1] is n and now.t < self._known[0].end.t <= until:
            rates, end = self._known[0].rates, self._known[0].end
        else:
            rates, end = self.breakpoints.rates_from(now, until, n)
            self._known = TimeInterval(rates, now, end), n
        if rates.is_constant:
            return TimeInterval(rates, now, end)
        if end - now > 1.1 * (length := min(length, self.longest)):
            end = Moment(now.t + length)
        return self._gentle(TimeInterval(rates, now, end), n, finest)

    def _gentle(self, interval: TimeInterval, n: Floats, finest: float) -> TimeInterval:
        rates, now, end, tries = interval.rates, interval.start, interval.end, 0
        while not (gentle := rates.is_gentle(now.t, end.t, n)) and end - now > finest:
            tries += 1
            # Halving would take long to come down from a leap of many decades.
            end = Moment(now.t + max((end - now) / 2 ** (1 + tries // 4), finest / 2))
        self.tries += tries
        return TimeInterval(rates, now, end, gentle)

    def between(
        self, first: float, last: float, n: Floats, finest: float, share: float = 0.0
    ) -> Iterator[TimeInterval]:
        """Each is gentle, or else no longer than `finest` or than that `share` of its start."""
        now, length = Moment(float(first)), math.inf
        while now.t < last:
            found = self.next(now, float(last), n, max(finest, share * now.t), length)
            yield found
            is_whole = self._known and found.end == self._known[0].end
            now, length = found.end, math.inf if is_whole else 2 * found.duration


class Partition:
    """The intervals of a whole run, for many transitions within it.

    It has none if there would be too many, or if a rate is a Python function of time.
    """

    def __init__(self, process: Process, n: Floats, first: float, last: float) -> None:
        self._intervals: list[TimeInterval] = []
        if process.is_opaque_in_time:
            return
        for interval in Timeline(process, last).between(first, last, n, _FINEST * last):
            if not interval.is_gentle or len(self._intervals) == _MOST:
                self._intervals = []
                return
            self._intervals.append(interval)

    def between(self, first: float, last: float) -> list[TimeInterval]:
        start = bisect.bisect(self._intervals, first, key=lambda each: each.end.t)
        stop = bisect.bisect_left(self._intervals, last, key=lambda each: each.start.t)
        return [
            TimeInterval(
                each.rates,
                each.start if each.start.t > first else Moment(first),
                each.end if each.end.t < last else Moment(last),
            )
            for each in self._intervals[start:stop]
        ]
