"""The error of a sum over the modes of the box, and the choice of M, K and Upsilon.

The error is estimated from a second expansion that has a larger box, a larger basis and all of its
modes, and from the size of the terms that cancel. Where their rounding is what stands in the way,
both sums are done again in decimals. The closed form is never consulted.
"""

import contextlib
import itertools
import math
import os
from collections.abc import Iterator

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers.expansions import jacobi
from eigenstep.solvers.expansions.box import extended, galerkin
from eigenstep.solvers.expansions.box.resolution import Scales, narrow_box, scales
from eigenstep.solvers.expansions.expansion import DISTRUST, highest_mode, summed
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.expansions.precise.series import ROUNDINGS, Series
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import Settings
from eigenstep.tolerances import DEFAULT_TOL, EPSILON
from eigenstep.version import RECOMPUTING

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
_TOO_NOISY, _HOPELESS = 1e2, 1e6  # rounding over tol, that no finer aim removes, and no coarser one
# In decimals, the boxes of the two expansions are sized for these multiples of tol.
_BOX_AIM, _CHECK_AIM = 1e-1, 1e-4
# The first basis is this share of the guide's, which is ample. Trials needed from 0.25 to 0.6.
_LEAN, _STEP_UP, _MOST_STEPS = 0.6, 1.2, 5
_FINEST_TOL = 4e-15  # below this, the rounding of the result is in the way
# These releases summed in floats, and their archives hold the rounding errors of that.
_FLOATS_ONLY = ("0.1.0", "0.2.0")


def eigenpairs(process: Process, settings: Settings) -> Modes:
    modes = galerkin.all_modes(process, int(settings["M"]), settings["Upsilon"])
    return modes.up_to(int(settings["K"]))


def eigenfunctions(modes: Modes, points: Floats) -> Floats:
    N0 = galerkin.index(require_hamiltonian(modes.process, "spectral"))
    x = np.minimum(points / modes.box, 1)
    with np.errstate(divide="ignore"):
        envelope = math.sqrt(2 * N0 / modes.box) * x ** (N0 - 0.5)
    return np.asarray(envelope * (modes.vectors @ jacobi.values(N0, modes.M, x * x)))


def evaluate(modes: Modes, question: Question, tol: float) -> Estimate:
    """In floats, unless their rounding is what keeps the error above `tol`."""
    estimate, rounding = _in_floats(modes, question)
    if estimate.worst > tol and not rounding < estimate.worst / 10 and _may_refine(tol):
        with contextlib.suppress(extended.Unaffordable):
            return _in_decimals(modes, extended.mode_terms(modes, question), question, tol)
    return estimate


