"""The values that a study's methods are compared with, never from the method that is compared.

Most methods are measured against the `reference`. The two that give it need a `second_opinion`,
which may cost far more than their answer did, and so covers only the times that are affordable.
"""

import contextlib
from dataclasses import replace

import numpy as np

from eigenstep.solvers.closed_form import costs, exact
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.interface import Method
from eigenstep.solvers.master import method as master
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.uniformization import method as uniformization
from eigenstep.tolerances import TIGHT_TOL

_VARYING_TOL = 1e-8  # where rates depend on time, `uniformization` could hardly afford TIGHT_TOL
_EXACT_WORK = 5 * 10**8  # of the closed form, about a second, to check `master`


def reference(question: Question) -> Estimate:
    """The closed form for a linear process, otherwise the master equation at a tight tolerance."""
    if costs.has_closed_form(question) and (question.process.linear or costs.is_quicker(question)):
        with contextlib.suppress(NoClosedForm):
            return exact.METHOD.estimate(question, {"tol": TIGHT_TOL})
    return master.METHOD.estimate(question, {"tol": TIGHT_TOL})


def needs_second_opinion(question: Question, solver: str) -> bool:
    """Whether the `reference` would be the solver itself, or far dearer than it."""
    if solver == master.METHOD.name:
        return not question.process.linear or _times_in_closed_form(question) < question.times.size
    return solver == exact.METHOD.name


def second_opinion(question: Question, solver: str, work: float) -> Estimate:
    """By another method than `solver`, at the earliest times, with NaN at the others.

    `work` is in the units of `uniformization`, about 2 ns each.
    """
    if solver == exact.METHOD.name:
        count = int((costs.of_master(question) <= work).sum())
    else:
        count = _times_in_closed_form(question)
    method: Method = master.METHOD if solver == exact.METHOD.name else exact.METHOD
    try:
        found = _earliest(method, question, count)
    except NoClosedForm:
        found, count = _earliest(method, question, 0), 0
    if count == question.times.size or (
        question.process.linear and (count or method is master.METHOD)
    ):
        return found
    tol = _VARYING_TOL if question.process.depends_on_time else TIGHT_TOL
    other = uniformization.affordable(question, tol, work)
    return found if count > np.isfinite(other.values[:, 0]).sum() else other


def _earliest(method: Method, question: Question, count: int) -> Estimate:
    values, errors = np.full((2, *question.shape), np.nan)
    if count:
        found = method.estimate(replace(question, times=question.times[:count]), {"tol": TIGHT_TOL})
        values[:count], errors[:count] = found.values, found.errors
    return Estimate(values, errors, method.name)


def _times_in_closed_form(question: Question) -> int:
    if not (question.process.linear or costs.has_closed_form(question)):
        return 0
    return int((costs.of_closed_form(question) <= _EXACT_WORK).sum())
