"""The closed form under birth h(t) + b(t) n and death d(t) n.

If h/b is constant, or b = 0, the law is that of constant rates with Kendall's ingredients.
Otherwise it is a contour integral of the generating function.
"""

import functools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.first_order import varying_linear
from eigenstep.processes.process import Linear, Process
from eigenstep.solvers.closed_form import contour
from eigenstep.solvers.closed_form.arrivals import arrivals
from eigenstep.solvers.closed_form.kendall import MISSED, Kendall, kendall, resolved
from eigenstep.solvers.closed_form.lineages import Lineages, log_from_state, roundings
from eigenstep.solvers.closed_form.panels import NoClosedForm, Panels, panels
from eigenstep.solvers.question import Question
from eigenstep.tolerances import EPSILON

_CHUNK = 2**13  # values at a time
_FEWEST = 1e-250  # immigrants on average, for the contour integral


@dataclass(frozen=True)
class Bounded:
    """log p. The error of p is at most `relative` times itself, plus `missed`."""

    logs: Floats
    relative: Floats
    missed: Floats

    @property
    @np.errstate(all="ignore")
    def errors(self) -> Floats:
        """Relative to p, in all."""
        return self.relative + np.where(self.missed > 0, self.missed / np.exp(self.logs), 0)

    def is_within(self, accuracy: float) -> np.typing.NDArray[np.bool_]:
        """Where log p is right to that, times the larger of 1 and its size."""
        return self.errors <= accuracy * np.clip(-self.logs, 1, 1e300)


@dataclass(frozen=True)
class Intervals:
    """Some intervals of time, each from one of `firsts` up to one of `stops` among the panels."""

    panels: Panels
    firsts: Integers
    stops: Integers
    kendall: Kendall

    @cached_property
    @np.errstate(all="ignore")
    def _lineages(self) -> Lineages:
        return self.kendall.lineages()

    @cached_property
    def is_general(self) -> np.typing.NDArray[np.bool_]:
        """Which of them need the contour integral."""
        return np.isnan(self.kendall.N0) & (self.kendall.w > _FEWEST)

    @cached_property
    def along(self) -> Kendall:
        """From the start of the first panel to that of each, and to the end of the last."""
        every = np.arange(self.panels.ends.size + 1)
        return kendall(self.panels, 0 * every, every)

    def law(self, row: int, start: int, nearest: float) -> contour.Law:
        """For z up to exp(-nearest) times the radius of convergence."""
        found = arrivals(self.panels[self.firsts[row] : self.stops[row]], nearest)
        g, m, q = (float(part[row]) for part in (self.kendall.g, self.kendall.m, self.kendall.q))
        if start and 0 < self.kendall.q[row] < _FEWEST:
            raise NoClosedForm("exact: the chance of a death is below a float. Use method master.")
        return contour.Law(found, start, g, m, q)

    @np.errstate(all="ignore")
    def log_probabilities(
        self, rows: Integers, starts: Floats, n: Floats, floor: float = -math.inf
    ) -> Bounded:
        """Of going from each start to each n over the interval in each row.

        Values below `floor` are only estimated.
        """
        logs, relative = np.empty((2, n.size))
        general, N0 = self.is_general[rows], np.nan_to_num(self.kendall.N0, posinf=np.inf)[rows]
        for size in np.unique(N0[~general]).tolist():
            linear = Linear(0, 0, 1) if size == math.inf else Linear(1, 0, size)
            alike = np.flatnonzero(~general & (N0 == size))
            for part in np.array_split(alike, 1 + alike.size // _CHUNK):
                lineages = self._lineages[rows[part]]
                logs[part] = log_from_state(linear, lineages, starts[part], n[part], floor)
                # A relative change of the mean moves log p by about (n - mean)/(1 + m).
                depth = np.where(logs[part] > -np.inf, -logs[part], 0).clip(0)
                count = n[part] * lineages.success.value
                # Near the mode, most of the depth is only the width of the law.
                excess = np.maximum(depth - np.log1p(count) / 2, np.minimum(depth, 1))
                relative[part] = self.kendall.relative[rows[part]] * (
                    np.sqrt(2 * excess * count) + 2 * depth + 1
                )
                relative[part] += EPSILON * roundings(
                    depth, count * excess / np.maximum(depth, 1e-300), 0
                )
        budget, order = contour.Budget(), np.flatnonzero(general)
        order = order[np.lexsort((n[order], starts[order], rows[order]))]
        breaks = np.flatnonzero(np.diff(rows[order]) + np.abs(np.diff(starts[order]))) + 1
        for part in np.split(order, breaks) if order.size else ():
            row = int(rows[part[0]])
            law = self.law(row, int(starts[part[0]]), 0.5 / (1 + n[part[-1]]))
            logs[part], rounding, spread = contour.log_probabilities(law, n[part], floor, budget)
            relative[part] = rounding + spread * (
                self.kendall.relative[row] + law.arrivals.relative
            )
        dropped = np.isnan(self.kendall.N0) & ~self.is_general
        missed = np.maximum(self.kendall.missed, MISSED * dropped)[rows]
        return Bounded(np.minimum(logs, 0), relative, missed)

    @np.errstate(all="ignore")
    def from_distribution(self, question: Question, floor: float) -> Bounded:
        """For intervals that lead from 0 to its times."""
        shape, states, initial = question.shape, question.states, question.initial
        rows, n = np.repeat(np.arange(shape[0]), shape[1]), np.tile(states.astype(float), shape[0])
        logs, relative = np.full(n.size, -np.inf), np.zeros(n.size)
        for start, weight in initial.items():
            found = self.log_probabilities(rows, np.full(n.size, float(start)), n, floor)
            total = np.logaddexp(logs, own := math.log(weight) + found.logs)
            shares = (np.nan_to_num(np.exp(part - total)) for part in (logs, own))
            logs, relative = total, next(shares) * relative + next(shares) * found.relative
        return Bounded(*(x.reshape(shape) for x in (np.minimum(logs, 0), relative, found.missed)))


@np.errstate(all="ignore")
def between(process: Process, early: Floats, late: Floats) -> Intervals:
    """From each of the `early` times to the matching `late` one."""
    if not (found := varying_linear(process)):
        raise NoClosedForm("exact: the rates are not linear in n. Use method master.")
    sampled = resolved(panels(found, np.union1d(early, late)))
    firsts, stops = (sampled.ends.searchsorted(times, "right") for times in (early, late))
    return Intervals(sampled, firsts, stops, kendall(sampled, firsts, stops))


def from_zero(question: Question) -> Intervals:
    """Up to each of its times."""
    found = _from_zero(question.process, question.times.tobytes())
    if isinstance(found, str):
        raise NoClosedForm(found)
    return found


@functools.lru_cache(maxsize=1)  # the choice of a method and the method share it
def _from_zero(process: Process, packed: bytes) -> Intervals | str:
    times = np.frombuffer(packed)
    try:
        return between(process, 0 * times, times)
    except NoClosedForm as error:
        return str(error)
