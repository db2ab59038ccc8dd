"""What the Python API returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.digits import BOUND_NOTE, is_bound, supported
from eigenstep.inputs import Floats, Integers, vector
from eigenstep.isolation import isolated
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.methods import EXPANSIONS
from eigenstep.text_table import aligned

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def method_text(method: str, settings: Mapping[str, float]) -> str:
    return ", ".join(
        [f"method {method}", *(f"{name} = {value:.10g}" for name, value in settings.items())]
    )


@dataclass(frozen=True, repr=False, eq=False)
class Probabilities:
    """p_n(t). `values` and `errors` have shape (len(times), len(states)), in the order asked."""

    process: Process
    times: Floats
    states: Integers
    values: Floats
    errors: Floats
    method: str  # the method that ran, never "auto"
    settings: Mapping[str, float]  # as given or as chosen

    _FOR_DIGITS: ClassVar[str] = "use method auto with rtol=1e-6."

    def to_frame(self) -> "pd.DataFrame":
        """A row for each time and state, with the columns t, n, p and error."""
        import pandas as pd

        t, n = np.repeat(self.times, self.states.size), np.tile(self.states, self.times.size)
        return pd.DataFrame(
            {"t": t, "n": n, "p": self.values.ravel(), "error": self.errors.ravel()}
        )

    @isolated
    def plot(self) -> "Figure":
        """Curves for a few states or times, and a heat map for many of both."""
        from eigenstep.plots.distribution import overview

        return overview(self.to_frame())

    @isolated
    def __repr__(self) -> str:
        worst = self.errors.max()
        error = "no error estimate" if np.isnan(worst) else f"largest error {worst:.1e}"
        values, errors = (x.reshape(self.times.size, -1) for x in (self.values, self.errors))
        rows, columns = (
            list(range(size)) if size <= 7 else [0, 1, 2, None, size - 2, size - 1]
            for size in values.shape
        )
        table = [["t", *("..." if j is None else self._heading(j) for j in columns)]]
        for i in rows:
            cells = (
                "..." if i is None or j is None else supported(values[i, j], errors[i, j], 6)
                for j in columns
            )
            table.append(["..." if i is None else f"{self.times[i]:.6g}", *cells])
        lines = list(aligned(table, [max(13, len(heading) + 2) for heading in table[0]], gap=0))
        if any(is_bound(cell) for row in table for cell in row):
            lines.append(f"{BOUND_NOTE} {self._FOR_DIGITS}")
        return "\n".join(
            [
                f"Probabilities of {self.process}",
                f"{method_text(self.method, self.settings)}; {error}",
                *lines,
            ]
        )

    def _heading(self, column: int) -> str:
        return f"p_{self.states[column]}"


@dataclass(frozen=True, repr=False, eq=False)
class JointProbabilities(Probabilities):
    """Of some species of a network, summed over the others.

    `values` and `errors` have an axis for the times, and then one for each species in `states`.
    """

    process: Network  # type: ignore[assignment]
    states: Mapping[str, Integers]  # type: ignore[assignment]

    _FOR_DIGITS: ClassVar[str] = "use log_probabilities."

    def to_frame(self) -> "pd.DataFrame":
        """A row for each time and state, with the columns t, n_<species> for each, p and error."""
        import pandas as pd

        names = ["t", *(f"n_{name}" for name in self.states), "p", "error"]
        grid = np.meshgrid(self.times, *self.states.values(), indexing="ij", copy=False)
        columns = zip(names, (*grid, self.values, self.errors), strict=True)
        return pd.DataFrame({name: column.ravel() for name, column in columns})

    @isolated
    def plot(self) -> "Figure":
        """One species is drawn as a process of one is, and two as heat maps at up to six times."""
        from eigenstep.plots.joint import joint_overview

        return joint_overview(self.to_frame(), list(self.states))

    def _heading(self, column: int) -> str:
        places = zip(self.states, np.unravel_index(column, self.values.shape[1:]), strict=True)
        return f"p({','.join(f'{name}={self.states[name][k]}' for name, k in places)})"


@dataclass(frozen=True, repr=False, eq=False)
class Eigenpairs:
    """The slowest modes: of H for `paper` and `spectral`, of the master equation for `fock`."""

    _modes: Modes

    @property
    def eigenvalues(self) -> Floats:
        """K + 1 values, slowest first."""
        return self._modes.eigenvalues

    @isolated
    def eigenfunctions(self, points: ArrayLike) -> Floats:
        """φ_k at the given y (or n, for `fock`), each of unit norm, in shape (K + 1, points)."""
        return EXPANSIONS[self._modes.method].eigenfunctions(self._modes, vector(points, "points"))

    @isolated
    def plot(self) -> "Figure":
        """The lowest eigenfunctions, in their potential where there is one."""
        from eigenstep.plots.modes import lowest_modes

        return lowest_modes(self._modes)

    @isolated
    def __repr__(self) -> str:
        modes = self._modes
        shown = EXPANSIONS[modes.method].shown_eigenvalues(modes)
        values = np.array2string(shown, precision=8, threshold=8, separator=", ")
        method = method_text(modes.method, modes.settings)
        return f"Eigenpairs of {modes.process}\n{method}\neigenvalues {values}"
