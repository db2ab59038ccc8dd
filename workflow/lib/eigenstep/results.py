"""What the Python API returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.digits import BOUND_NOTE, is_bound, supported
from eigenstep.inputs import Floats, Integers, vector
from eigenstep.isolation import isolated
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
        rows, columns = (
            list(range(size)) if size <= 7 else [0, 1, 2, None, size - 2, size - 1]
            for size in self.values.shape
        )
        table = [["t", *("..." if j is None else f"p_{self.states[j]}" for j in columns)]]
        for i in rows:
            cells = (
                "..."
                if i is None or j is None
                else supported(self.values[i, j], self.errors[i, j], 6)
                for j in columns
            )
            table.append(["..." if i is None else f"{self.times[i]:.6g}", *cells])
        lines = list(aligned(table, [13] * len(table[0]), gap=0))
        if any(is_bound(cell) for row in table for cell in row):
            lines.append(f"{BOUND_NOTE} use method auto with rtol=1e-6.")
        return "\n".join(
            [
                f"Probabilities of {self.process}",
                f"{method_text(self.method, self.settings)}; {error}",
                *lines,
            ]
        )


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
        values = np.array2string(self.eigenvalues, precision=8, threshold=8, separator=", ")
        modes = self._modes
        method = method_text(modes.method, modes.settings)
        return f"Eigenpairs of {modes.process}\n{method}\neigenvalues {values}"
