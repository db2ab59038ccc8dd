"""The eigenpairs of one eigenproblem."""

from dataclasses import dataclass, replace

from eigenstep.inputs import Floats
from eigenstep.processes.process import Process


@dataclass(frozen=True)
class Modes:
    """The slowest eigenpairs of one eigenproblem. Row k of `vectors` belongs to eigenvalue k."""

    method: str
    process: Process
    M: int
    Upsilon: float | None
    eigenvalues: Floats
    vectors: Floats

    @property
    def K(self) -> int:
        return self.eigenvalues.size - 1

    @property
    def box(self) -> float:
        """The end of the box in y, for a linear process."""
        return 2 * (self.Upsilon or 0)

    @property
    def settings(self) -> dict[str, float]:
        return {"M": self.M, "K": self.K} | (
            {} if self.Upsilon is None else {"Upsilon": self.Upsilon}
        )

    @property
    def listed(self) -> str:
        """The settings, for a message."""
        return ", ".join(f"{name} = {value:.4g}" for name, value in self.settings.items())

    def up_to(self, K: int) -> "Modes":
        return replace(self, eigenvalues=self.eigenvalues[: K + 1], vectors=self.vectors[: K + 1])
