"""First guesses at the box and the basis that `spectral` needs.

Their constants are fitted by trial. Only the error estimate judges them, so a poor guess costs
time and never accuracy.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.solvers.expansions.box.galerkin import index
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.question import Question

_TIMES = 12  # of those asked, and of the times τ in each half of one


@dataclass(frozen=True)
class Scales:
    """How fast things fall off in ψ = mu1 y²/2."""

    mu1: float
    reach: float  # the weight of a path that gets as far as ψ, by the last time
    sharpness: float  # the propagator from the origin, at the first time
    gauge: float
    powers: float  # of ψ, in front of those exponentials

    def depth(self, tol: float) -> float:
        """How many e-folds bring ψ^powers e^-ψ below `tol`."""
        return float(special.gammainccinv(self.powers + 1, min(max(tol, 1e-30), 1e-2)))

    def box(self, tol: float) -> float:
        """Upsilon. With early and late times, a box that holds the whole gauge needs less basis."""
        boxes = (self.depth(tol) / rate for rate in (self.reach, min(self.reach, self.gauge)))
        tight, wide = (math.sqrt(psi / 2) / math.sqrt(self.mu1) for psi in boxes)
        return wide if 1.5 * self.basis(wide, tol) < self.basis(tight, tol) else tight

    def basis(self, Upsilon: float, tol: float) -> int:
        """M. The polynomial coefficients of exp(-A s) fall like exp(-m²/A)."""
        psi, depth = 2 * self.mu1 * Upsilon * Upsilon, self.depth(tol)
        smooth = self.gauge * psi * depth
        # What is left of the gauge at the wall is a jump, which only time smooths.
        jump = self.sharpness * psi * max(depth - self.gauge * psi, 0)
        return math.ceil(min(math.sqrt(max(smooth, jump)) + self.powers / 2 + 6, 1e9))


def scales(question: Question) -> Scales:
    """From the classical paths of H: an oscillator of frequency |mu1 - mu2|/2, in units of mu1."""
    linear = require_hamiltonian(question.process, "spectral")
    ratio = linear.mu2 / linear.mu1
    frequency = max(abs(1 - ratio), 1e-9)
    later = question.times[question.times > 0].tolist() or [1 / linear.mu1]
    first, last = (min(max(linear.mu1 * t, 1e-50), 1e50) for t in (later[0], later[-1]))

    def width(t: float) -> float:
        return frequency / 2 / math.tanh(frequency * t / 2)

    # The gauge factor at the end of a path acts like this much more time.
    extra = abs(math.log(max(ratio, 1e-300))) / frequency if frequency > 1e-9 else 1.0
    turn = min(last, (last + extra) / 2)
    powers = index(linear) + int(question.states[-1]) + max(question.initial)
    return Scales(
        linear.mu1, width(turn) + width(last - turn + extra), width(first), (1 + ratio) / 2, powers
    )


@np.errstate(all="ignore")
def narrow_box(question: Question, tol: float) -> float:
    """Upsilon, such that the paths which touch the wall add less than `tol` to any value asked.

    `Scales.box` keeps that share of each value, which at a large N0 or a late time takes a far
    wider box. Here Chernoff's bound is taken on ψ being at the wall at some time τ, with an
    exponent v, and on a count of at most j after that, with an exponent u.
    """
    linear = require_hamiltonian(question.process, "spectral")
    r, start, top = 1 - linear.mu2 / linear.mu1, max(question.initial), int(question.states[-1])
    later = np.clip(linear.mu1 * question.times[question.times > 0], 1e-50, 1e50)
    near = later.searchsorted(np.geomspace(later[0], later[-1], _TIMES)).clip(max=later.size - 1)
    t = later[np.unique(near)]
    ends = np.geomspace(0.02 * np.minimum(t, 1), t / 2, _TIMES)
    before, after = np.vstack([ends, t - ends, t]), np.vstack([t - ends, ends, 0 * t])

    def growth(time: Floats) -> tuple[Floats, Floats]:
        time = np.minimum(time, 200 / abs(r) if r else np.inf)[..., None]
        return np.exp(r * time), time * special.exprel(r * time)

    v = u = special.expit(np.linspace(-12, 7, 39))
    grown, scale = growth(before)
    rise = start * np.log1p(grown / scale * v / (1 - v)) - linear.N0 * np.log1p(-v)
    steepness = v / scale
    grown, scale = growth(after)
    fall = -top * np.log1p(-u) - linear.N0 * np.log1p(scale * u)
    depth = rise[..., None] + fall[..., None, :] + np.log((1 + t) / tol)[:, None, None]
    slope = steepness[..., None] + (grown * u / (1 + scale * u))[..., None, :]
    psi = float((depth / slope).min(axis=(2, 3)).max())
    # From a state above 0 the law of ψ swings in sign, out to about 4 times that state.
    return math.sqrt(max(psi, (4 * start + 10) * min(later[0], 1)) / 2 / linear.mu1)
