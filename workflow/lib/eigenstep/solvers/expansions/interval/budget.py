"""First guesses at the basis, and bounds on the modes and the digits that a sum needs."""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.processes.quadratic import Quadratic
from eigenstep.solvers.expansions.interval import eigenproblem
from eigenstep.solvers.expansions.interval.eigenproblem import SPARE_DIGITS
from eigenstep.solvers.expansions.precise import beta
from eigenstep.solvers.expansions.precise.decimals import precision
from eigenstep.solvers.expansions.precise.series import log_growth

_LEFT_OUT = -20  # log10 of a term that is left out
_LARGEST_M = 1300  # leaves the second expansion a step up from the largest M that can be asked for
# The second expansion has this much more basis. The error falls faster than exponentially in M.
_MORE_BASIS, _EXTRA_BASIS = 1.2, 4
_SPARE_BASIS = 6


@dataclass(frozen=True)
class Budget:
    modes: int
    digits: int


def first_basis(rates: Quadratic, t: float, start: int, top: float, tol: float) -> int:
    """M for times from t, and states up to `top`. Only the error estimate judges it."""
    L, sigma = float(rates.L), float(rates.sigma)
    depth = -math.log(min(max(tol, 1e-16), 1e-2)) + L / 4 + start
    # The coefficients of the gauge factor fall like exp(-2m²/σ), and mode m decays like
    # exp(-D m² t). However short the time, P_j needs little more than its own degree.
    gauge = math.sqrt(sigma / 2 * depth)
    sharp = min(math.sqrt(depth / max(float(rates.D) * t, 1e-100)), top + gauge)
    return math.ceil(max(gauge, sharp) + start / 2 + _SPARE_BASIS)


def finer(M: int) -> int:
    return int(_MORE_BASIS * M) + _EXTRA_BASIS


@np.errstate(all="ignore")
def budget(rates: Quadratic, M: int, t: float, start: int) -> Budget:
    """For times from t, or else an error that names what makes the sum too costly.

    The term k is at most exp(θ_k t) |Q(θ_k)| times the norms of e_m(0) and of the overlaps.
    """
    lost, climb = eigenproblem.lost_digits(rates), log_growth(rates, np.zeros(1), start).item()
    if M <= _LARGEST_M and lost + climb <= limits.DIGITS:
        with precision(SPARE_DIGITS):
            energies = eigenproblem.rough_modes(eigenproblem.matrix(rates, M)).energies
            origin = beta.at_origin(beta.position(eigenproblem.exponents(rates), M))
            norms = lost + np.abs(origin).sum().adjusted() + 1
        # The two slowest rates may be mere rounding here, so they count as zero.
        speeds = float(rates.D) * np.append([0, 0], energies[2:])
        sizes = norms + log_growth(rates, speeds, start) - speeds * t / math.log(10)
        modes = int(np.flatnonzero(sizes > _LEFT_OUT)[-1]) + 1
        digits = SPARE_DIGITS + math.ceil(sizes.max())
        if digits <= limits.DIGITS and M * modes * digits <= limits.DIGIT_WORK:
            return Budget(modes, digits)
    raise AccuracyError(
        f"spectral cannot afford the digits that its sum loses. {cause(rates, start)}"
    )


def cause(rates: Quadratic, start: int) -> str:
    """Of a sum that loses too many digits."""
    L = float(rates.L)
    if start > max(L, _SPARE_BASIS):
        return (
            f"The start is too high: from {start}, above L = {L:.4g}, cancellation grows with each"
            " state. Start lower, or use method master."
        )
    return (
        f"Cancellation is to blame: it grows with L = mu1/(c + λ), here {L:.4g}, and at short"
        " times. Use method master."
    )