def search(
    question: Question, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> tuple[Modes, Estimate]:
    """The first attempt that meets `tol`, or else the best."""
    attempts = []
    for attempt in itertools.chain(
        _attempts_in_floats(question, tol, M, K, Upsilon),
        _attempts_in_decimals(question, tol, M, K, Upsilon),
    ):
        if attempt[1].worst <= tol:
            return attempt
        attempts.append(attempt)
    return min(attempts, key=lambda attempt: attempt[1].worst)


def _attempts_in_floats(
    question: Question, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> Iterator[tuple[Modes, Estimate]]:
    guide, tried, rounding = scales(question), set(), 0.0
    for aim in _AIMS:
        if aim < 1 and rounding > _TOO_NOISY * tol:
            continue
        box = Upsilon or guide.box(tol * aim)
        size = M or min(max(guide.basis(box, tol * aim), (K or 0) + 1), LARGEST_M)
        if (size, box) not in tried:
            tried.add((size, box))
            modes = galerkin.all_modes(question.process, size, box)
            modes = modes.up_to(_highest_mode(modes, question, tol) if K is None else K)
            estimate, rounding = _in_floats(modes, question)
            yield modes, estimate
            if size == LARGEST_M or not rounding < _HOPELESS * tol:
                return


def _attempts_in_decimals(
    question: Question, tol: float, M: int | None, K: int | None, Upsilon: float | None
) -> Iterator[tuple[Modes, Estimate]]:
    if not _may_refine(tol) or not question.times[-1]:
        return
    box, first = Upsilon or narrow_box(question, _BOX_AIM * tol), question.times[question.times > 0]
    size, worst = M or max(_lean_basis(question, box, tol), (K or 0) + 1), math.inf
    with contextlib.suppress(extended.Unaffordable):
        for _ in range(1 if M else _MOST_STEPS):
            if size > LARGEST_M:
                return
            modes = galerkin.all_modes(question.process, size, box)
            terms = extended.mode_terms(modes, question)
            needed = highest_mode(terms.sizes(first[0]), tol)
            modes = modes.up_to(needed if K is None else K)
            estimate = _in_decimals(modes, terms, question, tol)
            yield modes, estimate
            if 0.5 < estimate.worst / worst < 2:  # the basis is not what is in the way
                return
            size, worst = math.ceil(_STEP_UP * size) + _EXTRA_BASIS, estimate.worst


def _may_refine(tol: float) -> bool:
    return tol >= _FINEST_TOL and os.environ.get(RECOMPUTING) not in _FLOATS_ONLY


def _in_floats(modes: Modes, question: Question) -> tuple[Estimate, float]:
    """Also the most that rounding adds to its error."""
    terms = galerkin.mode_terms(modes, question)
    values, errors, rounding = terms.values(), np.full(question.shape, np.inf), math.inf
    M, Upsilon = _finer(modes, scales(question))
    if M <= _LARGEST_CHECK:
        check = galerkin.mode_terms(galerkin.all_modes(modes.process, M, Upsilon), question)
        with np.errstate(all="ignore"):
            noise = np.maximum(terms.rounding, check.rounding)
            errors = DISTRUST * np.abs(values - check.values()) + noise
        rounding = float(noise[question.times > 0].max(initial=0))
    return summed(modes, question, values, errors), rounding


@np.errstate(all="ignore")
def _in_decimals(modes: Modes, terms: Series, question: Question, tol: float) -> Estimate:
    """The second expansion needs no wider box than its own aim does, however wide the first is."""
    aim = _CHECK_AIM * min(tol, DEFAULT_TOL)
    Upsilon = narrow_box(question, aim)
    step_up = _STEP_UP * modes.M * min(2 * Upsilon / modes.box, _MOST_STRETCH) + _EXTRA_BASIS
    ample = int(_MOST_STRETCH * scales(question).basis(Upsilon, aim))
    M = max(min(math.ceil(step_up), ample), _lean_basis(question, Upsilon, aim))
    if M > _LARGEST_CHECK:
        raise extended.Unaffordable
    check = extended.mode_terms(galerkin.all_modes(modes.process, M, Upsilon), question)
    values = terms.up_to(modes.K).values(question.times)
    rounding = EPSILON * ROUNDINGS * (1 + np.abs(terms.limit) + np.abs(values))
    errors = DISTRUST * np.abs(values - check.values(question.times)) + rounding + aim
    return summed(modes, question, values, errors)


def _lean_basis(question: Question, Upsilon: float, tol: float) -> int:
    return math.ceil(_LEAN * scales(question).basis(Upsilon, _BOX_AIM * tol)) + _SPARE_BASIS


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
    if tol < _FINEST_TOL * 4:
        return "Rounding and cancellation in floats are to blame. Raise tol."
    if (needed := _lean_basis(question, narrow_box(question, tol), tol)) > LARGEST_M:
        return (
            f"The basis would need M = {needed}, past the limit of {LARGEST_M}. Use method exact."
        )
    return (
        "Cancellation is to blame: the sum loses more digits than the limit of work allows for. It"
        " grows with N0, the states and the start, and at short times. Use method exact."
    )
