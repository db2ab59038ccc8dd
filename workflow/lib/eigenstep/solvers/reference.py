"""The values that a study's methods are compared with, never from the method that is compared.

Most methods are measured against the `reference`. The two that give it need a `second_opinion`,
which may cost far more than their answer did, and so covers only the times that are affordable.
"""

from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.solvers.closed_form import exact
from eigenstep.solvers.interface import Method, require_linear
from eigenstep.solvers.positive import uniformization
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.relative import has_closed_form
from eigenstep.solvers.stepping import master

_TOL = 1e-12
_VARYING_TOL = 1e-8  # where rates depend on time, `uniformization` could hardly afford _TOL
_EXACT_WORK = limits.EXACT_WORK // 10  # terms of the closed form, about a second, to check `master`
_WORK_PER_STATE = 10**4  # of `master`, in the units of `uniformization`, per state that it crosses
# A geometric tail falls to _TOL within this many of its scales, and a normal law within this many
# standard deviations, both sides together.
_TAIL_SCALES, _DEVIATIONS = 30, 15


def reference(question: Question) -> Estimate:
    """The closed form for a linear process, otherwise the master equation at a tight tolerance."""
    closed = has_closed_form(question)
    return (exact.METHOD if closed else master.METHOD).estimate(question, {"tol": _TOL})


def needs_second_opinion(question: Question, solver: str) -> bool:
    """Whether the `reference` would be the solver itself, or far dearer than it."""
    if solver == master.METHOD.name:
        return _times_in_closed_form(question) < question.times.size
    return solver == exact.METHOD.name


def second_opinion(question: Question, solver: str, work: float) -> Estimate:
    """By another method than `solver`, at the earliest times, with NaN at the others.

    `work` is in the units of `uniformization`, about 2 ns each.
    """
    if solver == exact.METHOD.name:
        return _earliest(master.METHOD, question, _times_by_master(question, work))
    if count := _times_in_closed_form(question):
        return _earliest(exact.METHOD, question, count)
    tol = _VARYING_TOL if question.process.depends_on_time else _TOL
    return uniformization.affordable(question, tol, work)


def _earliest(method: Method, question: Question, count: int) -> Estimate:
    values, errors = np.full((2, *question.shape), np.nan)
    if count:
        found = method.estimate(replace(question, times=question.times[:count]), {"tol": _TOL})
        values[:count], errors[:count] = found.values, found.errors
    return Estimate(values, errors, method.name)


def _times_in_closed_form(question: Question) -> int:
    if not question.process.linear:
        return 0
    return int(question.times.size * min(_EXACT_WORK / exact.work(question), 1))


@np.errstate(all="ignore")
def _times_by_master(question: Question, work: float) -> int:
    """For a linear process, whose moments tell how many states the window has to cross."""
    linear, t = require_linear(question.process, exact.METHOD.name), question.times
    growth, start = linear.mu1 - linear.mu2, max(question.initial)
    span = np.expm1(growth * t) / growth if growth else t
    mean, scale = start * np.exp(growth * t) + linear.immigration * span, linear.mu1 * span
    deviation = np.sqrt(np.maximum(mean, start) * (1 + 2 * scale))
    crossed = np.abs(mean - start) + start - min(question.initial)
    states = crossed + _TAIL_SCALES * scale + _DEVIATIONS * deviation
    return int(np.logical_and.accumulate(states * _WORK_PER_STATE <= work).sum())
