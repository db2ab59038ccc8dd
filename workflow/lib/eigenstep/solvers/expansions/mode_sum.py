"""The sum over modes that `paper` and `spectral` share.

p_j(t) = Σ_k exp(θ_k t) c_k Q(θ_k) ∫ y^(N0-½) exp(-(mu1 + mu2) y²/4) ψ^j/j! φ_k(y) dy
"""

from collections.abc import Mapping

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import special
from eigenstep.processes.process import Linear, Process
from eigenstep.solvers.interface import require_linear


def require_hamiltonian(process: Process, method: str) -> Linear:
    linear = require_linear(process, method)
    if not linear.mu1:
        raise InputError(f"method {method} needs mu1 > 0, but mu1 = 0. Use method exact or auto.")
    return linear


def exponents(linear: Linear, eigenvalues: Floats) -> Floats:
    """θ_k, the eigenvalues of the master equation, from those of H."""
    return eigenvalues + (linear.mu2 - linear.mu1) * linear.N0 / 2


def initial_factors(linear: Linear, theta: Floats, initial: Mapping[int, float]) -> Floats:
    """Σ_i initial[i] Q_i(θ), with the Karlin–McGregor polynomials Q_i.

    They start from Q_0 = 1, or from Q_0 = 0 and Q_1 = 1 if the origin absorbs.
    """
    first = 0 if linear.immigration else 1
    total, current, rise = np.zeros_like(theta), np.ones_like(theta), np.full_like(theta, first)
    for i in range(first, max(initial) + 1):
        if i in initial:
            total += initial[i] * current
        rise = (theta * current + linear.mu2 * i * rise) / (linear.mu1 * i + linear.immigration)
        current = current + rise
    return total


def log_gauged_powers(linear: Linear, psi: Floats, states: Integers) -> Floats:
    """log of exp(-(mu1 + mu2) y²/4) ψ^j/j!, of shape (states, len(psi))."""
    gauge = (1 + linear.mu2 / linear.mu1) / 2 * psi
    return np.asarray(
        np.outer(states, np.log(psi)) - special.gammaln(states + 1.0)[:, None] - gauge
    )
