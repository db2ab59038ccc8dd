"""`spectral` for a linear process, whose half line is cut to a box.

The error is estimated from a second expansion that has a larger box, a larger basis and all of its
modes, and from the size of the terms that cancel. The closed form is never consulted.
"""

import math

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers.expansions import jacobi
from eigenstep.solvers.expansions.box import galerkin
from eigenstep.solvers.expansions.box.resolution import Scales, scales
from eigenstep.solvers.expansions.expansion import DISTRUST, highest_mode, summed
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import Settings

LARGEST_M = 1000
_LARGEST_CHECK = 1300  # leaves the second expansion a step up from the largest M
# Multiples of tol to aim at: finer if the first guess fails, then coarser, which cancels less.
_AIMS = (1e-1, 1e-4, 1e-8, 1e2, 1e4)
# The second expansion has this much more box and basis. Both errors fall exponentially, so that
# gains a digit or more at little cost.
_MORE_BOX, _MORE_BASIS, _EXTRA_BASIS = 1.1, 1.15, 3
_MOST_STRETCH, _SPARE_BASIS = 1.5, 5  # they cap the step up, which the guide then sizes
# It is sized for an error of at most the first, so that two poor sums cannot agree by chance, and
# of at least the others, past which more size only adds rounding.
_POOREST, _FINEST_BOX, _FINEST_BASIS = 1e-7, 1e-20, 1e-22


def eigenpairs(process: Process, settings: Settings) -> Modes:
    modes = galerkin.all_modes(process, int(settings["M"]), settings["Upsilon"])
    return modes.up_to(int(settings["K"]))


def eigenfunctions(modes: Modes, points: Floats) -> Floats:
    N0 = galerkin.index(require_hamiltonian(modes.process, "spectral"))
    x = np.minimum(points / modes.box, 1)
    with np.errstate(divide="ignore"):
        envelope = math.sqrt(2 * N0 / modes.box) * x ** (N0 - 0.5)
    return np.asarray(envelope * (modes.vectors @ jacobi.values(N0, modes.M, x * x)))


def evaluate(modes: Modes, question: Question) -> Estimate:
    terms = galerkin.mode_terms(modes, question)
    values, errors = terms.values(), np.full(question.shape, np.inf)
    M, Upsilon = _finer(modes, scales(question))
    if M <= _LARGEST_CHECK:
        check = galerkin.mode_terms(galerkin.all_modes(modes.process, M, Upsilon), question)
        with np.errstate(all="ignore"):
            errors = DISTRUST * np.abs(values - check.values())
            errors += np.maximum(terms.rounding, check.rounding)
    return summed(modes, question, values, errors)


def search(
    question: Question, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> tuple[Modes, Estimate]:
    """The first attempt that meets `tol`, or else the best."""
    guide = scales(question)
    attempts: dict[tuple[int, float], tuple[Modes, Estimate]] = {}
    for aim in _AIMS:
        box = Upsilon or guide.box(tol * aim)
        size = M or min(max(guide.basis(box, tol * aim), (K or 0) + 1), LARGEST_M)
        if (size, box) not in attempts:
            modes = galerkin.all_modes(question.process, size, box)
            modes = modes.up_to(_highest_mode(modes, question, tol) if K is None else K)
            attempts[size, box] = modes, evaluate(modes, question)
            if attempts[size, box][1].worst <= tol or size == LARGEST_M:
                break
    return min(attempts.values(), key=lambda attempt: attempt[1].worst)


@np.errstate(all="ignore")
def _highest_mode(modes: Modes, question: Question, tol: float) -> int:
    terms = galerkin.mode_terms(modes, question)
    weights = np.abs(terms.weights[question.times > 0] * terms.origin).max(axis=0, initial=0)
    return highest_mode(weights * np.abs(terms.integrals).max(axis=1), tol)


def _finer(modes: Modes, guide: Scales) -> tuple[int, float]:
    """M and Upsilon for the second expansion: a step up, but never poor and never wasteful."""
    Upsilon = max(_MORE_BOX * modes.box / 2, guide.box(_POOREST))
    Upsilon = min(Upsilon, _MORE_BOX * guide.box(_FINEST_BOX))
    # A wider box needs a larger basis in proportion; a far wider one is sized by the guide.
    step_up = _MORE_BASIS * modes.M * min(2 * Upsilon / modes.box, _MOST_STRETCH) + _EXTRA_BASIS
    M = max(step_up, guide.basis(Upsilon, _POOREST))
    return int(min(M, guide.basis(Upsilon, _FINEST_BASIS) + _SPARE_BASIS)), Upsilon


def blame(
    question: Question, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> str:
    """Set the fixed settings free, one more at a time, and see which was in the way."""
    for given, kept, cause in (
        (K, (M, None, Upsilon), "There are too few modes"),
        (M, (None, None, Upsilon), "The basis is of the wrong size"),
        (Upsilon, (None, None, None), "The box is of the wrong size"),
    ):
        if given is not None:
            modes, estimate = search(question, tol, *kept)
            if estimate.worst <= tol:
                return f"{cause}: use {modes.listed}, or leave the settings out."
    guide = scales(question)
    if (needed := guide.basis(guide.box(tol), tol)) > LARGEST_M:
        return (
            f"The basis would need M = {needed}, past the limit of {LARGEST_M}. Use method exact."
        )
    return (
        "Cancellation is to blame: the sum loses too many digits. Raise tol, or use method exact."
    )
