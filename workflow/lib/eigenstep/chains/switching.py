"""Steps a large chain with constant rates by whichever of three methods costs least.

Uniformization always succeeds, and costs more the faster the fastest state is. A Chebyshev series
costs the root of that, but fails if the distribution drifts. An implicit step (`laguerre`) needs a
factorisation, but can be as long as the distribution itself allows. Each of those two is tried when
the steps since its last trial have cost about as much as a trial, and is kept while it pays.
"""

import math
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.chains import explicit, laguerre
from eigenstep.chains.chain import SparseChain
from eigenstep.chains.explicit import Advance
from eigenstep.chains.shifted import ShiftedChain
from eigenstep.chains.step import Allowance, Space
from eigenstep.inputs import Floats

# Costs in about nanoseconds, as measured.
STEP_COST = 2e5  # Python's overhead
_PER_MULTIPLY_ADD, _PER_ENTRY, _PER_SOLVED_ENTRY = 0.1, 5.0, 0.6
_PER_EDGE, _PER_SOLVED_STATE, _PER_SOLVE = 400.0, 20.0, 3e4
_SOLVES = 30  # of a typical implicit step
_SERIES_BYTES = 600  # by state, of the terms of an implicit step and the chain
_MOST_JUMPS = 2e5  # of the fastest state, in an explicit step
_LEAST_JUMPS = 150.0  # in a Chebyshev step that pays
_TRIAL_TERMS = 300.0  # about what a Chebyshev step wastes if it fails
_PAYS = 1.5  # an implicit step has to be this many times as long as its cost would take explicitly
_MOST_CHANGE = 2.0  # of the distribution over an implicit step, at the speed that was last seen
_AT_REST = 1e-11  # a change in the 1-norm
_LEAST_ERROR = 2e-13
_BOLDEST = 1e6  # growth of an implicit step


class Stepper:
    """For one run, on chains that change."""

    def __init__(self) -> None:
        self.length = 0.0  # of the next implicit step
        self.is_implicit = self.is_chebyshev = False
        self._pace, self._speed = 0.0, math.inf  # the cost and the change of p in a unit of time
        self._last = 1e-300, 0.0  # the mean speed over the last explicit step, and its length
        self._cost_per_state = 0.0  # of an implicit step, on the last chain that was analysed
        self._spent, self._patience = 0.0, 1.0
        # Of the Chebyshev series: the jumps in a step, and the terms to wait between trials.
        self._jumps, self._wait, self._next_wait = 2 * _LEAST_JUMPS, 0.0, _TRIAL_TERMS
        self._ceiling = math.inf  # of those jumps, since a step failed
        self._space, self._sparse = Space(), dict[int, SparseChain]()

    def release(self) -> None:
        """The chain is about to change."""
        self._sparse.clear()

    def plan(self, chain: ShiftedChain, left: float, has_tails: bool) -> float:
        """The length of the next step, where the rates hold for the time `left`."""
        if not chain.fastest:
            self.is_implicit = False
            return left
        if not self.is_implicit and self._pace:
            cost = self._implicit_cost(chain)
            longest = min(left / 2, _MOST_CHANGE / self._speed) * self._pace / _PAYS
            if self._spent > self._patience * cost and cost < longest:
                self._spent, cost = 0.0, self._analysed_cost(chain)
                self.is_implicit, self.length = cost < longest, _PAYS * cost / self._pace
        if self.is_implicit and self._analysed_cost(chain) < math.inf:
            return self.length
        self.is_implicit, self.is_chebyshev = False, self._wait <= 0 and not has_tails
        return min(self._jumps if self.is_chebyshev else math.inf, _MOST_JUMPS) / chain.fastest

    def advance(
        self, chain: ShiftedChain, start: Floats, duration: float, allowance: Allowance
    ) -> Advance:
        if self.is_implicit:
            return self._implicitly(chain, start, duration, allowance, self._implicit_cost(chain))
        jumps = chain.fastest * duration
        self.is_chebyshev &= jumps > _LEAST_JUMPS / 2
        taken = explicit.advance(chain, start, duration, allowance, self._space, self.is_chebyshev)
        self._spent += taken.cost + STEP_COST
        if taken.error is not None:
            change = float(np.abs(taken.final - start).sum())
            self._pace = (taken.cost + STEP_COST) / duration
            self._note(change, duration)
        terms = taken.cost / chain.term_cost
        self._wait -= terms
        if self.is_chebyshev:
            if taken.growth < 1 or jumps * taken.growth > self._jumps:
                self._jumps = min(jumps * taken.growth, self._ceiling)
            self._ceiling = 0.7 * jumps if taken.error is None else 1.07 * self._ceiling
            is_slow = taken.error is not None and terms > explicit.terms_needed(jumps, False)
            if self._jumps < _LEAST_JUMPS or is_slow:
                self._jumps, self._ceiling = 2 * _LEAST_JUMPS, math.inf
                self._wait = self._next_wait = 3 * self._next_wait
        return taken

    def _note(self, change: float, duration: float) -> None:
        """Of the distribution over a step. A change that dies away has the speed of that decay."""
        speed = max(change / max(1 - change / 2, 0.01), 1e-30) / duration
        before, earlier = self._last
        decay = 2 * math.log(before / speed) / (duration + earlier) if change > _AT_REST else 0
        self._speed, self._last = max(speed, decay), (speed, duration)

    def _implicitly(
        self, chain: ShiftedChain, start: Floats, duration: float, allowance: Allowance, cost: float
    ) -> Advance:
        # An explicit step would lose as much to rounding, and the series cannot get below its own.
        least = min(explicit.rounding(duration * chain.fastest), _LEAST_ERROR)
        allowance = replace(allowance, error=max(allowance.error, least))
        series = laguerre.advance(self._as_sparse(chain), start, duration, allowance, self._space)
        if series.growth < 1 or duration * series.growth > self.length:
            self.length = duration * min(series.growth, _BOLDEST)
        if self.length * self._pace < cost:
            self.is_implicit, self._patience = False, 2 * self._patience
        tails = allowance.tails
        errors = (tails.relative, tails.floor) if tails else (0.0, 0.0)
        occupation = series.final if series.error is None else series.mean()
        return Advance(
            series.final, duration * occupation, series.error, series.growth, cost, *errors, series
        )

    def _as_sparse(self, chain: ShiftedChain) -> SparseChain:
        if id(chain) not in self._sparse:
            self._sparse = {id(chain): chain.as_sparse()}
        return self._sparse[id(chain)]

    def _implicit_cost(self, chain: ShiftedChain) -> float:
        least = _PER_EDGE * chain.shifts.size + _SOLVES * _PER_SOLVED_STATE
        return max(self._cost_per_state, least) * chain.size + _SOLVES * _PER_SOLVE

    def _analysed_cost(self, chain: ShiftedChain) -> float:
        """∞ if the factors would not fit."""
        if (room := limits.NETWORK_BYTES - _SERIES_BYTES * chain.size) > 0:
            plan = self._as_sparse(chain).elimination
            per_entry = _PER_ENTRY + _SOLVES * _PER_SOLVED_ENTRY
            cost = _PER_MULTIPLY_ADD * plan.work + per_entry * plan.entries
            if plan.memory < room:
                self._cost_per_state = cost / chain.size + _SOLVES * _PER_SOLVED_STATE
                return self._implicit_cost(chain)
        self.release()
        self._patience *= 8
        return math.inf
