"""The kernel of the evolution operator, from the eigenpairs of H in a box."""

import math

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers.expansions import jacobi, mode_sum
from eigenstep.solvers.expansions.box import accuracy as boxed
from eigenstep.solvers.expansions.box import galerkin
from eigenstep.solvers.expansions.box.resolution import scales
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.question import Question
from eigenstep.tolerances import EPSILON


@np.errstate(all="ignore")
def kernel(process: Process, t: float, psi: Floats, psi0: float, tol: float) -> Floats:
    """Û_t(ψ, ψ0), a density in ψ, to `tol` times the larger of 1 and its value."""
    linear = require_hamiltonian(process, "spectral")
    if not (linear.N0 or psi0):
        raise InputError(
            "psi0: with N0 = 0 a path from 0 stays there, and has no density. Use psi0 > 0."
        )
    guide = scales(Question(process, np.array([t]), np.array([0]), {0: 1.0}))
    # Paths start at ψ0 and may end anywhere the gauge factor leaves a weight that counts.
    spread = guide.depth(tol / 1e3) / min(guide.sharpness, guide.reach)
    psi_max = (math.sqrt(psi0) + math.sqrt(spread)) ** 2
    M = math.sqrt(1.3 * guide.sharpness * psi_max * guide.depth(tol / 1e3)) + 10
    error = math.inf
    if 1.2 * M < boxed.LARGEST_M:
        sizes = [(int(M * k), math.sqrt(k * psi_max / 2 / linear.mu1)) for k in (1, 1.2)]
        (coarse, _), (fine, rounding) = (
            _sum(galerkin.all_modes(process, *size), t, psi, psi0) for size in sizes
        )
        # For 0 < N0 < 1 the density is infinite at ψ = 0, whatever sign a cut sum may have there.
        finite = (psi > 0) | (not 0 < linear.N0 < 1)
        scale = np.maximum(np.abs(fine[finite]), 1)
        error = float(
            ((2 * np.abs(fine[finite] - coarse[finite]) + rounding[finite]) / scale).max(initial=0)
        )
        if error <= tol:
            return np.where(finite, np.maximum(fine, 0), np.inf)
    raise AccuracyError(
        f"kernel cannot reach tol = {tol:g}: its error is about {error:.1e}, from cancellation or "
        "too large a basis. Raise tol, or use a later time or a smaller psi0."
    )


def _sum(modes: Modes, t: float, psi: Floats, psi0: float) -> tuple[Floats, Floats]:
    """The density, and its rounding error.

    It is Σ_k exp(θ_k t) f_k(s0) f_k(s) N0 s^(N0-1) exp(-(1 + mu2/mu1)(ψ - ψ0)/2) ds/dψ. For N0 = 0,
    where f = s g, it has g in place of f and 2 s0 in place of N0 s^(N0-1).
    """
    linear = require_hamiltonian(modes.process, "spectral")
    psi_max = galerkin.largest_psi(linear, modes.box)
    s = np.minimum(np.append(psi, psi0) / psi_max, 1)
    basis = jacobi.values(galerkin.index(linear), modes.M, s)
    functions, sizes = modes.vectors @ basis, np.abs(modes.vectors) @ np.abs(basis)
    decay = np.exp(t * mode_sum.exponents(linear, modes.eigenvalues))
    gauge = np.exp(-(1 + linear.mu2 / linear.mu1) / 2 * (psi - psi0))
    weight = linear.N0 * s[:-1] ** (linear.N0 - 1) if linear.N0 else 2 * s[-1]
    factor = weight / psi_max * gauge
    values = (decay * functions[:, -1]) @ functions[:, :-1] * factor
    return values, 8 * EPSILON * (decay * sizes[:, -1]) @ sizes[:, :-1] * factor
