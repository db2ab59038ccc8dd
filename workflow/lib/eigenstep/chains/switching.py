"""Steps a large chain with constant rates explicitly or implicitly, whichever costs less.

An explicit step costs more the faster the fastest state is. An implicit one (`laguerre`) needs a
factorisation, but can be as long as the distribution itself allows. It is tried whenever the
explicit steps have cost about as much as the attempt would, and kept for as long as it pays.
"""

import math

from eigenstep import limits
from eigenstep.chains import explicit, laguerre
from eigenstep.chains.chain import SparseChain
from eigenstep.chains.explicit import Advance
from eigenstep.chains.shifted import ShiftedChain
from eigenstep.chains.step import Allowance, Space
from eigenstep.inputs import Floats

# Costs in segments of `ShiftedChain`, which take about a nanosecond each, as measured.
STEP_COST = 2e5  # Python's overhead
_PER_MULTIPLY_ADD, _PER_ENTRY, _PER_SOLVED_ENTRY = 0.1, 5.0, 0.6
_PER_EDGE, _PER_SOLVED_STATE, _PER_SOLVE = 400.0, 20.0, 3e4
_SOLVES = 30  # of a typical implicit step
_SERIES_BYTES = 600  # by state, of the terms of an implicit step and the chain
_FIRST_JUMPS = 30.0  # of the fastest state, in the first step
_MOST_JUMPS = 2e5  # in an explicit step
_PAYS = 1.5  # an implicit step has to be this many times as long as its cost would take explicitly
_BOLDEST = 1e6  # growth of an implicit step


class Stepper:
    """For one run, on chains that change."""

    def __init__(self) -> None:
        self.length = 0.0  # of the next step, if nothing cuts it short
        self.is_implicit = False
        self._explicit_length, self._pace = 0.0, 0.0  # the pace is the cost of a unit of time
        self._cost_per_state = 0.0  # of an implicit step, on the last chain that was analysed
        self._spent, self._patience = 0.0, 1.0
        self._space, self._sparse = Space(), dict[int, SparseChain]()

    def release(self) -> None:
        """The chain is about to change."""
        self._sparse.clear()

    def plan(self, chain: ShiftedChain, left: float) -> float:
        """The length of the next step, where the rates hold for the time `left`."""
        if not chain.fastest:
            self.is_implicit = False
            return left
        if not self.is_implicit and self._pace:
            cost = self._implicit_cost(chain)
            if self._spent > self._patience * cost and left * self._pace > 2 * _PAYS * cost:
                self._spent, length = 0.0, _PAYS * self._analysed_cost(chain) / self._pace
                self.is_implicit, self.length = 2 * length < left, length
        if self.is_implicit and self._analysed_cost(chain) < math.inf:
            return self.length
        self.is_implicit = False
        self._explicit_length = self._explicit_length or _FIRST_JUMPS / chain.fastest
        self.length = min(self._explicit_length, _MOST_JUMPS / chain.fastest)
        return self.length

    def advance(
        self, chain: ShiftedChain, start: Floats, duration: float, allowance: Allowance
    ) -> Advance:
        cost = self._implicit_cost(chain)
        if self.is_implicit:
            return self._implicitly(chain, start, duration, allowance, cost)
        taken = explicit.advance(chain, start, duration, allowance, self._space)
        self._spent += taken.cost + STEP_COST
        if taken.error is not None:
            self._pace = (taken.cost + STEP_COST) / duration
        if taken.growth < 1 or duration * taken.growth > self._explicit_length:
            self._explicit_length = duration * min(taken.growth, 4)
        return taken

    def _implicitly(
        self, chain: ShiftedChain, start: Floats, duration: float, allowance: Allowance, cost: float
    ) -> Advance:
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
