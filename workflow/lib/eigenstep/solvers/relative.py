"""Probabilities to a relative error, however small, by whichever way is quickest."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from eigenstep import limits
from eigenstep.chains.uniformization.solution import DEEPEST
from eigenstep.chains.uniformization.transient import Effort
from eigenstep.chains.uniformization.work import OutOfWork, Work
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.solvers.closed_form import costs, exact
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.interface import BelowAFloat, Method, within
from eigenstep.solvers.master import method as master
from eigenstep.solvers.master.integration import integrate
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.uniformization import method as uniformization
from eigenstep.solvers.uniformization.projection import Logs, logs_of
from eigenstep.tolerances import ACCURACY, TIGHT_TOL

Result = TypeVar("Result")

_QUICK = 3 * 10**8  # work that is not worth a run of `master` to save


@np.errstate(all="ignore")
def log_probabilities(question: Question) -> Floats:
    """Of shape (times, states); -inf only where p is exactly 0."""
    if (linear := question.process.linear) and costs.has_closed_form(question):
        return exact.log_probabilities(linear, question)
    ways = {exact.METHOD: _logs_in_closed_form, master.METHOD: _logs_by_master}
    return _by_first(question, lambda way: ways.get(way, _logs_by_positive_terms)(question))


def estimate(question: Question, rtol: float, tol: float = 1) -> Estimate:
    """Each value is within `rtol` of itself and within `tol`, or AccuracyError is raised."""

    def by(way: Method) -> Estimate:
        if way is uniformization.METHOD:
            found = uniformization.as_estimate(bounded_logs(question, min(rtol, tol)))
        else:
            found = way.estimate(question, {"tol": TIGHT_TOL})
        return within(found, question, {"rtol": rtol, "tol": tol})

    return _by_first(question, by)


def _by_first(question: Question, solve: Callable[[Method], Result]) -> Result:
    """By the first method that is accurate enough."""
    *earlier, last = _methods(question)
    for method in earlier:
        try:
            return solve(method)
        except BelowAFloat:
            raise
        except (AccuracyError, NoClosedForm):
            continue
    return solve(last)


def _methods(question: Question) -> list[Method]:
    """Where rates vary continuously `master` is far quicker than positive terms.

    It serves if no value is tiny.
    """
    stepping: list[Method] = [master.METHOD] * question.process.varies_continuously
    if not costs.has_closed_form(question):
        return [*stepping, uniformization.METHOD]
    if costs.is_alone(question):
        return [exact.METHOD]
    if costs.is_quicker(question):
        return [exact.METHOD, *stepping, uniformization.METHOD]
    if stepping:
        return [master.METHOD, exact.METHOD, uniformization.METHOD]
    return [uniformization.METHOD, exact.METHOD]


def _logs_in_closed_form(question: Question) -> Floats:
    found = exact.bounded_logs(question)
    return _if_accurate(found.logs, found.errors)


def _logs_by_master(question: Question) -> Floats:
    found = master.METHOD.estimate(question, {"tol": TIGHT_TOL})
    errors = np.where(found.errors > 0, found.errors / found.values, 0)
    return _if_accurate(np.log(found.values), np.where(errors < 1e-6, errors, np.inf))


def _logs_by_positive_terms(question: Question) -> Floats:
    found = bounded_logs(question, ACCURACY)
    if (np.isfinite(found.logs) & (found.logs < DEEPEST / 10)).any():
        raise AccuracyError(f"log p is below {DEEPEST / 10:g}. Ask for earlier times.")
    return _if_accurate(found.logs, found.errors)


def _if_accurate(logs: Floats, errors: Floats) -> Floats:
    if not (excess := (errors / np.clip(-logs, 1, 1e308)).max()) <= ACCURACY:
        raise AccuracyError(
            f"log p cannot be had to {ACCURACY:g}: rounding may add up to {excess:.1e} of it."
            " Ask for earlier times, or for fewer at once."
        )
    return logs


def bounded_logs(question: Question, aim: float) -> Logs:
    """By positive terms, aiming at the relative error `aim`. They say what they reached."""
    if question.process.is_one_step:
        return logs_of(
            question, Effort(Work(limits.UNIFORMIZATION_WORK), aim, may_extrapolate=True)
        )
    with contextlib.suppress(OutOfWork):
        return logs_of(question, Effort(Work(_QUICK), aim, may_extrapolate=False))
    if found := _without_oscillation(question, aim):
        return found
    return logs_of(question, Effort(Work(limits.UNIFORMIZATION_WORK), aim, may_extrapolate=False))


def _without_oscillation(question: Question, aim: float) -> Logs | None:
    """Longer jumps can go round in a cycle, which powers of the resolvent would average out.

    `master` would see that where the probability is highest, so the two are compared there.
    """
    peaks, heights, bounds = np.zeros((3, question.times.size))
    try:
        for block in integrate(question.process, question.initial, question.times, TIGHT_TOL):
            peaks[block.rows] = block.low + block.values.argmax(axis=1)
            heights[block.rows], bounds[block.rows] = block.values.max(axis=1), block.error
    except AccuracyError:
        return None
    effort = Effort(Work(limits.UNIFORMIZATION_WORK), aim, may_extrapolate=True)
    states = np.union1d(question.states, peaks.astype(np.int64))
    found = logs_of(replace(question, states=states), effort)
    at_peaks = np.exp(found.logs[np.arange(peaks.size), states.searchsorted(peaks)])
    if (np.abs(at_peaks - heights) > bounds + aim * heights).any():
        return None
    columns = states.searchsorted(question.states)
    logs, relative, missed = (
        table[:, columns] for table in (found.logs, found.relative, found.log_missed)
    )
    return Logs(logs, relative, missed, found.extrapolated)
