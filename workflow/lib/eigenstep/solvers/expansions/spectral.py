"""The paper's expansion in a basis that converges fast, with deaths and any initial state.

The error is estimated from a second expansion that has a larger box, a larger basis and all of its
modes, and from the size of the terms that cancel. The closed form is never consulted.
"""

import math

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers.expansions import galerkin, jacobi
from eigenstep.solvers.expansions.resolution import Scales, scales
from eigenstep.solvers.interface import Estimate, Modes, Question, expansion
from eigenstep.solvers.methods import METHODS, require_hamiltonian

_LARGEST_M = METHODS["spectral"].largest_M
# Multiples of tol to aim at: finer if the first guess fails, then coarser, which cancels less.
_AIMS = (1e-1, 1e-4, 1e-8, 1e2, 1e4)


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
    terms = galerkin.mode_terms(modes, question)
    values, errors = terms.values(), np.full(question.shape, np.inf)
    M, Upsilon = _finer(modes, scales(question))
    if M <= 1.3 * _LARGEST_M:
        check = galerkin.mode_terms(galerkin.all_modes(modes.process, M, Upsilon), question)
        with np.errstate(all="ignore"):
            errors = 4 * np.abs(values - check.values()) + np.maximum(
                terms.rounding, check.rounding
            )
    return expansion(modes, question, values, errors)


def choose(
    question: Question,
    tol: float,
    M: int | None = None,
    K: int | None = None,
    Upsilon: float | None = None,
) -> tuple[Modes, Estimate]:
    """Pick the settings left out so that the estimated error is within `tol`."""
    modes, estimate = _search(question, tol, M, K, Upsilon)
    if estimate.worst <= tol:
        return modes, estimate
    raise AccuracyError(
        f"spectral cannot reach tol = {tol:g}: its error is about {estimate.worst:.1e} at "
        f"{_listed(modes)}. {_blame(question, tol, M, K, Upsilon)}"
    )


def _search(
    question: Question, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> tuple[Modes, Estimate]:
    """The first attempt that meets `tol`, or else the best."""
    guide = scales(question)
    attempts: dict[tuple[int, float], tuple[Modes, Estimate]] = {}
    for aim in _AIMS:
        box = Upsilon or guide.box(tol * aim)
        size = M or min(max(guide.basis(box, tol * aim), (K or 0) + 1), _LARGEST_M)
        if (size, box) not in attempts:
            modes = galerkin.all_modes(question.process, size, box)
            modes = modes.up_to(_highest_mode(modes, question, tol) if K is None else K)
            attempts[size, box] = modes, evaluate(modes, question)
            if attempts[size, box][1].worst <= tol or size == _LARGEST_M:
                break
    return min(attempts.values(), key=lambda attempt: attempt[1].worst)


@np.errstate(all="ignore")
def _highest_mode(modes: Modes, question: Question, tol: float) -> int:
    """The K beyond which the terms add up to a hundredth of `tol`."""
    terms = galerkin.mode_terms(modes, question)
    weights = np.abs(terms.weights[question.times > 0] * terms.origin).max(axis=0, initial=0)
    tails = np.cumsum((weights * np.abs(terms.integrals).max(axis=1))[::-1])
    return max(int(np.count_nonzero(~(tails <= tol / 100))) - 1, 0)


def _finer(modes: Modes, guide: Scales) -> tuple[int, float]:
    """M and Upsilon for the second expansion: a step up, but never poor and never wasteful."""
    Upsilon = min(max(1.1 * modes.box / 2, guide.box(1e-7)), 1.1 * guide.box(1e-20))
    step_up = 1.15 * modes.M * min(2 * Upsilon / modes.box, 1.5) + 3
    return int(
        min(max(step_up, guide.basis(Upsilon, 1e-7)), guide.basis(Upsilon, 1e-22) + 5)
    ), Upsilon


def _blame(
    question: Question, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> str:
    """Set the fixed settings free, one more at a time, and see which was in the way."""
    for given, kept, cause in (
        (K, (M, None, Upsilon), "There are too few modes"),
        (M, (None, None, Upsilon), "The basis is of the wrong size"),
        (Upsilon, (None, None, None), "The box is of the wrong size"),
    ):
        if given is not None:
            modes, estimate = _search(question, tol, *kept)
            if estimate.worst <= tol:
                return f"{cause}: use {_listed(modes)}, or leave the settings out."
    guide = scales(question)
    if (needed := guide.basis(guide.box(tol), tol)) > _LARGEST_M:
        return (
            f"The basis would need M = {needed}, past the limit of {_LARGEST_M}. Use method exact."
        )
    return (
        "Cancellation is to blame: the sum loses too many digits. Raise tol, or use method exact."
    )


def _listed(modes: Modes) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in modes.settings.items())
