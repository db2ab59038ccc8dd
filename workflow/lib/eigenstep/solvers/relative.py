"""Probabilities to a relative error, however small, by whichever way is quickest."""

import contextlib
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import variables
from eigenstep.solvers.closed_form import exact
from eigenstep.solvers.interface import within
from eigenstep.solvers.positive.constant import Means
from eigenstep.solvers.positive.course import DEEPEST
from eigenstep.solvers.positive.uniformization import as_estimate
from eigenstep.solvers.positive.widening import Logs, logs_of
from eigenstep.solvers.positive.work import OutOfWork, Work
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.stepping import master
from eigenstep.solvers.stepping.march import march

LOG_ACCURACY = 1e-9  # times max(1, |log p|)
_QUICK = 3 * 10**8  # work that is not worth a run of `master` to save
_TIGHT = 1e-12  # what `master` aims at, where it has to serve


def has_closed_form(question: Question) -> bool:
    return bool(question.process.linear) and exact.work(question) <= limits.EXACT_WORK


@np.errstate(all="ignore")
def log_probabilities(question: Question) -> Floats:
    """Of shape (times, states); -inf only where p is exactly 0."""
    if has_closed_form(question):
        return exact.log_probabilities(question)
    if stepped := _stepped(question):
        logs = np.log(stepped.values)
        if (stepped.errors <= LOG_ACCURACY * stepped.values * np.clip(-logs, 1, 700)).all():
            return logs
    found = bounded_logs(question, LOG_ACCURACY)
    if (np.isfinite(found.logs) & (found.logs < DEEPEST / 10)).any():
        raise AccuracyError(f"log p is below {DEEPEST / 10:g}. Ask for earlier times.")
    if not (excess := (found.errors / np.maximum(-found.logs, 1)).max()) <= LOG_ACCURACY:
        raise AccuracyError(
            f"log p cannot be had to {LOG_ACCURACY:g}: rounding may add up to {excess:.1e} of it."
            " Ask for earlier times, or for fewer at once."
        )
    return found.logs


def estimate(question: Question, rtol: float, tol: float = 1) -> Estimate:
    """Each value is within `rtol` of itself and within `tol`, or AccuracyError is raised."""
    settings = {"rtol": rtol, "tol": tol}
    if has_closed_form(question):
        return exact.METHOD.solve(question, settings)
    if stepped := _stepped(question):
        with contextlib.suppress(AccuracyError):
            return within(stepped, question, settings)
    return within(as_estimate(bounded_logs(question, min(rtol, tol))), question, settings)


def _stepped(question: Question) -> Estimate | None:
    """Where rates vary continuously `master` is far quicker, and serves if no value is tiny."""
    if any("t" in variables(rate.tree) for _, rate in question.process.channels):
        with contextlib.suppress(AccuracyError):
            return master.METHOD.estimate(question, {"tol": _TIGHT})
    return None


def bounded_logs(question: Question, aim: float) -> Logs:
    """By positive terms, aiming at the relative error `aim`. They say what they reached."""
    if question.process.is_one_step:
        return logs_of(question, Means(Work(limits.POSITIVE_WORK), aim, may_extrapolate=True))
    with contextlib.suppress(OutOfWork):
        return logs_of(question, Means(Work(_QUICK), aim, may_extrapolate=False))
    if found := _without_oscillation(question, aim):
        return found
    return logs_of(question, Means(Work(limits.POSITIVE_WORK), aim, may_extrapolate=False))


def _without_oscillation(question: Question, aim: float) -> Logs | None:
    """Longer jumps can go round in a cycle, which powers of the resolvent would average out.

    `master` would see that where the probability is highest, so the two are compared there.
    """
    peaks, heights, bounds = np.zeros((3, question.times.size))
    try:
        for block in march(question.process, question.initial, question.times, _TIGHT):
            peaks[block.rows] = block.low + block.values.argmax(axis=1)
            heights[block.rows], bounds[block.rows] = block.values.max(axis=1), block.error
    except AccuracyError:
        return None
    means = Means(Work(limits.POSITIVE_WORK), aim, may_extrapolate=True)
    states = np.union1d(question.states, peaks.astype(np.int64))
    found = logs_of(replace(question, states=states), means)
    at_peaks = np.exp(found.logs[np.arange(peaks.size), states.searchsorted(peaks)])
    if (np.abs(at_peaks - heights) > bounds + aim * heights).any():
        return None
    columns = states.searchsorted(question.states)
    logs, relative, missed = (
        table[:, columns] for table in (found.logs, found.relative, found.log_missed)
    )
    return Logs(logs, relative, missed, found.extrapolated)
