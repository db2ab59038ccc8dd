"""The moments of the passage time on each truncation, and bounds on what its ends change."""

import decimal
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from eigenstep.chains.hitting import ENDLESS, ZERO, Hitting
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.reach import reach
from eigenstep.processes.stopping import Stopping
from eigenstep.tolerances import SMALLEST
from eigenstep.truncation.bounds.excursion_rates import above_jumps, beside_steps
from eigenstep.truncation.bounds.excursions import Excursions
from eigenstep.truncation.sequence import Truncation, around_starts

# No product of rates leaves this range. And on N states a variance is at least 1/N of the squared
# mean (Aldous and Shepp), so E T² - (E T)² keeps some thirty digits.
ARITHMETIC = decimal.Context(38, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)

Moments = tuple[Decimal, ...]  # E[T^k; it arrives] for k = 0, 1, 2

_INFINITE = Decimal("inf")
_LOG_RANGE = 1e15  # of a bound; above it the bound is none, and below it is taken at this
_WIDEST_MARGIN = 2**18  # states on either side of the starts
_MOST_WORK = 3e7  # states times the decimal products for each; about ten seconds
_OVERHEAD = 24  # the cost of a state itself, in such products


@dataclass(frozen=True)
class Truncated:
    moments: Moments
    errors: Moments
    is_exact: bool = True  # its bounds need no second truncation to confirm them


@dataclass(frozen=True)
class Edge:
    """An end of a truncation."""

    leaving: Floats  # the rate of crossing it, from each state
    near: slice  # the states at which the process comes back
    outside: Excursions


def on_truncations(problem: Stopping, known: int) -> Iterator[Truncated]:
    """After those that are `known`, up to all the states or the limit of what can be held."""
    sequence = around_starts(reach(problem.stopped, problem.starts), problem.starts, _WIDEST_MARGIN)
    for held in itertools.islice(sequence, known, None):
        down, up = held.chain.graph.bandwidths
        if held.chain.size * (_OVERHEAD + up * down + up + down) > _MOST_WORK:
            return
        with decimal.localcontext(ARITHMETIC):
            result = _Solution(problem, held).result()
        yield result


def _edges(problem: Stopping, held: Truncation) -> Iterator[Edge]:
    if not problem.process.is_one_step and held.above.any():
        near = slice(-sum(held.chain.graph.bandwidths), None)
        yield Edge(held.above, near, above_jumps(problem, held.found, held.high))
    elif held.above.any():
        yield Edge(held.above, slice(-1, None), beside_steps(problem, held.found, held.high, 1))
    if held.below.any():
        yield Edge(held.below, slice(1), beside_steps(problem, held.found, held.low, -1))


class _Solution:
    def __init__(self, problem: Stopping, held: Truncation) -> None:
        self.problem, self.held, self.edges = problem, held, list(_edges(problem, held))
        # A state that stops has no jumps. It becomes an exit that takes no time.
        chain = held.chain
        hits, stops = (chain.timed & each.holds(held.n) for each in (problem.target, problem.stop))
        wins, self.losses = hits.astype(np.float64), (stops & ~hits).astype(np.float64)
        self.losses[(chain.outflow + held.above + held.below == 0) & ~stops] = 1
        for edge in self.edges:
            if not edge.outside.reflects:
                (wins if edge.outside.arrives else self.losses)[:] += edge.leaving
        self.chain = Hitting(replace(chain, is_timed=chain.timed & ~stops, leak=wins + self.losses))
        self.arrivals = self.chain.moments(wins)

    def _from_start(self, values: list[Decimal]) -> Decimal:
        starts = self.problem.starts
        states = self.held.n.searchsorted(list(starts)).tolist()
        total = sum(Decimal(p) * values[j] for j, p in zip(states, starts.values(), strict=True))
        return Decimal(total) if total < ENDLESS else _INFINITE

    def result(self) -> Truncated:
        problem, held = self.problem, self.held
        moments = [self._from_start(values) for values in self.arrivals]
        # A rate this small may vanish at the next state only because it underflows.
        fades = (held.chain.matrix.data < SMALLEST).any()
        if not moments[0] and fades and problem.target.first(int(held.n[-1])):
            raise AccuracyError(
                "the rates underflow on the way to the target, so it cannot be told whether the"
                " process gets there. Use a nearer target."
            )
        moments[0] += Decimal(problem.arrived)
        errors = [ZERO] * 3
        for edge in self.edges:
            errors = [a + b for a, b in zip(errors, self._errors(edge), strict=True)]
        if any(map(self._never_ends, self.edges)):
            moments[1:], errors[1:] = [_INFINITE] * 2, [ZERO] * 2
        plain = problem.process.is_one_step or all(e.outside.arrives for e in self.edges)
        return Truncated(tuple(moments), tuple(errors), plain)

    def _never_ends(self, edge: Edge) -> bool:
        """Whether paths that arrive include excursions of infinite mean."""
        if not (edge.outside.lingers and edge.outside.stop == math.inf):
            return False
        crossings = self._from_start(self.chain.solve(edge.leaving))
        return bool(crossings and max(self.arrivals[0][edge.near]))

    def _errors(self, edge: Edge) -> list[Decimal]:
        """The time before a crossing, that spent outside and that after it add up."""
        outside = edge.outside
        if outside.is_immediate:
            return [ZERO] * 3
        before = [self._from_start(m) for m in self.chain.moments(edge.leaving)]
        after = [max(values[edge.near]) for values in self.arrivals]
        if outside.has_target or outside.opens:
            after[0] = Decimal(1)
        first, second = map(_exp, outside.log_times())
        if outside.reflects:
            # The truncation counts what follows a return, which is wrong only if there is none.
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
        return max(self.chain.solve(self.losses)[edge.near])


def _exp(log: float) -> Decimal:
    if abs(log) == math.inf or log > _LOG_RANGE:
        return _INFINITE if log > 0 else ZERO
    return Decimal(max(log, -_LOG_RANGE)).exp()


def _product(*factors: Decimal | int) -> Decimal:
    """Zero if a factor is, even beside an infinite one."""
    return Decimal(math.prod(factors)) if all(factors) else ZERO
