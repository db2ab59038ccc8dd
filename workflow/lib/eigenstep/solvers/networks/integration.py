"""Integrates the master equation of a network: a stepper, on a moving set, within a budget.

What leaks from the set, what is dropped as it moves, and the bound on each step's error all add up
to a bound on the 1-norm of the error (Munsky and Khammash, 2006).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from eigenstep import limits
from eigenstep.chains import explicit
from eigenstep.chains.explicit import Advance
from eigenstep.chains.shifted import ShiftedChain
from eigenstep.chains.step import Allowance, Space, Tails
from eigenstep.chains.switching import STEP_COST, Stepper
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import Tree
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.solvers.master.budget import Budget
from eigenstep.truncation.networks.driven import Driven, DrivenChains
from eigenstep.truncation.networks.moving import MovingSet
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.timeline import NetworkTimeline
from eigenstep.truncation.time.breakpoints import Moment

_FIRST_JUMPS = 5.0  # of the fastest state, within the first horizon
_LEAST_JUMPS = 40.0  # the same, below which a horizon is not shortened
_HARMLESS = 1e-13  # the probability that may meet a faulty rate; it then counts as lost
_MOVE_COST, _MOVE_STATE_COST = 2e6, 15.0  # of making a set, and of each of its states and jumps
_MOST_STEPS = 8  # within a horizon, since the next set is guessed from the last of them
_CHEAP = 1e8  # work that any step may take
_LAST_SHARE = 0.1  # of a horizon, which is left unused
_OVERDRAFT = 30  # times its share, which a step may leak before it is repeated
_FAINT = 1e-6  # of the loss that a step is allowed, for a rate that is left out
_SURER = 300  # than others is a set for implicit steps, whose failure costs more
_LARGEST_PRODUCT = 1e290  # of a horizon and a rate


@dataclass(frozen=True)
class Law:
    """A distribution on a set of states. Outside the set it is taken as 0."""

    states: StateSet
    values: Floats
    error: float = 0  # bounds the sum of the absolute errors
    # Its parts: a relative error of each value, probability that is missing, and other errors.
    relative: float = 0
    lost: float = 0
    is_rough: bool = False  # it is at rest, and `lost` is an error within the set, not in a tail
    noise: float = 0  # is 0 with a floor

    def distance(self, other: "Law") -> float:
        """In the 1-norm."""
        values, elsewhere = self.states.carried(other.states, other.values)
        return float(np.abs(values - self.values).sum()) + elsewhere


class Run:
    """It aims for `tol`, and with a `floor` for relative errors down to that probability."""

    def __init__(
        self,
        lattice: Lattice,
        start: Law,
        times: Floats,
        budget: Budget,
        watch: Callable[["Run"], Law | None] = lambda _: None,
    ) -> None:
        """`watch` is shown the run before each new set of states is made.

        It may end the run by returning a law that holds at all later times.
        """
        self.lattice, self.times, self.budget, self._watch = lattice, times, budget, watch
        self.end, self.now, self.work = float(times[-1]), Moment(0.0), 0.0
        self.held = MovingSet(lattice, start.states, start.values)
        self.edges = [0.0]  # the ends of the steps
        budget.lose(start.lost)
        budget.spent += start.error - start.lost
        budget.relative += start.relative
        self._timeline, self._stepper = NetworkTimeline(lattice, self.end), Stepper()
        self._chains, self._space = DrivenChains(lattice, start.states), Space()
        self._horizon, self._expiry, self._length = 0.0, 0.0, math.inf
        self.pace = 0.0  # the cost of a unit of time
        self._planned, self._noise = math.inf, 0.0  # the stepper's own length; as in `Law`
        self._final: Law | None = None
        # If it is set, it is given the integral of p over each step, which then ends at each time.
        self.integrate: Callable[[StateSet, Floats], None] | None = None

    @property
    def law(self) -> Law:
        budget = self.budget
        errors = budget.spent, budget.relative, budget.lost
        return Law(self.held.states, self.held.values, *errors, noise=self._noise)

    def __iter__(self) -> Iterator[Law]:
        """The law at each of the sorted times."""
        done = 0
        while done < self.times.size:
            if self._final or self.times[done] <= self.now.t:
                if self._final and self.integrate:
                    until = Moment(float(self.times[done]))
                    self.integrate(self._final.states, self._final.values * (until - self.now))
                    self.now = until
                yield self._final or self.law
                done += 1
                continue
            since, taken = self.now, self._step(done)
            while taken and taken.within and self.times[done] < self.now.t:
                share = (self.times[done] - since.t - since.lag) / (self.now - since)
                yield replace(self.law, values=taken.within.at(np.array([share]))[0])
                done += 1

    def _step(self, done: int) -> Advance | None:
        """None unless it succeeds."""
        now, held, budget = self.now, self.held, self.budget
        end, trees, driven = self._next(done)
        duration = end - now
        allowance = budget.allowance((self.end - now.t) / duration + self._stops(done))
        if not self._is_fit():
            total, self._final = driven.total, self._watch(self)
            del driven
            if not self._final:
                self._move(total, trees, duration, allowance)
            return None
        taken = self._advance(driven, duration, allowance)
        self._spend(taken.cost + STEP_COST * len(driven.parts))
        if taken.error is None:
            return None
        leaked = float(np.abs(taken.occupation) @ driven.leak)
        before = float(held.values.sum())
        most = max(allowance.negligible, min(_OVERDRAFT * allowance.negligible, allowance.passing))
        held.tried(taken.final, taken.occupation, leaked / allowance.negligible, leaked <= most)
        if leaked > allowance.negligible:
            self._expiry = now.t
        if leaked > most:
            is_long = held.is_cut and duration * driven.total.max() > _LEAST_JUMPS
            self._horizon = duration / 2 if is_long else max(0.7 * self._horizon, duration)
            return None
        self.pace = (taken.cost + STEP_COST) / duration
        # Exact arithmetic would conserve probability, so what went missing measures rounding.
        missing = max(abs(before - float(held.values.sum())) - leaked, 0)
        tails = Tails(taken.relative, taken.absolute) if allowance.tails or taken.relative else None
        self._noise += 0 if tails else taken.error + missing
        budget.spend(taken.error + missing, replace(allowance, tails=tails))
        budget.lose(leaked + self._unfollowed(driven, taken, end, allowance))
        if self.integrate:
            self.integrate(held.states, taken.occupation)
        self.now = end
        self.edges.append(end.t)
        return taken

    @property
    def is_steady(self) -> bool:
        """Whether the rates stay as they are to the end."""
        if self.lattice.network.varies_continuously:
            return False
        return self._timeline.next(self.now, self.end, self.held.states)[0].t >= self.end

    @property
    def is_implicit(self) -> bool:
        return self._stepper.is_implicit

    def _is_fit(self) -> bool:
        """Whether the set has enough of its horizon left for a further step."""
        return self._expiry - self.now.t > _LAST_SHARE * self._horizon

    def _is_dense(self) -> bool:
        """Whether the next step also gives the times inside it."""
        return self._stepper.is_implicit and not (self.budget.floor or self.integrate)

    def _stops(self, done: int) -> int:
        return 0 if self._is_dense() else self.times.size - done

    def _next(self, done: int) -> tuple[Moment, list[Tree], Driven]:
        """The end of the next step, the propensities until then, and their chain."""
        now, states, varies = self.now, self.held.states, self.lattice.network.varies_continuously
        until = min(now.t + self._length, self.end) if varies else self.end
        end, trees = self._timeline.next(now, max(until, math.nextafter(now.t, math.inf)), states)
        negligible = _FAINT * self.budget.allowance(math.inf).negligible
        while True:
            driven = self._chains.over(trees, now.t, end - now, negligible)
            if len(driven.parts) == 1:
                length = self._stepper.plan(driven.parts[0], end - now, bool(self.budget.floor))
                self._length = math.inf
                if not (self._stepper.is_implicit or self._stepper.is_chebyshev):
                    length = min(length, self._affordable(driven.parts[0]))
            else:
                self._stepper.is_implicit = False
                length = explicit.TAYLOR_JUMPS / max(float(driven.total.max()), 1e-300)
                if driven.roughness > 1:
                    length = (end - now) * min(max(driven.roughness ** (-1 / 12), 0.25), 0.8)
                length = max(length, self._timeline.finest(now.t))
            self._planned = length
            if self._horizon and not self._stepper.is_implicit:
                left = self._expiry - now.t if self._is_fit() else self._horizon
                length = left / math.ceil(left / length - 0.05) if length < left else left
            if end - now > 1.05 * length:
                shorter = Moment(max(now.t + length, math.nextafter(now.t, math.inf)))
            else:
                shorter = end
            if shorter.t > self.times[done] and not self._is_dense():
                shorter = Moment(float(self.times[done]))
            if shorter == end or len(driven.parts) == 1:
                return shorter, trees, driven
            end = shorter

    def _affordable(self, chain: ShiftedChain) -> float:
        """A step that leaks too much has wasted its work, so none may cost more than all before."""
        jumps = max(self.work, _CHEAP) / chain.term_cost + _LEAST_JUMPS
        return jumps / chain.fastest if chain.fastest else math.inf

    def _advance(self, driven: Driven, duration: float, allowance: Allowance) -> Advance:
        values = self.held.values
        if len(driven.parts) == 1:
            return self._stepper.advance(driven.parts[0], values, duration, allowance)
        fastest = float(driven.total.max())
        if fastest * duration > 2 * explicit.TAYLOR_JUMPS:
            raise AccuracyError(
                f"master: near t = {self.now.t:.9g} a rate is too high for the digits of t. Remove"
                " the pole there, or ask for earlier times."
            )
        taken = explicit.advance_in_time(
            driven.parts, driven.factors, fastest, values, duration, allowance, self._space
        )
        smooth = max(driven.roughness, 1e-4) ** (-1 / 12) * 0.9
        wanted = duration * min(taken.growth, smooth if driven.roughness <= 1 else 2)
        self._length = (
            wanted if wanted < duration or self._length == math.inf else max(wanted, self._length)
        )
        return taken

    def _move(self, total: Floats, trees: list[Tree], step: float, allowance: Allowance) -> None:
        held, now, fastest = self.held, self.now.t, float(total.max())
        cost = _MOVE_COST + _MOVE_STATE_COST * held.states.size * (2 + len(self.lattice.steps))
        if self.pace:
            # A longer horizon spreads this cost, and the ends of the series, but takes more states.
            steps, jumps = self.pace * self._horizon, fastest * self._horizon
            is_root = self._stepper.is_chebyshev or self._stepper.is_implicit
            ends = 1 - jumps * (not is_root) / explicit.terms_needed(jumps, is_root)
            horizon = self._horizon * held.longer((cost + ends * steps / 2) / (cost + steps))
            horizon = min(horizon, _MOST_STEPS * self._planned)
            horizon = max(horizon, min(self._horizon, _LEAST_JUMPS / (fastest or 1)))
        else:
            horizon = self._horizon or min(_FIRST_JUMPS / (fastest or 1), step)
        if self._stepper.is_implicit:
            horizon = max(horizon, 3 * step)
        self._horizon = max(
            self.end - now if 1.3 * horizon > self.end - now else horizon, 4 * math.ulp(now)
        )
        if self._horizon * fastest > _LARGEST_PRODUCT:
            raise AccuracyError(
                "master: t times the largest rate is outside the range of a float. Ask for earlier"
                " times."
            )
        self._stepper.release()
        del self._chains
        middle = now + min(step, self._horizon) * np.array([0.1, 0.5, 0.9])
        self.budget.lose(
            held.move(
                total,
                lambda points: self.lattice.highest(points, trees, middle),
                self._horizon,
                allowance.negligible / (_SURER if self._stepper.is_implicit else 1),
            )
        )
        self._chains, self._expiry = DrivenChains(self.lattice, held.states), now + self._horizon
        self._spend(cost)

    def _spend(self, cost: float) -> None:
        self.work += cost
        if self.work > limits.NETWORK_WORK:
            raise self.out_of_work("was reached")

    def out_of_work(self, when: str) -> AccuracyError:
        return AccuracyError(
            f"master: the limit of work {when} before t = {self.end:.3g}. At t = {self.now.t:.3g}"
            f" the distribution still moves over {self.held.states.size:,} states. Ask for earlier"
            " times, scale the counts down, or use simulate."
        )

    def _unfollowed(
        self, driven: Driven, taken: Advance, end: Moment, allowance: Allowance
    ) -> float:
        """The probability at faulty rates, or misplaced by rough ones. Much of it is refused."""
        blurred = float(np.sum(driven.blur * np.abs(taken.occupation)))
        if not driven.faults.size:
            return blurred
        values, duration = self.held.values, end - self.now
        there = np.maximum(
            np.abs(values[driven.faults]), taken.occupation[driven.faults] / duration
        )
        if there.sum() > min(_HARMLESS, allowance.negligible if allowance.tails else 1):
            point = self.held.states.points(driven.faults[[there.argmax()]])[:, 0]
            raise self.lattice.fault(point, np.linspace(self.now.t, end.t, 65)[1:].tolist())
        values[driven.faults] = 0
        return blurred + float(there.sum())
