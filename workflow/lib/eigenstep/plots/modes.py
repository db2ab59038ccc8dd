"""The lowest eigenfunctions."""

import numpy as np
from matplotlib.figure import Figure

from eigenstep.operators.hamiltonian import IntervalHamiltonian
from eigenstep.operators.liouvillian import liouvillian
from eigenstep.plots.frame import panel, styled
from eigenstep.plots.lettering import number
from eigenstep.plots.names import SYMBOLS, Names
from eigenstep.plots.style import line_style
from eigenstep.processes.balance import balanced_chain
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.methods import EXPANSIONS

_SHOWN = 4


@styled()
def lowest_modes(modes: Modes, title: str = "", names: Names = SYMBOLS) -> Figure:
    return (
        _in_number_basis(modes, title, names.count())
        if EXPANSIONS[modes.method].in_number_basis
        else _in_potential(modes.up_to(_SHOWN - 1), title)
    )


def _in_potential(modes: Modes, title: str) -> Figure:
    """Each φ_k is drawn about its energy -λ_k, in the potential of H = ½ ∂² - V."""
    H = liouvillian(modes.process).hamiltonian()
    end = H.end if isinstance(H, IntervalHamiltonian) else modes.box
    y = np.linspace(0, end, 801)[1:-1]
    functions = EXPANSIONS[modes.method].eigenfunctions(modes, y)
    energies = -modes.eigenvalues
    gap = np.diff(energies).mean() if energies.size > 1 else abs(energies[0]) or 1.0
    inner = slice(8, -8)  # clear of the ends, where φ and V can be infinite
    heights, potential = np.abs(functions[:, inner]).max(axis=1), H.potential(y)
    wells = potential[1:-1][(potential[1:-1] < potential[:-2]) & (potential[1:-1] < potential[2:])]
    bottom = min(0, energies[0] - gap, *(wells - gap / 4))
    with panel("$y$", r"$V(y)$, and $\phi_k(y)$ about $-\lambda_k$", title) as (figure, axes):
        axes.plot(y, potential, color="black", label="$V$")
        for k, (energy, function) in enumerate(zip(energies, functions, strict=True)):
            axes.axhline(energy, color="0.8", linewidth=0.6)
            axes.plot(
                y,
                energy + 0.45 * gap * function / heights[k],
                label=rf"$\phi_{k}$",
                **line_style(k, y.size),
            )
        axes.set(xlim=(0, end), ylim=(bottom, energies[-1] + gap))
    return figure


def _in_number_basis(modes: Modes, title: str, xlabel: str) -> Figure:
    chain = balanced_chain(modes.process, modes.M)
    n = chain.low + np.arange(chain.size)
    first = min(chain.floor + chain.ceiling, modes.K)  # an absorbing state's own mode is one spike
    eigenvalues = EXPANSIONS[modes.method].shown_eigenvalues(modes)
    with panel(xlabel, "symmetrised eigenvector $v_k(n)$", title) as (figure, axes):
        for index, k in enumerate(range(first, min(first + _SHOWN, modes.K + 1))):
            label = f"$k$ = {k}, eigenvalue {number(eigenvalues[k], 3)}"
            axes.plot(n, modes.vectors[k], label=label, **line_style(index, n.size))
    return figure
