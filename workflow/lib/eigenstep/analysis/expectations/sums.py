"""Σ f p from the logarithms of the probabilities, for terms whose factors are beyond a float."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.analysis.expectations.observable import (
    LOG_LARGEST,
    LOG_NEGLIGIBLE_TERM,
    Observable,
    allowed,
)
from eigenstep.analysis.expectations.profile import Profile
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate
from eigenstep.solvers import relative
from eigenstep.solvers.closed_form import costs, exact
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.question import Question
from eigenstep.tolerances import EPSILON

_LOG_ERROR = 4 * EPSILON  # of the logarithm of a float
_MOST_TERMS = limits.EXACT_WORK // 10  # beyond this `master` is usually quicker
_AIM = 1e-11  # relative, for each probability: room for some cancellation


def summed(f: Observable, n: Floats, log_p: Floats, errors: Floats) -> tuple[float, float]:
    """The sum and its error, from bounds on the relative errors of p."""
    held = log_p > -np.inf
    if not held.any():
        return 0.0, 0.0
    signs, logs = f.logs(n[held])
    terms = np.exp(logs + log_p[held])
    if f.rate.is_opaque and terms[logs >= LOG_LARGEST].sum() > math.exp(LOG_NEGLIGIBLE_TERM):
        return math.inf, 0.0  # it has overflowed where it matters
    errors = errors[held] + rounding(np.where(signs == 0, 0, logs))
    # In logarithms, since a term that underflows can still have a large bound.
    bounds = np.exp(logs + log_p[held] + np.log(errors))
    return float(signs @ terms), float(bounds[signs != 0].sum())


def rounding(logs: Floats, each: float = _LOG_ERROR) -> Floats:
    """The error of logarithms that are right to `each` times max(1, |log|)."""
    return each * np.maximum(np.abs(logs), 1)


def checked(f: Observable, t: float, value: float, error: float) -> float:
    if not math.isfinite(value):
        raise AccuracyError(
            f"{f.name} has an expectation at t = {t:g} that is infinite or outside the range of a"
            " float. Scale the formula down, or ask for earlier times."
        )
    if not error <= allowed(value):
        raise AccuracyError(
            f"{f.name} has an expectation at t = {t:g} that is known only to within {error:.1e},"
            " since its terms cancel or rest on very small probabilities. Scale the formula down,"
            " or ask for its positive and negative parts apart."
        )
    return value


def log_probabilities(
    process: Process, times: Floats, n: Floats, initial: Mapping[int, float]
) -> Floats:
    return relative.log_probabilities(Question(process, times, n.astype(np.int64), initial))


def _bounded_logs(
    process: Process, times: Floats, n: Floats | Integers, initial: Mapping[int, float]
) -> tuple[Floats, Floats]:
    """log p by time and state, and the solver's bounds on the relative error of p."""
    question = Question(process, times, n.astype(np.int64), initial)
    if process.linear or (
        costs.has_closed_form(question)
        and (process.varies_continuously or costs.is_quicker(question))
    ):
        with contextlib.suppress(NoClosedForm):
            closed = exact.bounded_logs(question)
            return closed.logs, closed.errors
    found = relative.bounded_logs(question, _AIM)
    return found.logs, found.errors


def from_logs(
    profiles: Sequence[Profile], times: Floats, initial: Mapping[int, float], top: int
) -> Floats:
    """Over the states up to `top`, with a profile for each time."""
    found, name = profiles[0].found, profiles[0].f.name
    if top - found.low >= min(limits.TRUNCATION, limits.VALUES // times.size):
        raise AccuracyError(
            f"{name} has an expectation that may rest on very small probabilities at states up to"
            f" {top:.3g}, too many to hold. Ask for fewer or earlier times, or set max_state."
        )
    n = np.arange(found.low, top + 1.0)
    rows = zip(profiles, times, *_bounded_logs(found.process, times, n, initial), strict=True)
    return np.array([checked(each.f, t, *summed(each.f, n, *row)) for each, t, *row in rows])


def from_closed_form(
    profile: Profile, times: Floats, initial: Mapping[int, float]
) -> Floats | None:
    """For a linear process, if f is as good as constant outside a range, as n > 0 is."""
    f, found = profile.f, profile.found
    if not exact.takes(found.process) or f.rate.is_opaque or (far := profile.at_infinity) is None:
        return None
    rest = Profile(Observable(f.name, Rate(("subtract", f.rate.tree, far))), found)
    matter = np.flatnonzero(rest.logs > LOG_NEGLIGIBLE_TERM)
    if not matter.size or matter[-1] == rest.n.size - 1:
        return None
    # Far out the profile skips states, so all those between its neighbours are tried.
    low, high = rest.n[matter[0] - 1] + 1 if matter[0] else found.low, rest.n[matter[-1] + 1]
    question = Question(found.process, times, np.zeros(1, np.int64), initial)
    n = np.arange(low, high if high - low <= limits.TRUNCATION else low, dtype=float)
    whole = replace(question, states=n[rest.f.sizes(n) > LOG_NEGLIGIBLE_TERM].astype(np.int64))
    if 0 < whole.states.size * times.size <= limits.TRUNCATION and _is_quick(whole):
        questions = [whole]
    else:
        depth = max(rest.logs.max(), 0) - LOG_NEGLIGIBLE_TERM + 2
        if not (questions := costs.around_the_bulk(question, depth, low, high)):
            return None
    sums = [
        summed(rest.f, each.states.astype(float), *row)
        for each in questions
        for row in zip(*_bounded_logs(found.process, each.times, each.states, initial), strict=True)
    ]
    values, errors = np.array(sums).T
    values = (values + far).clip(*((0, 1) if f.is_condition else (-np.inf, np.inf)))
    return values if (errors <= allowed(values) / 2).all() else None


def _is_quick(question: Question) -> bool:
    if exact.work(question) > _MOST_TERMS or not costs.has_closed_form(question):
        return False
    return bool(question.process.linear) or costs.is_quicker(question)
