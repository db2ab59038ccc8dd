"""The exact log-likelihood of counts: a term for each step of a series, or each row of cells."""

from collections.abc import Mapping

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.stationary import log_stationary
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.first_order import varying_linear
from eigenstep.processes.process import Process, examined
from eigenstep.processes.stopping import held_until
from eigenstep.solvers import relative
from eigenstep.solvers.closed_form import varying
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.interface import check_process
from eigenstep.solvers.question import Question
from eigenstep.solvers.uniformization.transitions import Batch, Transitions
from eigenstep.tolerances import ACCURACY

_MOST_STARTS = 64  # from which the rates are checked; the others lie between them
SAME_SPAN = 2.0**36  # durations within one part in so many count as one
_SMALL_COUNTS = 300  # below this, uniformization is quicker than a contour integral


class Likelihood:
    noise = 1e-13  # the share by which two computations of it may differ

    def __init__(self, counts: Counts, initial: Mapping[int, float]) -> None:
        """Snapshots start from `initial` at t = 0."""
        self.counts, self.initial = counts, initial
        self.entries = np.arange(counts.n.size) if counts.snapshots else counts.later
        later = self.entries
        self._all = Transitions(
            counts.n[later - 1], counts.n[later], counts.t[later - 1], counts.t[later]
        )
        self._distinct: dict[bool, tuple[Transitions, Integers, Batch]] = {}

    def _steps(self, is_timed: bool) -> tuple[Transitions, Integers, Batch]:
        """The steps that differ, and which of them each entry is."""
        if is_timed not in self._distinct:
            every = self._all
            since, span = every.t0 * is_timed, every.t1 - every.t0
            # Even steps, such as those of 0.1, differ by the rounding of their ends.
            mantissa, exponent = np.frexp(span)
            keys = [every.start, every.end, since, np.round(mantissa * SAME_SPAN), exponent]
            order = np.lexsort(keys)
            is_new = np.append(True, np.diff(np.array(keys)[:, order]).any(axis=0))[: order.size]
            index = np.empty_like(order)
            index[order] = np.cumsum(is_new) - 1
            steps = every[order[is_new]]
            self._distinct[is_timed] = steps, index, Batch(steps)
        return self._distinct[is_timed]

    def __call__(self, process: Process, rough: bool = False, least: float = -np.inf) -> float:
        """A `rough` value that is below `least` may be no more than a guess."""
        return float(self.terms(process, rough, least) @ self.counts.cells[self.entries])

    def terms(self, process: Process, rough: bool = False, least: float = -np.inf) -> Floats:
        """log p for each of the `entries`.

        A search can use `rough` ones. They skip the checks of the process and of the truncation.
        """
        n = self.counts.n
        process = examined(process, (n.min(), n.max()))
        if self.counts.snapshots:
            return self._of_cells(process, rough)
        if process.depends_on_time and self.counts.t.min() < 0:
            raise InputError(
                f"data: {self.counts.rows[int(self.counts.t.argmin())]} has t ="
                f" {self.counts.t.min():g}, but time in the rates starts at 0. Shift the times."
            )
        steps, index, batch = self._steps(process.depends_on_time)
        return _of_steps(process, steps, batch, rough, least)[index]

    def _of_cells(self, process: Process, rough: bool) -> Floats:
        t, n = self.counts.t, self.counts.n
        check_process(process, self.initial)
        terms, settled = np.empty(n.size), np.isinf(t)
        if settled.any():
            states, columns = np.unique(n[settled], return_inverse=True)
            terms[settled] = log_stationary(process, self.initial, states, rough)[columns]
        if not settled.all():
            terms[~settled] = _at(process, self.initial, t[~settled], n[~settled])
        return terms

    def impossible(self, process: Process) -> str | None:
        """The first row that the process cannot produce, in words."""
        rows = self.entries[self.terms(process) == -np.inf]
        return self.described(int(rows[0])) if rows.size else None

    def described(self, i: int) -> str:
        """One of the `entries`, in words."""
        counts = self.counts
        if counts.snapshots:
            return f"{counts.rows[i]}, which has n = {counts.n[i]} at t = {counts.t[i]:g}"
        return (
            f"{counts.rows[i]}, where n goes from {counts.n[i - 1]} at t = {counts.t[i - 1]:g} to"
            f" {counts.n[i]} at t = {counts.t[i]:g}"
        )


def _of_steps(
    process: Process, steps: Transitions, batch: Batch, rough: bool, least: float
) -> Floats:
    top = np.inf if process.max_state is None else process.max_state
    allowed = np.maximum(steps.start, steps.end) <= top
    if not rough and (starts := np.unique(steps.start[allowed])).size:
        sample = np.append(starts[:: 1 + starts.size // _MOST_STARTS], starts[-1])
        check_process(process, dict.fromkeys(sample.tolist(), 1.0))
    closed = _in_closed_form(process, steps)
    terms = np.where(
        allowed, batch.logs(process, rough, least) if closed is None else closed, -np.inf
    )
    if rough and (terms == -np.inf).any():  # the sum is known, and rough terms are lower bounds
        return np.where(np.isnan(terms), -np.inf, terms)
    if not (waiting := np.flatnonzero(np.isnan(terms))).size:
        return terms
    since = steps.t0[waiting] * process.depends_on_time
    keys = np.stack([steps.start[waiting], since, steps.t1[waiting] - steps.t0[waiting]])
    _, groups = np.unique(keys, axis=1, return_inverse=True)
    for group in range(groups.max() + 1):
        terms[waiting[groups == group]] = _from_one_start(process, steps[waiting[groups == group]])
    return terms


def _in_closed_form(process: Process, steps: Transitions) -> Floats | None:
    """For linear rates that change in time. NaN where it is not accurate enough."""
    if not (steps.start.size and varying_linear(process)):
        return None
    pairs, rows = np.unique([steps.t0, steps.t1], axis=1, return_inverse=True)
    try:
        intervals = varying.between(process, *pairs)
        if intervals.is_general.any() and max(steps.start.max(), steps.end.max()) < _SMALL_COUNTS:
            return None
        found = intervals.log_probabilities(
            rows, steps.start.astype(float), steps.end.astype(float)
        )
    except NoClosedForm:
        return None
    return np.where(found.is_within(ACCURACY), found.logs, np.nan)


def _at(process: Process, initial: Mapping[int, float], t: Floats, n: Integers) -> Floats:
    """For each pair of a time and a state."""
    times, rows = np.unique(t, return_inverse=True)
    states, columns = np.unique(n, return_inverse=True)
    return relative.log_probabilities(Question(process, times, states, initial))[rows, columns]


def _from_one_start(process: Process, steps: Transitions) -> Floats:
    start = {int(steps.start[0]): 1.0}
    if process.depends_on_time:
        return _at(held_until(process, float(steps.t0[0])), start, steps.t1, steps.end)
    return _at(process, start, steps.t1 - steps.t0, steps.end)
