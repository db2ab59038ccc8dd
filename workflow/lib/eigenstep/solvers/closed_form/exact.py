"""The closed form of a linear process, and its error."""

import math
from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import LimitError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers.closed_form.lineages import at_constant_rates, log_from_state
from eigenstep.solvers.interface import Method, require_linear
from eigenstep.solvers.question import EPSILON, Estimate, Question, from_logs
from eigenstep.solvers.settings import RTOL, TOL, Settings

_CHUNK = 2**13  # values at a time: bounds the memory and keeps it in cache
_WIDTH = 8  # times √n: the number of terms that count
_UNDERFLOW = -790.0  # a sum whose largest term is below this is zero in a float

# Counts of roundings, each with a margin of a few over what comparison with mpmath shows.
_IN_THE_MEAN = 24  # of forming m and the chances of survival from the rates
_PER_E_FOLD = 2  # r and rt are each rounded once, and e^(rt) magnifies that by rt
_IN_THE_SUM = 64  # of the Stirling terms, and of adding up the neighbours of the largest term
_IN_THE_LOG = 16  # log p is a sum of this many parts of about its own size
_MOST_GROWTH = 60  # e-folds; by then e^(-|r|t) has dropped out, or p is charged by its depth


class Exact(Method):
    name = "exact"
    settings = (TOL, RTOL)

    def require(self, process: Process, initial: Mapping[int, float], settings: Settings) -> None:
        require_linear(process, self.name)

    def is_quick(self, linear: bool) -> bool:
        return True

    def foresee(self, question: Question, settings: Settings) -> None:
        _check_work(question)

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        """The closed form needs no tuning to meet `tol`, if rounding allows it at all."""
        logs = log_probabilities(question, floor=_UNDERFLOW)
        roundings = roundings_of(question, np.minimum(-logs, -_UNDERFLOW))
        return from_logs(logs, np.multiply(roundings, EPSILON, out=roundings), self.name)


def roundings_of(question: Question, depth: Floats) -> Floats:
    """The relative error of a value with log p = -depth, in units of one rounding."""
    linear = require_linear(question.process, Exact.name)
    with np.errstate(over="ignore"):
        growth = np.minimum(abs(linear.mu1 - linear.mu2) * question.times, _MOST_GROWTH)[:, None]
    # A relative change ε of the mean moves log p by ε (n - mean), which is about ε √(depth n).
    roundings = np.sqrt(depth * (question.states + 1.0))
    roundings *= _IN_THE_MEAN + _PER_E_FOLD * growth
    roundings += _IN_THE_SUM + _IN_THE_LOG * depth
    return roundings


def work(question: Question) -> float:
    """About how many terms of the sum matter, over all the values."""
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


def log_probabilities(question: Question, floor: float = -math.inf) -> Floats:
    """log p, of shape (times, states). Values below `floor` are only estimated."""
    linear = require_linear(question.process, Exact.name)
    _check_work(question)
    result = np.full(question.shape, -np.inf)
    flat, width = result.reshape(-1), question.states.size
    with np.errstate(all="ignore"):
        logs = at_constant_rates(linear, question.times)
        for first in range(width if question.times[0] == 0 else 0, flat.size, _CHUNK):
            rows, columns = np.divmod(np.arange(first, min(first + _CHUNK, flat.size)), width)
            chunk, n = flat[first : first + _CHUNK], question.states[columns].astype(float)
            for i, weight in question.initial.items():
                np.logaddexp(
                    chunk,
                    math.log(weight) + log_from_state(linear, logs[rows], i, n, floor),
                    out=chunk,
                )
        if question.times[0] == 0:
            result[0] = np.log(question.at_start())
    return np.minimum(result, 0, out=result)


METHOD = Exact()
