"""A chain on a box of a lattice, taken forwards or backwards in time in logarithms.

Every term is positive, so each entry has a relative error, however small it is. In floats that
holds down to `RANGE` below the largest entry. A `deep` step has no such limit, and costs more.
"""

import math
from functools import cached_property

import numpy as np

from eigenstep.chains.graph import Graph
from eigenstep.chains.uniformization import transient
from eigenstep.chains.uniformization.work import Work
from eigenstep.inputs import Floats, Integers
from eigenstep.tolerances import EPSILON

RANGE = 560.0  # of the logarithms; floats end at 668 below, and a margin shows what lies beyond
_MOST_JUMPS = 3e5  # Λh; past it, squaring or the resolvent may be quicker
_AIM = 1e-11
_MANY_JUMPS, _WIDEST = 400, 2**18  # Λh from which the Laplace transform serves; its most states
_DIGITS, _TINY = 4, 1e-300  # times its error that an entry has to be; stands for 0
_PER_ENTRY, _PER_TERM, _PER_STATE = 0.2, 30, 150  # work, as measured


class Stencil:
    """Jump j adds `steps[j]` to a point, at the rate `rates[j]`. One out of the box is lost."""

    def __init__(self, steps: Integers, rates: Floats) -> None:
        self.shape = shape = rates.shape[1:]
        self._given = steps, rates
        self._total = rates.sum(axis=0).ravel()
        self._fastest = float(self._total.max())
        inside = np.zeros_like(rates)
        for j, step in enumerate(steps.tolist()):
            spans = zip(step, shape, strict=True)
            part = tuple(slice(max(-k, 0), max(n - k, 0)) for k, n in spans)
            inside[j][part] = rates[j][part]
        inside = inside.reshape(len(steps), self._total.size)
        used = inside.any(axis=1)
        strides = np.cumprod((1, *shape[:0:-1]))[::-1]
        self._rates, self._shifts = inside[used], (steps @ strides)[used]

    @np.errstate(divide="ignore")
    def step(
        self, logs: Floats, h: float, backward: bool, deep: bool, work: Work
    ) -> tuple[Floats, float]:
        """log exp(hA) p, or if `backward` the same with the transpose; and its rounding."""
        jumps, top = self._fastest * h, float(logs.max())
        if not jumps or top == -math.inf:
            return logs, 0.0
        if not self._shifts.size:
            return logs - h * self._total.reshape(self.shape), 0.0
        if deep or jumps > _MOST_JUMPS:
            return self._in_logarithms(logs, h, backward, work)
        from eigenstep.chains.stencil_loops import series

        values = np.exp(logs - top).ravel()
        weights, shifts = (self._rates, self._shifts) if backward else (self._inflow, -self._shifts)
        cost = _PER_TERM + _PER_ENTRY * values.size * (2 + shifts.size)
        work.spend(jumps * cost, values.size)
        scale, terms = series(
            values, self._stay, weights, shifts, h, jumps, jumps + work.left / cost
        )
        work.spend((terms - jumps) * cost, values.size)
        return np.log(values).reshape(self.shape) + (top + (scale - jumps)), 4 * EPSILON * terms

    @np.errstate(all="ignore")
    def by_transform(
        self, logs: Floats, h: float, backward: bool, work: Work
    ) -> tuple[Floats, Floats] | None:
        """As `step`, with the logarithm of each entry's error. An entry with no digits is -inf.

        None unless this is a birth-death chain with so many jumps that it is the quicker way.
        """
        (steps, rates), top = self._given, float(logs.max())
        if steps.tolist() != [[1], [-1]] or self._fastest * h < _MANY_JUMPS or top == -math.inf:
            return None
        if logs.size > _WIDEST:
            return None
        from eigenstep.chains.laplace_loops import RULE, propagated

        work.spend(_PER_STATE * logs.size, logs.size)
        given = np.exp(logs - top)
        values, rounding = propagated(rates[0], rates[1], given, h, backward)
        # The generator is symmetric but for the factors √π, where π is in detailed balance.
        ratios = np.log(rates[0, :-1].clip(_TINY)) - np.log(rates[1, 1:].clip(_TINY))
        roots = np.append(0, np.cumsum(ratios)) / (-2 if backward else 2)
        scale = (scaled := logs - top - roots).max()
        errors = rounding + RULE * np.exp(roots + scale) * np.exp(scaled - scale).sum()
        is_known = values > _DIGITS * errors
        errors = np.where(is_known, errors, np.fmin((1 + _DIGITS) * errors, given.sum()))
        return np.log(np.where(is_known, values, 0)) + top, np.log(errors + _TINY) + top

    @cached_property
    def _stay(self) -> Floats:
        return np.asarray(self._fastest - self._total)

    @cached_property
    def _inflow(self) -> Floats:
        """The rates by the state that they lead to."""
        return np.array([np.roll(x, k) for x, k in zip(self._rates, self._shifts, strict=True)])

    def _in_logarithms(
        self, logs: Floats, h: float, backward: bool, work: Work
    ) -> tuple[Floats, float]:
        """The transpose is the generator of the reversed jumps, but for a multiple μ of 1."""
        kinds, sources = np.nonzero(self._rates)
        rates, targets = self._rates[kinds, sources], sources + self._shifts[kinds]
        if backward:
            sources, targets = targets, sources
        size = self._total.size
        leak = self._total - np.bincount(sources, rates, size)
        mu = max(-float(leak.min()), 0) * backward
        leaking = np.flatnonzero(leak + mu > 0)
        ends = np.append(sources, leaking), np.append(targets, np.full(leaking.size, size))
        graph, order = Graph(*ends, np.ones(size + 1, dtype=bool)).by_target()
        whole = np.logaddexp.reduce(logs.ravel())
        found = transient.solve(
            graph,
            np.append(logs - whole, -np.inf),
            np.append(rates, leak[leaking] + mu)[order],
            np.array([h]),
            np.arange(size),
            transient.Effort(work, _AIM, may_extrapolate=bool((np.abs(self._shifts) == 1).all())),
        )
        after = found.logs[0, :-1]
        rounding = float(found.drift[0] + found.blur[0] * max(1, -after.max()))
        return after.reshape(self.shape) + (whole + mu * h), rounding
