"""The paper's expansion in a basis that converges fast, with deaths and any initial state.

A linear process lives on the half line, which `box` cuts to a box. With 2A → A or 2A → 0 the
interval is finite, and `interval` needs no box. No other method is ever consulted.
"""

from collections.abc import Mapping

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers import settings as shared
from eigenstep.solvers.expansions.box import accuracy as boxed
from eigenstep.solvers.expansions.expansion import Expansion
from eigenstep.solvers.expansions.interval import accuracy, eigenproblem
from eigenstep.solvers.expansions.mode_sum import require_hamiltonian
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import TOL, Settings
from eigenstep.tolerances import DEFAULT_TOL


class Spectral(Expansion):
    name = "spectral"
    settings = (TOL, shared.M, shared.UPSILON, shared.K)
    largest_M, largest_state = boxed.LARGEST_M, 10**4

    def require(self, process: Process, initial: Mapping[int, float], settings: Settings) -> None:
        if process.linear:
            require_hamiltonian(process, self.name)
            return
        eigenproblem.constants(process)
        if "Upsilon" in settings:
            raise InputError(
                "Upsilon: this process is not linear, so its interval is finite and there is no box"
                " to size. Leave Upsilon out."
            )

    def shaping(self, linear: bool) -> list[str]:
        return [name for name in super().shaping(linear) if linear or name != "Upsilon"]

    def is_quick(self, linear: bool) -> bool:
        return linear

    def eigenpairs(self, process: Process, settings: Settings) -> Modes:
        if process.linear:
            return boxed.eigenpairs(process, settings)
        return eigenproblem.all_modes(process, int(settings["M"])).up_to(int(settings["K"]))

    def eigenfunctions(self, modes: Modes, points: Floats) -> Floats:
        """φ_k(y), with ∫ φ² dy = 1."""
        if modes.process.linear:
            return boxed.eigenfunctions(modes, points)
        return eigenproblem.eigenfunctions(modes, points)

    def evaluate(self, modes: Modes, question: Question, tol: float = DEFAULT_TOL) -> Estimate:
        if modes.process.linear:
            return boxed.evaluate(modes, question, tol)
        return accuracy.evaluate(modes, question)

    def choose(self, question: Question, settings: Settings) -> tuple[Modes, Estimate]:
        tol, Upsilon, linear = settings["tol"], settings.get("Upsilon"), question.process.linear
        M, K = (int(settings[name]) if name in settings else None for name in ("M", "K"))
        modes, estimate = (
            boxed.search(question, tol, M, K, Upsilon)
            if linear
            else accuracy.search(question, tol, M, K)
        )
        if estimate.worst <= tol:
            return modes, estimate
        blame = (
            boxed.blame(question, tol, M, K, Upsilon)
            if linear
            else accuracy.blame(question, tol, M, K)
        )
        raise AccuracyError(
            f"spectral cannot reach tol = {tol:g}: its error is about {estimate.worst:.1e} at "
            f"{modes.listed}. {blame}"
        )


METHOD = Spectral()
