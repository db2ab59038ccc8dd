"""The published scheme, to the letter. It does not converge for most N0: see docs/theory.md.

H is discretised by three-point differences on y_m = m h, h = 2 Upsilon / M, with zeros at both
ends. Eigenvalues come from Sturm bisection, vectors from inverse iteration, and the integral over
y from the trapezoid rule.
"""

from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.lazy import linalg
from eigenstep.processes.process import Process
from eigenstep.solvers import settings as shared
from eigenstep.solvers.expansions import mode_sum
from eigenstep.solvers.expansions.expansion import Expansion
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import Settings
from eigenstep.tolerances import DEFAULT_TOL

_MOST_WORK = 50 * limits.VALUES  # inverse iteration orthogonalises, at a cost of M K²


class Paper(Expansion):
    name = "paper"
    settings = (shared.M, shared.UPSILON, shared.K)
    largest_M, largest_state, lost_modes = 10**6, 10**4, 1

    def require(self, process: Process, initial: Mapping[int, float], settings: Settings) -> None:
        if not require_hamiltonian(process, self.name).N0:
            raise InputError(
                "method paper needs N0 > 0, but N0 = 0. Use method spectral, exact or auto."
            )

    def is_quick(self, linear: bool) -> bool:
        return True

    def is_affordable(self, M: float, K: float) -> bool:
        return super().is_affordable(M, K) and M * (K + 1) ** 2 <= _MOST_WORK

    def eigenpairs(self, process: Process, settings: Settings) -> Modes:
        """Each vector holds φ_k at the M - 1 interior nodes, with h Σ φ² = 1."""
        M, K, Upsilon = int(settings["M"]), int(settings["K"]), settings["Upsilon"]
        self.require(process, {}, settings)
        linear = require_hamiltonian(process, self.name)
        h = 2 * Upsilon / M
        y = h * np.arange(1, M)
        with np.errstate(all="ignore"):
            centrifugal = (linear.N0 - 0.5) * (linear.N0 - 1.5) / y**2
            diagonal = 1 / h**2 + (centrifugal + ((linear.mu1 - linear.mu2) * y) ** 2 / 4) / 2
        try:
            energies, vectors = linalg.eigh_tridiagonal(
                diagonal,
                np.full(M - 2, -0.5 / h**2),
                select="i",
                select_range=(0, K),
                lapack_driver="stebz",
            )
        except (ValueError, linalg.LinAlgError):
            raise AccuracyError(
                f"paper: at Upsilon = {Upsilon:g} the Hamiltonian overflows. Use Upsilon near"
                " 3/sqrt(mu1)."
            ) from None
        vectors *= np.where(vectors[0] < 0, -1, 1) / np.sqrt(h)
        return Modes(self.name, process, M, Upsilon, -energies, np.ascontiguousarray(vectors.T))

    def eigenfunctions(self, modes: Modes, points: Floats) -> Floats:
        """φ_k(y), linear between the nodes."""
        nodes = np.linspace(0, modes.box, modes.M + 1)
        return np.array([np.interp(points, nodes, np.pad(vector, 1)) for vector in modes.vectors])

    def evaluate(self, modes: Modes, question: Question, tol: float = DEFAULT_TOL) -> Estimate:
        linear = require_hamiltonian(modes.process, self.name)
        h = modes.box / modes.M
        m = np.arange(1, modes.M)
        theta = mode_sum.exponents(linear, modes.eigenvalues)
        # The paper leaves c_k = φ_k(0)/0^(N0-½) as 0/0; it is read here at the first interior node.
        # The power of h in it joins y^(N0-½) as m^(N0-½).
        log_power, psi = (linear.N0 - 0.5) * np.log(m), linear.mu1 * (h * m) ** 2 / 2
        with np.errstate(all="ignore"):
            integrals = [
                h
                * np.exp(log_power + mode_sum.log_gauged_powers(linear, psi, states))
                @ modes.vectors.T
                for states in np.array_split(
                    question.states, 1 + question.states.size * modes.M // 2**22
                )
            ]
            amplitudes = modes.vectors[:, 0] * mode_sum.initial_factors(
                linear, theta, question.initial
            )
            values = (np.exp(np.outer(question.times, theta)) * amplitudes) @ np.vstack(integrals).T
        return Estimate(values, np.full(question.shape, np.nan), self.name, modes.settings)


METHOD = Paper()
