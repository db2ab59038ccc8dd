"""The moments of the passage time on one window, and bounds on what its edges change."""

import decimal
import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from eigenstep.analysis.passage.problem import ARITHMETIC, Moments, Problem
from eigenstep.analysis.passage.windows import Edge, Window
from eigenstep.chains.hitting import ENDLESS, ZERO, Elimination, decimals
from eigenstep.errors import AccuracyError

_INFINITE = Decimal("inf")
_LOG_RANGE = 1e15  # of a bound; above it the bound is none, and below it is taken at this


@dataclass(frozen=True)
class Truncated:
    moments: Moments
    errors: Moments
    is_exact: bool = True  # the window and its bounds need no second window to confirm them


def truncated(problem: Problem, window: Window) -> Truncated:
    with decimal.localcontext(ARITHMETIC):
        return _Solution(problem, window).result()


class _Solution:
    def __init__(self, problem: Problem, window: Window) -> None:
        self.problem, self.window = problem, window
        # A state that stops has no jumps. It becomes an exit that takes no time.
        hits = window.timed & problem.target.holds(window.n)
        stops = window.timed & problem.stop.holds(window.n)
        self.timed = (window.timed & ~stops).tolist()
        wins, self.losses = hits.astype(np.float64), (stops & ~hits).astype(np.float64)
        leaving = sum((edge.leaving for edge in window.edges), np.zeros(window.n.size))
        self.losses[(np.diff(window.rates.indptr) == 0) & ~stops & (leaving == 0)] = 1
        for edge in window.edges:
            if not edge.outside.reflects:
                (wins if edge.outside.arrives else self.losses)[:] += edge.leaving
        self.chain = Elimination(window.rates, wins + self.losses)
        self.arrivals = self.chain.moments(wins, self.timed)

    def _from_start(self, values: list[Decimal]) -> Decimal:
        starts = self.problem.starts
        places = self.window.n.searchsorted(list(starts)).tolist()
        total = sum(Decimal(p) * values[j] for j, p in zip(places, starts.values(), strict=True))
        return Decimal(total) if total < ENDLESS else _INFINITE

    def result(self) -> Truncated:
        problem, window = self.problem, self.window
        moments = [self._from_start(values) for values in self.arrivals]
        if not moments[0] and window.fades and problem.target.first(int(window.n[-1])):
            raise AccuracyError(
                "the rates underflow on the way to the target, so it cannot be told whether the"
                " process gets there. Use a nearer target."
            )
        moments[0] += Decimal(problem.arrived)
        errors = [ZERO] * 3
        for edge in window.edges:
            errors = [a + b for a, b in zip(errors, self._errors(edge), strict=True)]
        if any(map(self._never_ends, window.edges)):
            moments[1:], errors[1:] = [_INFINITE] * 2, [ZERO] * 2
        plain = problem.process.is_one_step or all(e.outside.arrives for e in window.edges)
        return Truncated(tuple(moments), tuple(errors), plain)

    def _never_ends(self, edge: Edge) -> bool:
        """Whether paths that arrive include excursions of infinite mean."""
        if not (edge.outside.lingers and edge.outside.stop == math.inf):
            return False
        crossings = self._from_start(self.chain.solve(decimals(edge.leaving)))
        return bool(crossings and max(self.arrivals[0][edge.near]))

    def _errors(self, edge: Edge) -> list[Decimal]:
        """The time before a crossing, that spent outside and that after it add up."""
        outside = edge.outside
        if outside.is_immediate:
            return [ZERO] * 3
        before = [self._from_start(m) for m in self.chain.moments(edge.leaving, self.timed)]
        after = [max(values[edge.near]) for values in self.arrivals]
        if outside.has_target or outside.opens:
            after[0] = Decimal(1)
        first, second = map(_exp, outside.log_times())
        if outside.reflects:
            # The window counts what follows a return, which is wrong only if there is none.
            repeats = Decimal(1)
            wrong = repeats if outside.opens else _exp(outside.log_most_escape)
            doubt = _product(wrong, after[0])
        else:
            wrong = repeats = _exp(-outside.log_least_escape)
            fails = self._failure(edge) if outside.arrives else after[0]
            doubt = min(_product(repeats, fails), Decimal(1))
        away = [doubt, _product(first, after[0], repeats), _product(second, after[0], repeats)]
        away[2] += _product(2, first, away[1], repeats - 1)
        away[2] += _product(2, first, after[1], repeats, repeats) + _product(wrong, after[2])
        away[1] += _product(wrong, after[1])
        return [
            sum((_product(math.comb(k, j), before[j], away[k - j]) for j in range(k + 1)), ZERO)
            for k in range(3)
        ]

    def _failure(self, edge: Edge) -> Decimal:
        """The chance of not arriving, from the edge; zero if nothing else can end the process."""
        if self.chain.has_closed_class:
            return Decimal(1)
        return max(self.chain.solve(decimals(self.losses))[edge.near])


def _exp(log: float) -> Decimal:
    if abs(log) == math.inf or log > _LOG_RANGE:
        return _INFINITE if log > 0 else ZERO
    return Decimal(max(log, -_LOG_RANGE)).exp()


def _product(*factors: Decimal | int) -> Decimal:
    """Zero if a factor is, even beside an infinite one."""
    return Decimal(math.prod(factors)) if all(factors) else ZERO
