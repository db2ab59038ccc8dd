"""Events at rates that change in time, by thinning (Lewis and Shedler, 1979).

Each path takes a short interval of time ahead (a look), and draws candidates at an upper bound on
its total rate there (the ceiling). A candidate is accepted with the probability that is the true
rate over the ceiling. For a formula the ceiling comes from interval arithmetic, so the paths are
exact whatever the pulses. For a Python function it is sampled.
"""

import contextlib
from typing import Any

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.faults import fault_at, is_faulty
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.tree import BRANCH_TIME, in_floats
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate
from eigenstep.solvers.sampling.paths import with_bursts
from eigenstep.truncation.time.smooth_rates import SmoothRates

_LOOKS = 64  # over the whole run, at least, where a rate is sampled or may be negative
_SAMPLES = np.linspace(0, 1, 4)  # of a Python function, in each look
_HEADROOM = 1.5  # of the ceiling over the highest of those samples
FORMULA_HEADROOM = 1 + 1e-9  # the same for a formula, whose bounds are off by their rounding
_CELLS, _ZOOMS = 256, 5  # find a rate that is negative for 1e-12 of a look
COARSEST = 1e-3  # the chance of a jump within one rounding of t
_STUCK = 40  # candidates within one rounding of t, among which the clock cannot move on
_CANDIDATES = 4  # a look that holds fewer than these may be doubled


