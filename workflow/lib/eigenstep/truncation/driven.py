"""The stretch of time that the next step may cover, with the generator on it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from eigenstep.chains import radau
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.faults import fault_at, is_faulty
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.process import Process
from eigenstep.processes.reach import Reach
from eigenstep.truncation.moving import Window
from eigenstep.truncation.restriction import Generator, RateCache
from eigenstep.truncation.time.breakpoints import Moment, Switches
from eigenstep.truncation.time.smooth_rates import Piece

_HARMLESS = 1e-13  # the probability that may meet a faulty rate; it then counts as lost
_FINEST = 1e-13  # of t: in a shorter step the rates are taken as constant, as t has no more digits
_FINEST_START = 1e-60  # near t = 0, as a share of the time that the first step was to take
_UNRESOLVED = 1e-9  # probability that one leg may misplace for want of digits in t
_LOOKS = 200  # at least this many steps sample a Python function over the whole run
_DIP = 0.25  # a smooth rate can pass through 0 between samples only if one is below this share
_ZOOM = np.linspace(0, 1, 49)


@dataclass(frozen=True)
class Leg:
    start: Moment
    end: Moment
    generator: Generator
    # Where the rates vary: the generator holds them at each of these times, the first at the start.
    times: Floats | None = None
    trusted: bool = True  # whether the rates are known to be smooth between those times
    # By state, the chance of a jump that is missed or made up because t has too few digits.
    blur: Floats | None = None

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def offsets(self) -> Floats:
        """Of the `times` from the start."""
        return np.append(0, np.asarray(self.times)[1:] - self.start.t - self.start.lag)

    @property
    def middle(self) -> float:
        return self.start.t + self.duration / 2


class Legs:
    def __init__(self, states: Reach, end: float) -> None:
        self.process, self.cache = states.process, RateCache(states)
        self.switches = Switches(self.process)
        self.longest = end / _LOOKS if self.process.is_opaque_in_time else math.inf
        self.extra_solves = 0.0  # the cost of finding the last leg

    def next(self, now: Moment, until: float, window: Window) -> Leg:
        """It ends at `until`, or at a switch, or where the rates could hide a feature."""
        if not self.process.depends_on_time:
            return Leg(now, Moment(until), self.cache.generator(window.low, window.high))
        n = np.arange(window.low, window.high + 1.0)
        leg = self._timed(now, until, window, n)
        if (times := self.switches.crowd(now.t, n)) is None:
            return leg
        blur = _pulse(self.process, times, n)
        return replace(leg, blur=blur if leg.blur is None else blur + leg.blur)

    def _timed(self, now: Moment, until: float, window: Window, n: Floats) -> Leg:
        cuts = self.switches.cuts
        until = min(until, now.t + self.longest)
        piece, end = self.switches.piece(now, until, n)
        finest, tries = _FINEST * now.t or _FINEST_START * (end - now), 0
        while end - now > finest and not piece.is_gentle(now.t, end.t, n):
            tries += 1
            # Halving would take long to come down from a leap of many decades.
            end = Moment(now.t + max((end - now) / 2 ** (1 + tries // 4), finest / 2))
        self.extra_solves = 10 * (tries + self.switches.cuts - cuts + len(self.cache.steps))
        if piece.is_constant or end - now <= _FINEST * now.t:
            return self._frozen(piece, now, end, window, n)
        times = now.t + (end.t - now.t) * radau.nodes(self.cache.steps, n.size)
        # Just after the start, where a Python function may switch, or a formula be singular.
        rates = piece.table(n, np.append(np.nextafter(now.t or 1e-30 * end.t, np.inf), times[1:]))
        if (rates == rates[-1]).all():
            return Leg(now, end, Generator.of(self.cache.steps, rates[-1]))
        self._refuse_dips(piece, times, rates, window)
        generator = Generator.of(self.cache.steps, rates)
        return Leg(now, end, generator, times, trusted=self.longest == math.inf)

    def _frozen(self, piece: Piece, now: Moment, end: Moment, window: Window, n: Floats) -> Leg:
        """With the rates at its middle. It is cut short until they hardly move, if t allows."""
        blur, weights = None, np.abs(window.values[1:-1])
        while not piece.is_constant:
            blur = np.minimum(piece.swing(now.t, end.t, n) * (end - now), 1)
            if blur @ weights <= _HARMLESS or end - now < 2 * math.ulp(end.t):
                break
            end = Moment(now.t + (end - now) / 2)
        rates = piece.table(n, np.array([now.t + (end - now) / 2]))[0]
        return Leg(now, end, Generator.of(self.cache.steps, rates), blur=blur)

    def _refuse_dips(self, piece: Piece, times: Floats, rates: Floats, window: Window) -> None:
        """A rate may be negative for a while and yet at none of the samples."""
        highest = rates.max(axis=0)
        low = (rates.min(axis=0) < _DIP * highest) & (window.values[1:-1] > _HARMLESS)
        if not (columns := np.flatnonzero(low.any(axis=0))).size:
            return
        columns = np.arange(columns[0], columns[-1] + 1)
        early, late = times[0], times[-1]
        for _ in range(3):
            fine = (early + (late - early) * _ZOOM)[1:]
            shares = piece.table(window.low + columns.astype(float), fine, roughly=True)
            with np.errstate(all="ignore"):
                shares = np.where(low[:, columns], shares / highest[:, columns], np.inf)
            row, _, column = np.unravel_index(np.argmin(shares), shares.shape)
            state = window.low + int(columns[column])
            if (
                is_faulty(shares[row, :, column]) @ low[:, columns[column]]
                and is_faulty(piece.table(np.array([float(state)]), fine[[row]])).any()
            ):
                raise fault_at(self.process, state, times[0], fine[row])
            if row in (0, fine.size - 1) and shares[row].min() > 1e-2:
                return
            width = (late - early) * _ZOOM[1]
            early, late = max(fine[row] - width, early), min(fine[row] + width, late)
            columns = columns[column : column + 1]

    def trapped(self, leg: Leg, values: Floats, low: int) -> float:
        """The probability that the leg cannot follow, at either end. Refuses more than a trace."""
        faulty = self._take_faulty(leg, values, low)
        blurred = 0.0 if leg.blur is None else float(leg.blur @ np.abs(values[1:-1]))
        if blurred > _UNRESOLVED:
            raise AccuracyError(
                f"master: near t = {leg.start.t:.9g} a rate changes faster than the digits of t can"
                " follow. Remove the pole there, or make the pulse wider or earlier."
            )
        return faulty + blurred

    def _take_faulty(self, leg: Leg, values: Floats, low: int) -> float:
        """Takes out the probability at states with faulty rates."""
        if (faults := leg.generator.faults) is None:
            return 0.0
        faults = np.atleast_2d(faults)
        held = np.abs(values) * faults.any(axis=0)
        if held.sum() > _HARMLESS:
            row = int(np.argmax((faults @ np.abs(values)) > _HARMLESS / len(faults)))
            column = int(np.argmax(np.abs(values) * faults[row]))
            t = leg.middle if leg.times is None else float(leg.times[max(row, 1)])
            raise fault_at(self.process, low + column - 1, leg.start.t, t)
        values[faults.any(axis=0)] = 0
        return float(held.sum())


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
