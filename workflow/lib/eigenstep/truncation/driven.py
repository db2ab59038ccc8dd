"""The chain of a process over the interval of time that the next step of `master` may cover."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.chains import radau
from eigenstep.chains.chain import Chain
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.faults import fault_at, is_faulty
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.process import Process
from eigenstep.processes.reach import Reach
from eigenstep.truncation.moving import MovingTruncation
from eigenstep.truncation.restriction import RateCache, bandwidths, restricted, without_faults
from eigenstep.truncation.time.breakpoints import Moment
from eigenstep.truncation.time.intervals import Timeline
from eigenstep.truncation.time.smooth_rates import SmoothRates

SHORT = 2.5  # a step that a kink makes this many times shorter needs fewer points
_HARMLESS = 1e-13  # the probability that may meet a faulty rate; it then counts as lost
_FINEST = 1e-13  # of t: in a shorter step the rates are taken as constant, as t has no more digits
_FINEST_START = 1e-60  # near t = 0, as a share of the time that the first step was to take
_UNRESOLVED = 1e-9  # probability that one interval may misplace for want of digits in t
_DIP = 0.25  # a smooth rate can pass through 0 between samples only if one is below this share
_ZOOM = np.linspace(0, 1, 49)


@dataclass(frozen=True)
class Driven:
    start: Moment
    end: Moment
    chain: Chain
    faults: NDArray[np.bool_] | None  # states with faulty rates, which have been made absorbing
    # Where the rates vary: the chain has them at each of these times, the first at the start.
    times: Floats | None = None
    trusted: bool = True  # whether the rates are known to be smooth between those times
    # By state, the chance of a jump that is missed or made up because t has too few digits.
    blur: Floats | None = None
    is_short: bool = False

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def offsets(self) -> Floats | None:
        """Of the `times` from the start."""
        if self.times is None:
            return None
        return np.append(0, self.times[1:] - self.start.t - self.start.lag)

    @property
    def middle(self) -> float:
        return self.start.t + self.duration / 2


class DrivenChains:
    def __init__(self, found: Reach, end: float) -> None:
        self.process, self._cache = found.process, RateCache(found)
        self._timeline = Timeline(self.process, end)
        self._jumps_in_time = any(rate.jumps_in_time for _, rate in self.process.channels)
        self.extra_solves = 0.0  # the cost of finding the last one

    def constant(self, start: Moment, end: Moment, held: MovingTruncation) -> Driven:
        """With the rates at t = 0."""
        return self._of(start, end, self._cache.table(held.low, held.high))

    def next(self, now: Moment, until: float, held: MovingTruncation) -> Driven:
        """It ends at `until`, or at a breakpoint, or where the rates could hide a feature."""
        if not self.process.depends_on_time:
            return self.constant(now, Moment(until), held)
        n = np.arange(held.low, held.high + 1.0)
        driven = self._in_time(now, until, held, n)
        if not self._jumps_in_time or (times := self._timeline.breakpoints.crowd(now.t, n)) is None:
            return driven
        blur = _pulse(self.process, times, n)
        return replace(driven, blur=blur if driven.blur is None else blur + driven.blur)

    def _of(self, start: Moment, end: Moment, table: Floats, **more: Any) -> Driven:
        table, faults = (table, None) if self.process.is_birth_death else without_faults(table)
        faults = faults if faults is not None and faults.any() else None
        return Driven(start, end, restricted(self.process, table), faults, **more)

    def _in_time(self, now: Moment, until: float, held: MovingTruncation, n: Floats) -> Driven:
        timeline = self._timeline
        before, until = (
            timeline.tries + timeline.breakpoints.divisions,
            min(until, now.t + timeline.longest),
        )
        interval = timeline.next(now, until, n, _FINEST * now.t or _FINEST_START * until)
        searched = timeline.tries + timeline.breakpoints.divisions - before
        self.extra_solves, rates, end = (
            10 * (searched + len(self.process.channels)),
            interval.rates,
            interval.end,
        )
        if rates.is_constant or end - now <= _FINEST * now.t:
            return self._frozen(rates, now, end, held, n)
        down, up, stride = bandwidths(self.process)
        count = radau.most_points(down, up, stride * n.size)
        if is_short := interval.is_sound and end - now < (until - now.t) / SHORT:
            count = min(count, radau.POINTS[1])
        times = now.t + (end.t - now.t) * radau.radau_nodes(count)
        # Just after the start, where a Python function may switch, or a formula be singular.
        inside = np.append(np.nextafter(now.t or 1e-30 * end.t, np.inf), times[1:])
        table = rates.table(n, inside, is_step=True)
        if (table == table[-1]).all():
            return self._of(now, end, table[-1])
        if not interval.is_sound:
            self._refuse_dips(rates, times, table, held)
        return self._of(
            now, end, table, times=times, trusted=timeline.longest == math.inf, is_short=is_short
        )

    def _frozen(
        self, rates: SmoothRates, now: Moment, end: Moment, held: MovingTruncation, n: Floats
    ) -> Driven:
        """With the rates at its middle. It is cut short until they hardly move, if t allows."""
        blur, weights = None, np.abs(held.values[1:-1])
        while not rates.is_constant:
            blur = np.minimum(rates.swing(now.t, end.t, n) * (end - now), 1)
            if blur @ weights <= _HARMLESS or end - now < 2 * math.ulp(end.t):
                break
            end = Moment(now.t + (end - now) / 2)
        return self._of(now, end, rates.table(n, np.array([now.t + (end - now) / 2]))[0], blur=blur)

    def _refuse_dips(
        self, smooth: SmoothRates, times: Floats, rates: Floats, held: MovingTruncation
    ) -> None:
        """A rate may be negative for a while and yet at none of the samples."""
        highest = rates.max(axis=0)
        low = (rates.min(axis=0) < _DIP * highest) & (held.values[1:-1] > _HARMLESS)
        if not (columns := np.flatnonzero(low.any(axis=0))).size:
            return
        columns = np.arange(columns[0], columns[-1] + 1)
        early, late = times[0], times[-1]
        for _ in range(3):
            fine = (early + (late - early) * _ZOOM)[1:]
            shares = smooth.table(held.low + columns.astype(float), fine, roughly=True)
            with np.errstate(all="ignore"):
                shares = np.where(low[:, columns], shares / highest[:, columns], np.inf)
            row, _, column = np.unravel_index(np.argmin(shares), shares.shape)
            state = held.low + int(columns[column])
            if (
                is_faulty(shares[row, :, column]) @ low[:, columns[column]]
                and is_faulty(smooth.table(np.array([float(state)]), fine[[row]])).any()
            ):
                raise fault_at(self.process, state, times[0], fine[row])
            if row in (0, fine.size - 1) and shares[row].min() > 1e-2:
                return
            width = (late - early) * _ZOOM[1]
            early, late = max(fine[row] - width, early), min(fine[row] + width, late)
            columns = columns[column : column + 1]

    def unfollowed(self, driven: Driven, values: Floats, low: int) -> float:
        """The probability that it cannot follow, at either end. Refuses more than a trace."""
        faulty = self._take_faulty(driven, values, low)
        blurred = 0.0 if driven.blur is None else float(driven.blur @ np.abs(values[1:-1]))
        if blurred > _UNRESOLVED:
            raise AccuracyError(
                f"master: near t = {driven.start.t:.9g} a rate changes faster than the digits of t"
                " can follow. Remove the pole there, or make the pulse wider or earlier."
            )
        return faulty + blurred

    def _take_faulty(self, driven: Driven, values: Floats, low: int) -> float:
        """Takes out the probability at states with faulty rates."""
        if driven.faults is None:
            return 0.0
        faults, sizes = np.atleast_2d(driven.faults), np.abs(values[1:-1])
        if (held := float(sizes @ faults.any(axis=0))) > _HARMLESS:
            row = int(np.argmax(faults @ sizes > _HARMLESS / len(faults)))
            t = driven.middle if driven.times is None else float(driven.times[max(row, 1)])
            raise fault_at(
                self.process, low + int(np.argmax(sizes * faults[row])), driven.start.t, t
            )
        values[1:-1][faults.any(axis=0)] = 0
        return held


@np.errstate(all="ignore")
def _pulse(process: Process, times: Floats, n: Floats) -> Floats:
    """By state, the integral of the rates where they leave the range between their two ends."""
    ranges = ranges_of(n, times[:, None], times[:, None])
    total = np.zeros(n.size)
    for step, rate in process.channels:
        if rate.jumps_in_time:
            rates = enclosure(rate.tree, ranges)[0] * process.allows(step, n)
            beyond = np.abs(rates - rates.clip(*np.sort(rates[[0, -1]], axis=0)))
            total += np.gradient(times) @ np.nan_to_num(beyond)
    return total
