"""What the Python API returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.digits import BOUND_NOTE, is_bound
from eigenstep.excerpt import excerpt
from eigenstep.html_text import Table, as_html
from eigenstep.inputs import Floats, Integers, vector
from eigenstep.isolation import isolated
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.methods import EXPANSIONS
from eigenstep.text_table import aligned, widths_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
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
    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Curves for a few states or times, and a heat map for many of both.

        It is drawn into the matplotlib axes `ax` if they are given. The figure is returned.
        """
        from eigenstep.plots.distribution import overview
        from eigenstep.plots.frame import drawn_into

        return drawn_into(ax, lambda: overview(self.to_frame()))

    @isolated
    def __repr__(self) -> str:
        lines = []
        for part in self._parts():
            if isinstance(part, str):
                lines.append(part)
            else:
                lines += aligned(part, [max(13, width + 2) for width in widths_of(part)], gap=0)
        return "\n".join(lines)

    @isolated
    def _repr_html_(self) -> str:
        return as_html(*self._parts())

    def _parts(self) -> list[str | Table]:
        """What the text and the HTML both show."""
        worst = self.errors.max()
        error = "no error estimate" if np.isnan(worst) else f"largest error {worst:.1e}"
        parts: list[str | Table] = [
            f"Probabilities of {self.process}\n{method_text(self.method, self.settings)}; {error}",
            *excerpt(self.times, self._axes(), self.values, self.errors),
        ]
        tables = (part for part in parts if not isinstance(part, str))
        if any(is_bound(cell) for table in tables for row in table for cell in row):
            parts.append(f"{BOUND_NOTE} {self._FOR_DIGITS}")
        return parts

    def _axes(self) -> Mapping[str, Integers]:
        return {"": self.states}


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
    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """One species is drawn as a process of one is, and two as heat maps at up to six times.

        The matplotlib axes `ax`, if they are given, get the last of those. The figure is returned.
        """
        from eigenstep.plots.frame import drawn_into
        from eigenstep.plots.joint import joint_overview

        return drawn_into(ax, lambda: joint_overview(self.to_frame(), list(self.states)))

    def _axes(self) -> Mapping[str, Integers]:
        return self.states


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
    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """The lowest eigenfunctions, in their potential where there is one.

        They are drawn into the matplotlib axes `ax` if those are given. The figure is returned.
        """
        from eigenstep.plots.frame import drawn_into
        from eigenstep.plots.modes import lowest_modes

        return drawn_into(ax, lambda: lowest_modes(self._modes))

    @isolated
    def __repr__(self) -> str:
        return f"{self._heading()}\neigenvalues {self._eigenvalue_text()}"

    @isolated
    def _repr_html_(self) -> str:
        # Read off the text, so that the two have the same digits.
        cells = [cell.strip() for cell in self._eigenvalue_text().strip("[]").split(",")]
        ks = list(map(str, range(self.eigenvalues.size)))
        if "..." in cells:
            ends = cells.index("...")
            ks[ends:-ends] = ["..."]
        return as_html(self._heading(), [("k", "eigenvalue"), *zip(ks, cells, strict=True)])

    def _heading(self) -> str:
        modes = self._modes
        return f"Eigenpairs of {modes.process}\n{method_text(modes.method, modes.settings)}"

    def _eigenvalue_text(self) -> str:
        shown = EXPANSIONS[self._modes.method].shown_eigenvalues(self._modes)
        return np.array2string(shown, precision=8, threshold=8, edgeitems=3, separator=", ")
