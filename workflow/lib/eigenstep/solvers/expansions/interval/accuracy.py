"""The error of a sum over modes, and the choice of M and K.

The sum is compared with a second expansion that has a larger basis, every mode that counts, and
enough decimal digits for rounding not to matter. So the difference shows the basis, the modes left
out and cancellation alike. Where cancellation spoils the floats, the sum is redone in decimals too.
"""

import contextlib
from dataclasses import dataclass

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions.expansion import DISTRUST, highest_mode, summed
from eigenstep.solvers.expansions.interval import budget, eigenproblem
from eigenstep.solvers.expansions.interval.projections import projections
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.expansions.precise.decimals import floats, precision
from eigenstep.solvers.expansions.precise.series import (
    ROUNDINGS,
    Projections,
    Series,
    initial_factors,
    series,
)
from eigenstep.solvers.question import Estimate, Question
from eigenstep.tolerances import EPSILON

_POOREST = 1e-7  # the second is sized for this error, so that two poor sums cannot agree by chance
_GOOD_ENOUGH = 1e-13  # an error that decimals could hardly lower
_NUDGE = 1e-7  # of θ, to find how much Q_i(θ) magnifies its error; far above rounding
_PAST_L = 20  # states; the first guess takes those further out to be empty at short times
_MOST_ATTEMPTS = 8  # by then the basis is five times the first guess


@dataclass(frozen=True)
class _Check:
    """The second expansion."""

    rates: Quadratic
    cost: budget.Budget
    found: Projections
    series: Series
    values: Floats


def evaluate(modes: Modes, question: Question) -> Estimate:
    return _judged(modes, question, _check(question, modes.M))


def search(question: Question, tol: float, M: int | None, K: int | None) -> tuple[Modes, Estimate]:
    """The first attempt that meets `tol`, or else the best."""
    rates, attempts = eigenproblem.constants(question.process), []
    size = M or max(_first_basis(rates, question, tol), (K or 0) + 1)
    for _ in range(1 if M else _MOST_ATTEMPTS):
        check = _check(question, size)
        needed = highest_mode(check.series.sizes(_first_time(question)), tol)
        modes = eigenproblem.all_modes(question.process, size).up_to(needed if K is None else K)
        attempts.append((modes, _judged(modes, question, check)))
        reached = attempts[-1][1].worst <= max(tol, _GOOD_ENOUGH, 2 * _rounding(rates))
        if reached or (K is not None and K < needed and len(attempts) > 1):
            break
        size = budget.finer(size)
    return min(attempts, key=lambda attempt: attempt[1].worst)


def blame(question: Question, tol: float, M: int | None, K: int | None) -> str:
    """Set the fixed settings free, one more at a time, and see which was in the way."""
    for given, kept, cause in (
        (K, M, "There are too few modes"),
        (M, None, "The basis is too small"),
    ):
        if given is not None:
            with contextlib.suppress(AccuracyError):
                modes, estimate = search(question, tol, kept, None)
                if estimate.worst <= tol:
                    return f"{cause}: use {modes.listed}, or leave the settings out."
    rates = eigenproblem.constants(question.process)
    if tol < max(_GOOD_ENOUGH, 2 * _rounding(rates)):
        return "Rounding and cancellation in floats are to blame. Raise tol."
    return budget.cause(rates, max(question.initial))


def _check(question: Question, M: int) -> _Check:
    rates = eigenproblem.constants(question.process)
    size = max(budget.finer(M), _first_basis(rates, question, _POOREST))
    cost = budget.budget(rates, size, _first_time(question), max(question.initial))
    with precision(cost.digits):
        found = projections(rates, question, size)
        pairs = eigenproblem.precise_modes(rates, size, cost.modes)
        terms = series(rates, question.initial, found, *pairs)
        return _Check(rates, cost, found, terms, terms.values(question.times))


@np.errstate(all="ignore")
def _judged(modes: Modes, question: Question, check: _Check) -> Estimate:
    rates, later = check.rates, question.times > 0
    with precision(check.cost.digits):
        terms = series(rates, question.initial, check.found, modes.eigenvalues, modes.vectors)
        values = terms.values(question.times)
        worst = np.abs(values - check.values)[later].max(initial=0)
        if not (
            DISTRUST * worst <= _GOOD_ENOUGH or _noise(modes, question, check) < worst < np.inf
        ):
            pairs = eigenproblem.precise_modes(rates, modes.M, min(modes.K + 1, check.cost.modes))
            values = series(rates, question.initial, check.found, *pairs).values(question.times)
    errors = DISTRUST * np.abs(values - check.values) + _rounding(rates)
    return summed(modes, question, values, errors + _haste(modes, question, check)[:, None])


def _noise(modes: Modes, question: Question, check: _Check) -> float:
    """The most that floats can be to blame for: each eigenpair is off by about M² roundings."""
    theta, M = modes.eigenvalues, modes.M
    nudged = theta + _NUDGE * (np.abs(theta) + float(check.rates.mu1))
    factors, moved = (initial_factors(check.rates, x, question.initial) for x in (theta, nudged))
    sizes = (1 + np.abs(factors) + np.abs(moved - factors) / _NUDGE) @ np.exp(
        theta * _first_time(question)
    )
    origin, overlaps = floats(check.found.origin[:M]), floats(check.found.overlaps[:, :M])
    return float(EPSILON * M * M * sizes * np.abs(origin).sum() * np.abs(overlaps).max())


def _haste(modes: Modes, question: Question, check: _Check) -> Floats:
    """By time, the error from a slowest rate that the basis does not resolve.

    A basis can only overestimate that rate. If both do so by far, they agree that the mode has
    decayed while it has not.
    """
    k = 1 if check.rates.a and check.rates.b else 0
    slowest = modes if modes.K >= k else eigenproblem.all_modes(question.process, modes.M)
    coarse, fine = -slowest.eigenvalues[k], -float(check.series.theta[k])
    resolved = DISTRUST * abs(coarse - fine) < fine
    return np.zeros(question.times.size) if resolved else np.minimum(abs(fine) * question.times, 1)


def _rounding(rates: Quadratic) -> float:
    """The roundings of the rates add L more to those of the sum: a slow rate is like e^-L."""
    return EPSILON * (ROUNDINGS + float(rates.L))


def _first_time(question: Question) -> float:
    """At t = 0 no sum is needed, so a question about that alone is sized for a late time."""
    later = question.times[question.times > 0]
    return float(later[0]) if later.size else 1 / float(eigenproblem.constants(question.process).D)


def _first_basis(rates: Quadratic, question: Question, tol: float) -> int:
    start = max(question.initial)
    top = min(int(question.states[-1]), start + float(rates.L) + _PAST_L)
    return budget.first_basis(rates, _first_time(question), start, top, tol)
