"""The closed form of a linear process, whose rates may change in time, and its error."""

import math
from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError, LimitError
from eigenstep.inputs import Floats
from eigenstep.processes.first_order import varying_linear
from eigenstep.processes.process import Linear, Process
from eigenstep.solvers.changes import require_few_changes
from eigenstep.solvers.closed_form import varying
from eigenstep.solvers.closed_form.lineages import at_constant_rates, log_from_state, roundings
from eigenstep.solvers.closed_form.varying import Bounded
from eigenstep.solvers.interface import Method
from eigenstep.solvers.question import Estimate, Question, from_logs
from eigenstep.solvers.settings import RTOL, TOL, Settings
from eigenstep.tolerances import EPSILON

_CHUNK = 2**13  # values at a time: bounds the memory and keeps it in cache
_WIDTH = 8  # times √n: the number of terms that count
_UNDERFLOW = -790.0  # a sum whose largest term is below this is zero in a float


class Exact(Method):
    name = "exact"
    settings = (TOL, RTOL)

    def require(self, process: Process, initial: Mapping[int, float], settings: Settings) -> None:
        if not takes(process):
            raise InputError(
                "method exact needs a linear process (birth h + b*n and death d*n, where h, b and d"
                " are numbers, schedules or formulas in t; no max_state and no longer jumps), but"
                f" this one has {process}. Use method auto or master."
            )

    def is_quick(self, linear: bool) -> bool:
        return linear

    def foresee(self, question: Question, settings: Settings) -> None:
        require_few_changes(question)
        _check_work(question)

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        """The closed form needs no tuning to meet `tol`, if rounding allows it at all."""
        found = bounded_logs(question, _UNDERFLOW)
        estimate = from_logs(found.logs, found.relative, self.name)
        np.add(estimate.errors, found.missed, out=estimate.errors)
        return estimate


def takes(process: Process) -> bool:
    return bool(process.linear or varying_linear(process))


def work(question: Question) -> float:
    """About how many terms of the sum over lineages matter, over all the values."""
    spread = np.sqrt(np.minimum(question.states, max(question.initial))).sum()
    return float(
        question.times.size * len(question.initial) * (question.states.size + _WIDTH * spread)
    )


def _check_work(question: Question) -> None:
    if work(question) > limits.EXACT_WORK:
        raise LimitError(
            f"exact: the closed form would take about {work(question):.1e} terms, past the limit of"
            f" {limits.EXACT_WORK:.0e}. Ask for fewer times or states at once, or use method"
            " master."
        )


@np.errstate(all="ignore")
def bounded_logs(question: Question, floor: float = -math.inf) -> Bounded:
    """Of shape (times, states), for a process that it `takes`. Below `floor`, only estimates."""
    _check_work(question)
    if not (linear := question.process.linear):
        return varying.from_zero(question).from_distribution(question, floor)
    logs = log_probabilities(linear, question, floor)
    growth = abs(linear.mu1 - linear.mu2) * question.times[:, None]
    relative = roundings(np.minimum(-logs, -floor), question.states.astype(float), growth)
    return Bounded(logs, np.multiply(relative, EPSILON, out=relative), np.zeros((1, 1)))


@np.errstate(all="ignore")
def log_probabilities(linear: Linear, question: Question, floor: float = -math.inf) -> Floats:
    """At constant rates, where log p is always right to a few roundings."""
    result = np.full(question.shape, -np.inf)
    flat, width = result.reshape(-1), question.states.size
    logs = at_constant_rates(linear, question.times)
    for first in range(width if question.times[0] == 0 else 0, flat.size, _CHUNK):
        rows, columns = np.divmod(np.arange(first, min(first + _CHUNK, flat.size)), width)
        chunk, n = flat[first : first + _CHUNK], question.states[columns].astype(float)
        for i, weight in question.initial.items():
            own = log_from_state(linear, logs[rows], np.full(n.size, float(i)), n, floor)
            np.logaddexp(chunk, math.log(weight) + own, out=chunk)
    if question.times[0] == 0:
        result[0] = np.log(question.at_start())
    return np.minimum(result, 0, out=result)


METHOD = Exact()
