"""The paper's expansion in a basis that converges fast, with deaths and any initial state.

The error is estimated from a second expansion that has a larger box, a larger basis and all of its
modes, and from the size of the terms that cancel. The closed form is never consulted.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers import galerkin, jacobi
from eigenstep.solvers.interface import Estimate, Modes, Question, expansion
from eigenstep.solvers.methods import METHODS, require_hamiltonian
from eigenstep.solvers.resolution import Scales, scales

_LARGEST_M = METHODS["spectral"].largest_M
_AIMS = (
    1e-1,
    1e-4,
    1e-8,
    1e2,
    1e4,
)  # times tol: finer if the first guess fails, then cheaper in digits


@dataclass(frozen=True)
class _Attempt:
    modes: Modes
    estimate: Estimate
    rounding: float
    tail: float  # what the modes beyond K add


def eigenpairs(process: Process, M: int, K: int, Upsilon: float) -> Modes:
    return galerkin.all_modes(process, M, Upsilon).up_to(K)


def eigenfunctions(modes: Modes, points: Floats) -> Floats:
    """φ_k(y), with ∫ φ² dy = 1."""
    N0 = require_hamiltonian(modes.process, "spectral").N0
    x = np.minimum(points / modes.box, 1)
    with np.errstate(divide="ignore"):
        envelope = math.sqrt(2 * N0 / modes.box) * x ** (N0 - 0.5)
    return np.asarray(envelope * (modes.vectors @ jacobi.values(N0, modes.M, x * x)))


def evaluate(modes: Modes, question: Question) -> Estimate:
    return _checked(modes, question)[0]


def choose(
    question: Question,
    tol: float,
    M: int | None = None,
    K: int | None = None,
    Upsilon: float | None = None,
) -> tuple[Modes, Estimate]:
    """Pick the settings left out so that the estimated error is within `tol`."""
    guide = scales(question)
    attempts: dict[tuple[int, float], _Attempt] = {}
    for aim in _AIMS:
        box = Upsilon or guide.box(tol * aim)
        size = M or min(max(guide.basis(box, tol * aim), (K or 0) + 1), _LARGEST_M)
        if (size, box) not in attempts:
            attempt = attempts[size, box] = _attempt(question, tol, size, K, box)
            if attempt.estimate.worst <= tol:
                return attempt.modes, attempt.estimate
            if size == _LARGEST_M and not M:
                break
    best = min(attempts.values(), key=lambda attempt: attempt.estimate.worst)
    settings = ", ".join(f"{name} = {value:.4g}" for name, value in best.modes.settings.items())
    raise AccuracyError(
        f"spectral cannot reach tol = {tol:g}: its error is about {best.estimate.worst:.1e} at {settings}. "
        + _blame(best, guide, tol, M, K, Upsilon)
    )


def _attempt(question: Question, tol: float, M: int, K: int | None, Upsilon: float) -> _Attempt:
    modes = galerkin.all_modes(question.process, M, Upsilon)
    terms = galerkin.mode_terms(modes, question)
    later = question.times > 0
    with np.errstate(all="ignore"):
        sizes = np.abs(terms.weights[later] * terms.origin).max(axis=0, initial=0) * np.abs(
            terms.integrals
        ).max(axis=1)
        if K is None:
            K = max(int(np.count_nonzero(~(np.cumsum(sizes[::-1]) <= tol / 100))) - 1, 0)
        tail = np.abs(terms.values() - terms.values(K + 1))[later].max(initial=0)
    estimate, rounding = _checked(modes.up_to(K), question)
    return _Attempt(modes.up_to(K), estimate, rounding, float(tail))


def _checked(modes: Modes, question: Question) -> tuple[Estimate, float]:
    """The estimate, and the largest part of an error that is rounding."""
    terms = galerkin.mode_terms(modes, question)
    values, rounding = terms.values(), terms.rounding
    M, Upsilon = _finer(modes, scales(question))
    errors = np.full(question.shape, np.inf)
    if M <= 1.3 * _LARGEST_M:
        check = galerkin.mode_terms(galerkin.all_modes(modes.process, M, Upsilon), question)
        with np.errstate(all="ignore"):
            rounding = np.maximum(rounding, check.rounding)
            errors = 4 * np.abs(values - check.values()) + rounding
    return expansion(modes, question, values, errors), float(
        rounding[question.times > 0].max(initial=0)
    )


def _finer(modes: Modes, guide: Scales) -> tuple[int, float]:
    """M and Upsilon for the second expansion: a step up, but never poor and never wasteful."""
    Upsilon = min(max(1.1 * modes.box / 2, guide.box(1e-7)), 1.1 * guide.box(1e-20))
    step_up = 1.15 * modes.M * min(2 * Upsilon / modes.box, 1.5) + 3
    return int(
        min(max(step_up, guide.basis(Upsilon, 1e-7)), guide.basis(Upsilon, 1e-22) + 5)
    ), Upsilon


def _blame(
    best: _Attempt, guide: Scales, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> str:
    worst, box = best.estimate.worst, best.modes.box / 2
    needed = guide.basis(box, tol)
    if Upsilon and Upsilon < 0.7 * guide.box(worst):
        return f"The box is too small: use Upsilon = {guide.box(tol / 10):.3g}, or leave it out."
    if K is not None and best.tail > max(worst / 20, best.rounding):
        return "There are too few modes: raise K, or leave it out."
    if not best.rounding < worst / 100:
        return "Cancellation is to blame: the sum loses too many digits. Raise tol, or use method exact."
    if Upsilon and Upsilon < guide.box(tol) and best.modes.M >= guide.basis(box, worst / 10):
        return f"The box is too small: use Upsilon = {guide.box(tol / 10):.3g}, or leave it out."
    if needed > _LARGEST_M:
        return (
            f"The basis would need M = {needed}, past the limit of {_LARGEST_M}. Use method exact."
        )
    if M and M < guide.basis(box, tol / 1e4):
        return f"The basis is too small: use M = {guide.basis(box, tol / 1e4)}, or leave it out."
    return (
        "Cancellation is to blame: the sum loses too many digits. Raise tol, or use method exact."
    )