class Thinning:
    def __init__(self, process: Process, end: float, paths: int) -> None:
        self.process, self.end = process, end
        self.ahead = np.full(paths, end / _LOOKS)
        self.steps = np.array([*process.jumps, *[0] * bool(process.bursts)])
        self.cost = 3.0 * len(process.channels)
        self._vectorised: dict[Rate, bool] = {}

    def keep(self, paths: np.typing.NDArray[np.bool_]) -> None:
        self.ahead = self.ahead[paths]

    def next(
        self, n: Integers, clock: Floats, random: np.random.Generator
    ) -> tuple[Floats, Integers]:
        states, finest = n.astype(float), 4 * np.spacing(clock) + 1e-300
        limit = np.maximum(np.minimum(clock + self.ahead, self.end), clock + finest)
        doubtful, ceiling = self._ceiling(states, clock, limit)
        candidate = clock + random.standard_exponential(n.size) / ceiling
        # Without a ceiling a path waits for a shorter look, or passes a singular instant.
        known = np.isfinite(ceiling)
        stays = ~known & (self.ahead > finest)
        drawn = known & (candidate < limit)
        later = np.where(drawn, candidate, np.where(stays, clock, limit))

        checked = ~stays & (doubtful | (ceiling != 0))
        rates = self._table(states, np.minimum(later, self.end), checked, clock)
        if (unsure := checked & doubtful).any():
            self._refuse_dips(states[unsure], clock[unsure], np.minimum(later, self.end)[unsure])
        shares = np.cumsum(rates[: self.steps.size], axis=0) / ceiling
        if (shares[-1] > 1)[drawn].any():
            t = later[drawn & (shares[-1] > 1)][0]
            raise AccuracyError(
                f"gillespie: a rate rises sharply near t = {t:.6g}, past what sampling it foresaw."
                " Write it as a formula or a schedule."
            )
        chance = ceiling * np.spacing(later)
        stuck = (self.ahead <= finest) & (chance > _STUCK)
        if (coarse := drawn & (stuck | (shares[-1] * chance > COARSEST))).any():
            raise AccuracyError(
                f"gillespie: near t = {later[coarse][0]:.9g} jumps come faster than the digits of t"
                " can follow. Ask for earlier times, or lower the rates there."
            )
        channel = (random.random(n.size) >= shares).sum(axis=0)
        jumps = drawn & (channel < self.steps.size)
        steps = np.zeros(n.size, dtype=np.int64)
        steps[jumps] = self.steps[channel[jumps]]
        if self.process.bursts:
            steps[jumps] = with_bursts(steps[jumps], rates[-1, jumps], random)

        crowded = ~(ceiling * self.ahead < _CANDIDATES)
        self.ahead *= np.where(stays, 1e-3, np.where(crowded, np.where(jumps, 1, 0.25), 2))
        self.ahead = np.minimum(self.ahead, np.where(doubtful, self.end / _LOOKS, self.end))
        return later, steps

    def _ceiling(self, n: Floats, early: Floats, late: Floats) -> tuple[Any, Floats]:
        """Where looks have to stay short, and a bound on the total rate."""
        ranges = ranges_of(n, early, late)
        doubtful, ceiling = np.zeros(n.size, dtype=bool), np.zeros(n.size)
        for step, rate in self.process.channels[: self.steps.size]:
            allowed = self.process.allows(step, n)
            if not rate.depends_on_time:
                low = high = self._values(step, rate, n, early)
            elif rate.is_opaque:
                times = early + np.outer(_SAMPLES, late - early)
                samples = [self._values(step, rate, n, t) for t in times]
                low, high = np.full(n.size, np.nan), _HEADROOM * np.fmax.reduce(samples)
            else:
                low, high = enclosure(rate.tree, ranges)
            doubtful |= allowed & ~np.greater_equal(low, 0)
            ceiling += np.where(allowed, np.maximum(high, 0), 0)
        return doubtful, FORMULA_HEADROOM * ceiling

    def _refuse_dips(self, n: Floats, early: Floats, late: Floats) -> None:
        """While paths stay in the states `n`. The one with the lowest bound is searched."""
        ranges = ranges_of(n, early, late)
        for step, rate in self.process.channels:
            if rate.depends_on_time and not rate.is_opaque:
                low = np.fmin(enclosure(rate.tree, ranges)[0] * self.process.allows(step, n), 0)
                if low[path := np.argmin(low)] < 0:
                    self._refuse_dip(rate, n[path], early[path], late[path])

    def _refuse_dip(self, rate: Rate, n: float, since: float, late: float) -> None:
        """Follows the lowest bound on a rate inwards, as it may be negative only for a moment."""
        early = since
        for _ in range(_ZOOMS):
            edges = np.linspace(early, late, _CELLS + 1)
            low, high = enclosure(rate.tree, ranges_of(n, edges[:-1], edges[1:]))
            if not low[cell := np.argmin(low)] < 0:
                return
            early, late = edges[cell : cell + 2]
            if high[cell] < 0:
                break
        if rate(np.array([n]), t := (early + late) / 2)[0] < 0:
            raise fault_at(self.process, int(n), since, t)

    def _table(self, n: Floats, t: Floats, checked: Any, since: Floats) -> Floats:
        rates = np.array([self._values(step, rate, n, t) for step, rate in self.process.channels])
        # Floats alone may fail where a careful evaluation does not.
        for path in np.flatnonzero(is_faulty(rates).any(axis=0) & checked):
            rates[:, path] = SmoothRates(self.process, t[path]).table(n[[path]], t[[path]])[0, :, 0]
            if is_faulty(rates[:, path]).any():
                raise fault_at(self.process, int(n[path]), since[path], t[path])
        return rates

    def _values(self, step: int, rate: Rate, n: Floats, t: Floats) -> Floats:
        values, allowed = np.zeros(n.size), self.process.allows(step, n)
        n, t = n[allowed], t[allowed]
        if not n.size:
            return values
        if not rate.depends_on_time:
            distinct, which = np.unique(n, return_inverse=True)
            values[allowed] = rate(distinct)[which]
        elif not rate.is_opaque or self._takes_many_times(rate, n):
            values[allowed] = in_floats(rate.tree, {"n": n, "t": t, BRANCH_TIME: t}, [])
        else:
            self.cost = 1000.0  # a call for each path
            values[allowed] = [rate(n[k : k + 1], float(t[k]))[0] for k in range(n.size)]
        return values

    def _takes_many_times(self, rate: Rate, n: Floats) -> bool:
        """Whether a Python function, given an array of times, agrees with single calls."""
        if rate not in self._vectorised:
            states, times = np.resize(n, 5), np.linspace(0, self.end, 6)[1:]
            singly = [rate(states[k : k + 1], float(times[k]))[0] for k in range(5)]
            self._vectorised[rate] = False
            with contextlib.suppress(InputError):
                together = in_floats(rate.tree, {"n": states, "t": times, BRANCH_TIME: times}, [])
                self._vectorised[rate] = np.allclose(together, singly, rtol=1e-12, atol=0)
        return self._vectorised[rate]
