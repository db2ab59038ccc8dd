"""Eigenpairs of H in a basis that respects the singular origin, and the sum over them.

With φ = y^(N0-½) f(s) and s = (y / 2 Upsilon)² = ψ/ψ_max, the function f is smooth and

    -H f / mu1 = -(s f'' + N0 f') / ψ_max + (1 - mu2/mu1)² ψ_max s f / 4,    f(1) = 0.

For N0 = 0 the origin absorbs. Then f = s g, and g obeys the same equation with N0 = 2.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.lazy import lapack, special
from eigenstep.processes.process import Linear, Process
from eigenstep.solvers.expansions import jacobi, mode_sum
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.question import Question
from eigenstep.tolerances import EPSILON

_MOST_NODES = 1500
_SMALL_RULE = 6000  # values of the basis; so many are kept for the next point
# Over ψ_max: the energy of a low mode of the box. Shifting by it evens out the top of the inverse.
_BOX_SHIFT = 30
_SMALLEST_INVERSE = 1e-20  # of the largest; one below it is rounding, and may even be negative
# exp(-A s) s^j needs the degree √(A (_DEPTH + _DEPTH_PER_STATE j)) + _SPARE_DEGREE for 17 digits.
_DEPTH, _DEPTH_PER_STATE, _SPARE_DEGREE = 40, 3, 12

# The estimate of rounding, in units of one rounding.
_PER_TERM = 4  # for the four factors of a term
_NUDGE = 1e-7  # of θ, to find how much Q_i(θ) magnifies its error; far above rounding, yet linear
_NODE_ERROR = 0.5  # of √s at a node; no node lies nearer to 0 than about 1/nodes²
_PER_NODE = 5  # of the value; for small N0 the weights of the rule carry this much, as measured
_NOISY_TAIL = 4  # this many of a vector's last coefficients show its noise
_NOISE_MARGIN = 3  # the noise in the other coefficients can be this much larger


def all_modes(process: Process, M: int, Upsilon: float) -> Modes:
    """Each vector holds the coefficients of f_k in the basis of `jacobi`."""
    linear = require_hamiltonian(process, "spectral")
    psi_max, frequency = largest_psi(linear, 2 * Upsilon), abs(1 - linear.mu2 / linear.mu1)
    with np.errstate(all="ignore"):
        diagonal, off = jacobi.position(index(linear), M)
        shift, spring = (
            frequency + np.divide(_BOX_SHIFT, psi_max),
            frequency * frequency * psi_max / 4,
        )
        matrix = jacobi.stiffness(index(linear), M) / psi_max
        matrix.flat[:: M + 1] += spring * diagonal + shift
        matrix.flat[M :: M + 1] += spring * off
    # The matrix grows like M⁴ along its diagonal. In its inverse the slow modes are the large
    # eigenvalues, and keep two or three more digits.
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed or not np.isfinite(factor).all():
        raise AccuracyError(
            f"spectral: the Hamiltonian overflows in a box of Upsilon = {Upsilon:g}. "
            "Use Upsilon near 6/sqrt(mu1), or method exact."
        )
    inverses, vectors, _ = lapack.dsyevd(lapack.dpotri(factor, lower=True)[0], lower=True)
    energies = 1 / np.maximum(inverses[::-1], _SMALLEST_INVERSE * inverses[-1]) - shift
    vectors = vectors.T[::-1]
    with np.errstate(all="ignore"):
        signs = np.where(vectors @ jacobi.at_origin(index(linear), M) < 0, -1.0, 1.0)
    return Modes("spectral", process, M, Upsilon, -linear.mu1 * energies, vectors * signs[:, None])


def index(linear: Linear) -> float:
    """The N0 of the basis."""
    return linear.N0 or 2.0


def largest_psi(linear: Linear, box: float) -> float:
    return linear.mu1 * box * box / 2


@dataclass(frozen=True)
class Sum:
    """p_j(t) = Σ_k weights[t, k] origin[k] integrals[k, j] + limit[j], and its rounding."""

    weights: Floats
    origin: Floats
    integrals: Floats
    rounding: Floats
    limit: Floats | float = 0.0

    def values(self) -> Floats:
        with np.errstate(all="ignore"):
            return (self.weights * self.origin) @ self.integrals + self.limit


def _rule(weight: float, N0: float, M: int, nodes: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The nodes and weights of a Gauss rule, and the basis there and at the origin."""
    s, weights = jacobi.quadrature(weight, nodes)
    return s, weights, jacobi.values(N0, M, s), jacobi.at_origin(N0, M)


