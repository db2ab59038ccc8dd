"""Bounds on what the states above a truncation add to a long-time quantity, for steps of ±1.

The states are grouped into the cells of the process's survey. Within a cell the rates are
monotone, so its two ends bound them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.inputs import Floats
from eigenstep.processes.formulas import wide
from eigenstep.processes.formulas.survey import COUNTABLE
from eigenstep.processes.formulas.tree import evaluate_widely
from eigenstep.processes.reach import UNBOUNDED, Reach
from eigenstep.truncation.bounds.survey import LEAST_VIEW, survey_states

_DISTINCT = 1e-13  # birth/death this far from 1 is more than rounding
_LAST = 8  # states of the survey that have to agree on how the tail goes on
_BORDER = 1e-6  # a power of n this close to that of a borderline sum counts as on it
_MOST_STEPS = 10_000  # taken one by one through a range where birth is not below death


@dataclass(frozen=True)
class Tail:
    """The rates at the sorted states `n`, the first of which is the lowest above the truncation."""

    n: Floats
    log_ratio: Floats  # of birth to death
    log_death: Floats
    endless: bool  # the reachable states go on past the last of these
    exact: bool = True  # if not, the rates are only the worst that they could be

    @cached_property
    def _log_fluxes(self) -> Floats:
        """Upper bounds on log(π_n death_n), which is 0 at the first state."""
        steepest = np.maximum(self.log_ratio[:-1], self.log_ratio[1:])
        lengths = np.diff(self.n)
        with np.errstate(all="ignore"):
            rises = self.log_ratio[:-1] + np.where(lengths > 1, (lengths - 1) * steepest, 0)
            return np.append(0, np.cumsum(rises))

    def log_weight(self) -> float:
        """A bound on log Σ n π_n, in units of the flux out of the truncation; ∞ if none."""
        return float(self.log_weights()[0]) if self.n.size else -math.inf

    @np.errstate(all="ignore")
    def log_weights(self) -> Floats:
        """The same, from each of its states on."""
        fluxes, lengths = self._log_fluxes, np.append(np.diff(self.n), 1)
        highest = np.maximum(fluxes, np.append(fluxes[1:], -np.inf))
        slowest = np.minimum(self.log_death, np.append(self.log_death[1:], np.inf))
        terms = highest - slowest + np.log(lengths * (self.n + lengths))
        return np.logaddexp.accumulate(np.where(np.isnan(terms), np.inf, terms)[::-1])[::-1]

    @property
    def has_absorbing_state(self) -> bool:
        """Whether death vanishes somewhere, so that the process cannot come back from there."""
        return bool(np.isneginf(self.log_death).any())

    @np.errstate(all="ignore")
    def _last_powers(self) -> tuple[Floats, Floats]:
        """q in flux ~ n^q and in π ~ n^q, at the last few states."""
        last = np.arange(max(self.n.size - _LAST, 1), self.n.size)
        before = np.minimum(self.n.searchsorted(self.n[last] / 2), last - 1)
        flux = self.n[last] * self.log_ratio[last]
        rise = self.log_death[last] - self.log_death[before]
        return flux, flux - rise / np.log(self.n[last] / self.n[before])

    @property
    def surely_returns(self) -> bool:
        """Whether the process is certain to come back down: Σ 1/flux has to diverge."""
        diverges = not self.endless or (self._last_powers()[0] < 1 + _BORDER).all()
        return bool(diverges) and not self.has_absorbing_state

    @property
    def never_settles(self) -> bool:
        """Whether Σ π_n diverges."""
        return self.endless and self.exact and not (self._last_powers()[1] < -1 - _BORDER).any()

    @property
    @np.errstate(all="ignore")
    def edge(self) -> float:
        """The limit of (√death - √birth)², where a continuous spectrum starts; ∞ if it has none."""
        edges = np.exp(self.log_death[-_LAST:]) * np.expm1(self.log_ratio[-_LAST:] / 2) ** 2
        settled = self.endless and self.exact and np.ptp(edges) < 1e-11 * edges[-1]
        return float(edges[-1]) if settled else math.inf

    @property
    def is_constant(self) -> bool:
        return self.edge < math.inf and bool(
            np.ptp(self.log_ratio) + np.ptp(self.log_death) < 1e-14
        )

    def excursion(self, x: float) -> float:
        """A bound on w = E exp(xT) - 1, for the time T to step into the truncation; ∞ if none.

        w_n = y/(1 - y) with y = (x + birth_n w_(n+1))/death_n. That grows with birth/death and with
        x/death, so the worse end of a cell bounds it. With constant rates w has two fixed points
        while x < (√death - √birth)². Below the upper one, it moves towards the lower.
        """
        with np.errstate(all="ignore"):
            ratios, loads = self.log_ratio, math.log(x) - self.log_death
            lengths = np.append(np.diff(self.n), math.inf if self.endless else 1)
            ratios, loads = (
                np.where(lengths > 1, np.maximum(part, np.append(part[1:], -np.inf)), part)
                for part in (ratios, loads)
            )
            ratio, load, gap = np.exp(ratios), np.exp(loads), -np.expm1(ratios / 2)
            root = np.sqrt((gap**2 - load) * ((2 - gap) ** 2 - load))
            middle = np.where(gap > 0, -np.expm1(ratios) - load + root, np.nan)
            middle[~(load < gap**2)] = np.nan
            lower, upper = 2 * load / middle, middle / (2 * ratio)
        w = 0.0
        for length, r, u, stable, unstable in np.array(
            [lengths, ratio, load, lower, upper]
        ).T.tolist()[::-1]:
            if length > 1 and w <= stable:
                w = stable
            elif length > 1 and w < unstable:
                # The map is convex, so its slope at w bounds how slowly w approaches.
                w = stable + (w - stable) * min(r / (1 - u - r * w) ** 2, 1) ** length
            elif length > _MOST_STEPS:
                return math.inf
            else:
                for _ in range(int(length)):
                    if not (y := u + r * w) < 1:
                        return math.inf
                    w = y / (1 - y)
        return w


@np.errstate(all="ignore")
def tail_above(found: Reach, top: int, extra: ArrayLike = ()) -> Tail | None:
    """None if no state above `top` can be reached. The `extra` states join those of the survey.

    A birth rate that has merely underflowed does not count as the end of the states.
    """
    process = found.process
    trees = process.jumps[+1].tree, process.jumps[-1].tree
    end = math.inf if found.high == UNBOUNDED else float(found.high)
    if end < math.inf and end != process.max_state:
        onwards = evaluate_widely(trees[0], np.array([end]))
        if onwards.mantissa > 0 and onwards.floats() < 1e-290:
            end = math.inf if process.max_state is None else process.max_state
    if top >= end:
        return None
    n = survey_states(found, top + 1, end, np.append(extra, [end] if end < math.inf else []))
    birth, death = (evaluate_widely(tree, n) for tree in trees)
    if process.is_jagged:
        birth, death = map(wide.given, np.maximum(process.least_settling(n, process.table(n)), 0))
    share = wide.divide(birth, death)
    lead = wide.divide(wide.subtract(birth, death), death).floats()
    log_ratio = np.where(np.abs(lead) < 0.5, np.log1p(lead), share.log_size())
    log_death = death.log_size()
    log_death[np.isin(n, found.absorbing)] = -np.inf

    closed = np.flatnonzero((birth.mantissa <= 0) | (n == end))
    if closed.size and n[closed[0]] <= COUNTABLE:
        size = int(closed[0]) + 1
        log_ratio[size - 1] = -np.inf
        return Tail(n[:size], log_ratio[:size], log_death[:size], endless=False)
    # Far out, a function overflows, and a formula may have lost all its digits.
    sound = np.isfinite(log_ratio) & (share.mantissa > 0)
    blind = ~sound & ((n > COUNTABLE) | (n >= found.overflow) & ~np.isneginf(log_death))
    size = int(np.argmax(blind)) if blind.any() else n.size
    distinct = (np.abs(log_ratio[:size]) > _DISTINCT) | (n[:size] <= LEAST_VIEW)
    size = int(np.flatnonzero(distinct).max(initial=-1)) + 1
    if size < 2:
        return Tail(n[:2], np.full(2, np.inf), np.zeros(2), endless=False)
    if not (process.is_opaque or process.is_jagged) and 0 < abs(log_ratio[size - 1]) < 1e-6:
        # The power of n in the weights rests on the last digits of these.
        last = slice(max(size - _LAST, 0), size)
        relative = ("divide", ("subtract", *trees), trees[1])
        log_ratio[last] = np.log1p(evaluate_widely(relative, n[last]).floats())
    return Tail(n[:size], log_ratio[:size], log_death[:size], True, exact=not process.is_jagged)
