"""What the closed form and `master` would cost on a linear process, to choose between them.

The unit is that of `uniformization`, about 2 ns. The figures are fits to timings, good to a factor
of a few. They decide only which method is tried first, and how far a check goes.
"""

import math
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.inputs import Floats, Integers
from eigenstep.solvers.closed_form import exact, varying
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.question import Question

_TERM = 5  # of the sum over lineages
_SHORT = 5 * 10**7  # past this, `master` may be faster
_HOPELESS = 2 * 10**10  # by then `master` has all but surely reached its limit
_MOST_STATES = 2**23  # around the bulk, at all the times together
_SADDLE = 10**6  # one contour integral
_PANEL = 10**4  # of time, in the sum over arrivals
_CONTOUR_VALUE = 5000
_STATE = 10**4  # that the truncation of `master` crosses
_STEP, _STEP_STATE = 10**6, 10**4  # of `master` where rates vary; and more for each state held
# A geometric tail falls to 1e-12 within this many of its scales, and a normal law within this many
# standard deviations, both sides together.
_TAIL_SCALES, _DEVIATIONS = 30, 15


def has_closed_form(question: Question) -> bool:
    """Within the limits of work. The contour integral may still turn out to pass them."""
    if not exact.takes(question.process) or exact.work(question) > limits.EXACT_WORK:
        return False
    try:
        return bool(question.process.linear or varying.from_zero(question))
    except NoClosedForm:
        return False


def of_closed_form(question: Question) -> Floats:
    """Up to each of the times, for a question that `has_closed_form`."""
    each = np.full(question.times.size, _TERM * exact.work(question) / question.times.size)
    if not question.process.linear:
        found, n = varying.from_zero(question), question.states
        # One saddle point serves the states within a few √n of it.
        saddles = np.unique(np.floor(np.sqrt(n) / 2)).size + np.count_nonzero(n < 16)
        work = saddles * _SADDLE + _PANEL * found.stops + _CONTOUR_VALUE * n.size
        each = np.where(found.is_general, len(question.initial) * work, each)
    return np.cumsum(each)


@np.errstate(all="ignore")
def of_master(question: Question) -> Floats:
    """The same. The moments tell how many states its truncation has to cross."""
    start = max(question.initial)
    mean, scale, rows = _means(question, start)
    width = _TAIL_SCALES * scale + _DEVIATIONS * np.sqrt(np.maximum(mean, start) * (1 + 2 * scale))
    width += start - min(question.initial)
    work = _STATE * (np.cumsum(np.abs(np.diff(mean, prepend=start))) + np.maximum.accumulate(width))
    if not question.process.linear:
        work += np.cumsum(_STEP + _STEP_STATE * width)
    return np.nan_to_num(work[rows], nan=np.inf)


def is_quicker(question: Question) -> bool:
    """Whether the closed form beats `master`, for a question that `has_closed_form`."""
    work = of_closed_form(question)[-1]
    if question.process.linear:
        return bool(work < _SHORT or max(question.initial) == 0)
    general = varying.from_zero(question).is_general.any()
    return bool(work < of_master(question)[-1] or (work < _SHORT and not general))


def is_alone(question: Question) -> bool:
    """Whether any other method would only run into its limit of work."""
    return bool(question.process.linear) or bool(of_master(question)[-1] > _HOPELESS)


def of_arrivals(question: Question) -> float:
    """The sums over arrivals alone, at all the times, as the generating function needs them."""
    return float((_SADDLE + _PANEL * varying.from_zero(question).stops).sum())


@np.errstate(all="ignore")
def around_the_bulk(
    question: Question, depth: float, low: float = 0, high: float = math.inf
) -> list[Question]:
    """For each time, the counts from `low` to `high` but for a probability of 2 e^-depth.

    There are none unless the closed form at those counts is quicker than `master`. A count is a sum
    of independent families whose sizes have geometric tails, so Bernstein's inequality holds for
    it.
    """
    if not has_closed_form(question):
        return []
    (least, _, rows), (most, scale, _) = (
        _means(question, start(question.initial)) for start in (min, max)
    )
    spread, other = np.sqrt(2 * depth * most * (1 + 2 * scale)), of_master(question)[-1]
    lows = np.fmax((least - spread)[rows], low)
    highs = np.fmax(np.fmin((most + spread + depth * (1 + scale))[rows], high), lows)
    if (
        not (highs - lows).sum() < _MOST_STATES
        or other < _SADDLE * rows.size
        or highs.max() > limits.STATE
    ):
        return []
    questions = [
        replace(question, times=t, states=np.arange(int(first), int(last) + 1))
        for t, first, last in zip(question.times[:, None], lows, highs, strict=True)
    ]
    affordable = sum(map(exact.work, questions)) <= limits.EXACT_WORK
    return (
        questions
        if affordable and sum(of_closed_form(each)[-1] for each in questions) < other
        else []
    )


def _means(question: Question, start: int) -> tuple[Floats, Floats, Integers]:
    """The mean and Kendall's m along the way, and where the question's times are among them."""
    if linear := question.process.linear:
        r, t = linear.mu1 - linear.mu2, np.append(0, question.times)
        span = np.expm1(r * t) / r if r else t
        return (
            start * np.exp(r * t) + linear.immigration * span,
            linear.mu1 * span,
            np.arange(1, t.size),
        )
    found = varying.from_zero(question)
    g, m, w = (x.astype(float) for x in (found.along.g, found.along.m, found.along.w))
    return start * g + w, m, found.stops