_small_rule = functools.lru_cache(maxsize=512)(_rule)  # a sweep meets each N0 again and again


def mode_terms(modes: Modes, question: Question) -> Sum:
    linear = require_hamiltonian(modes.process, "spectral")
    psi_max, vectors = largest_psi(linear, modes.box), modes.vectors
    gauge = (1 + linear.mu2 / linear.mu1) / 2 * psi_max
    degree = (
        math.sqrt(gauge * (_DEPTH + _DEPTH_PER_STATE * int(question.states[-1]))) + _SPARE_DEGREE
    )
    with np.errstate(all="ignore"):
        # A Gauss rule needs half as many nodes as the degree of the product, and two for 1 - s.
        nodes = int(min((modes.M + max(degree, modes.M)) / 2 + 2, _MOST_NODES))
        rule = _small_rule if modes.M * nodes <= _SMALL_RULE else _rule
        s, quadrature, basis, origin = rule(linear.N0 or 1.0, index(linear), modes.M, nodes)
        if not linear.N0:  # the weight 2s of the basis, over the factor ψ that f has
            quadrature = quadrature * (2 / psi_max)
        psi = psi_max * np.maximum(s, 1e-300)
        powers = (
            np.exp(mode_sum.log_gauged_powers(linear, psi, question.states)).T * quadrature[:, None]
        )
        overlaps = basis @ powers
        theta = mode_sum.exponents(linear, modes.eigenvalues)
        decay = np.exp(np.outer(question.times, theta))
        factors = mode_sum.initial_factors(linear, theta, question.initial)
        weights = np.where(decay > 0, decay * factors, 0)

        # Each product is charged for its size before cancellation, and each exponent for its error.
        sizes = np.abs(vectors)
        theta_error = np.abs(modes.eigenvalues) + linear.mu1 + linear.mu2
        nudged = mode_sum.initial_factors(linear, theta + _NUDGE * theta_error, question.initial)
        factor_error = np.abs(nudged - factors) / _NUDGE
        scale = np.abs(weights) * (_PER_TERM + np.outer(question.times, theta_error))
        scale += np.where(decay > 0, decay * factor_error, 0)
        # Nodes are known only to an absolute error, which counts for most near the origin.
        powers *= 1 + _NODE_ERROR / np.sqrt(s + s.size**-2.0)[:, None]
        # A vector's last coefficients are noise, and for large N0 the basis is vast at the origin.
        noise = np.minimum(sizes[:, -_NOISY_TAIL:].max(axis=1) / EPSILON, 1) * np.abs(origin).sum()
        rounding = (scale * (sizes @ np.abs(origin))) @ (sizes @ (np.abs(basis) @ powers))
        at_origin, integrals = vectors @ origin, vectors @ overlaps
        rounding += (np.abs(weights) * _NOISE_MARGIN * noise) @ np.abs(integrals)
        rounding += _PER_NODE * s.size * np.fmin(np.abs((weights * at_origin) @ integrals), 1)
        if linear.N0 or question.states[0]:
            return Sum(weights, at_origin, integrals, EPSILON * rounding)

        # p_0 also holds the paths that stopped at 0: all that ever will, less the flux to come.
        flux = 2 * linear.mu1 / (psi_max * psi_max * theta)
        limit = np.zeros(question.states.size)
        integrals[:, 0] += flux * at_origin
        escaped = escape(linear, psi_max, question.initial)
        limit[0] = 1 - escaped
        spread = sizes @ np.abs(origin)
        rounding[:, 0] += (scale * spread + np.abs(weights) * _NOISE_MARGIN * noise) @ (
            np.abs(flux) * spread
        ) + _PER_TERM * (1 + escaped)
        return Sum(weights, at_origin, integrals, EPSILON * rounding, limit)


def escape(linear: Linear, psi_max: float, initial: Mapping[int, float]) -> float:
    """The weight of the paths that reach the wall before the origin.

    From state i it is (1 - r^i)/(1 - exp(-(1 - r) ψ_max)), with r = mu2/mu1.
    """
    ratio = linear.mu2 / linear.mu1
    sums = np.append(0, np.cumsum(ratio ** np.arange(max(initial), dtype=float)))
    mean = sum(p * sums[i] for i, p in initial.items())
    return float(mean / (psi_max * special.exprel((ratio - 1) * psi_max)))
