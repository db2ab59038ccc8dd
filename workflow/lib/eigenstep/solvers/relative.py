"""Probabilities to a relative error, however small, by whichever way is quickest."""

import contextlib
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.chains.uniformization.solution import DEEPEST
from eigenstep.chains.uniformization.transient import Effort
from eigenstep.chains.uniformization.work import OutOfWork, Work
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import variables
from eigenstep.solvers.closed_form import costs, exact
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.interface import Method, within
from eigenstep.solvers.master import method as master
from eigenstep.solvers.master.integration import integrate
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.uniformization.method import as_estimate
from eigenstep.solvers.uniformization.projection import Logs, logs_of
from eigenstep.tolerances import ACCURACY, TIGHT_TOL

_QUICK = 3 * 10**8  # work that is not worth a run of `master` to save


@np.errstate(all="ignore")
def log_probabilities(question: Question) -> Floats:
    """Of shape (times, states); -inf only where p is exactly 0."""
    for method in _shortcuts(question):
        with contextlib.suppress(AccuracyError, NoClosedForm):
            if (logs := _logs_by(method, question)) is not None:
                return logs
    found = bounded_logs(question, ACCURACY)
    if (np.isfinite(found.logs) & (found.logs < DEEPEST / 10)).any():
        raise AccuracyError(f"log p is below {DEEPEST / 10:g}. Ask for earlier times.")
    if not (excess := (found.errors / np.maximum(-found.logs, 1)).max()) <= ACCURACY:
        raise AccuracyError(
            f"log p cannot be had to {ACCURACY:g}: rounding may add up to {excess:.1e} of it."
            " Ask for earlier times, or for fewer at once."
        )
    return found.logs


def estimate(question: Question, rtol: float, tol: float = 1) -> Estimate:
    """Each value is within `rtol` of itself and within `tol`, or AccuracyError is raised."""
    settings = {"rtol": rtol, "tol": tol}
    for method in _shortcuts(question):
        if method is exact.METHOD and question.process.linear:
            return method.solve(question, settings)
        with contextlib.suppress(AccuracyError, NoClosedForm):
            return within(method.estimate(question, {"tol": TIGHT_TOL}), question, settings)
    return within(as_estimate(bounded_logs(question, min(rtol, tol))), question, settings)


def _shortcuts(question: Question) -> list[Method]:
    """Where rates vary continuously `master` is far quicker than positive terms.

    It serves if no value is tiny.
    """
    varies = any("t" in variables(rate.tree) for _, rate in question.process.channels)
    stepping: list[Method] = [master.METHOD] if varies else []
    if not costs.has_closed_form(question):
        return stepping
    first = not varies or costs.is_quicker(question)
    return [exact.METHOD, *stepping] if first else [*stepping, exact.METHOD]


def _logs_by(method: Method, question: Question) -> Floats | None:
    """None unless they are right to ACCURACY."""
    if linear := question.process.linear:
        return exact.log_probabilities(linear, question)
    if method is exact.METHOD:
        found = exact.bounded_logs(question)
        return found.logs if found.is_within(ACCURACY).all() else None
    stepped = method.estimate(question, {"tol": TIGHT_TOL})
    logs = np.log(stepped.values)
    allowed = ACCURACY * stepped.values * np.clip(-logs, 1, 700)
    return logs if (stepped.errors <= allowed).all() else None


def bounded_logs(question: Question, aim: float) -> Logs:
    """By positive terms, aiming at the relative error `aim`. They say what they reached."""
    if question.process.is_one_step:
        return logs_of(question, Effort(Work(limits.POSITIVE_WORK), aim, may_extrapolate=True))
    with contextlib.suppress(OutOfWork):
        return logs_of(question, Effort(Work(_QUICK), aim, may_extrapolate=False))
    if found := _without_oscillation(question, aim):
        return found
    return logs_of(question, Effort(Work(limits.POSITIVE_WORK), aim, may_extrapolate=False))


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
    effort = Effort(Work(limits.POSITIVE_WORK), aim, may_extrapolate=True)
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
