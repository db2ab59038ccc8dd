"""The lowest eigenfunctions."""

import numpy as np
from matplotlib.figure import Figure

from eigenstep.operators.liouvillian import liouvillian
from eigenstep.plots.style import STATE, line_style, panel
from eigenstep.processes.balance import balanced_chain
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.methods import EXPANSIONS

_SHOWN = 4


def lowest_modes(modes: Modes, title: str = "") -> Figure:
    return (
        _in_number_basis(modes, title)
        if EXPANSIONS[modes.method].in_number_basis
        else _in_potential(modes.up_to(_SHOWN - 1), title)
    )


def _in_potential(modes: Modes, title: str) -> Figure:
    """Each φ_k is drawn about its energy -λ_k, in the potential of H = ½ ∂² - V."""
    y = np.linspace(0, modes.box, 801)[1:]
    functions = EXPANSIONS[modes.method].eigenfunctions(modes, y)
    energies = -modes.eigenvalues
    gap = np.diff(energies).mean() if energies.size > 1 else abs(energies[0]) or 1.0
    heights = np.abs(functions[:, 8:]).max(axis=1)  # clear of the origin, where φ can be infinite
    with panel("$y$", r"$V(y)$, and $\phi_k(y)$ drawn about $-\lambda_k$", title) as (figure, axes):
        axes.plot(
            y, liouvillian(modes.process).hamiltonian().potential(y), color="black", label="$V$"
        )
        for k, (energy, function) in enumerate(zip(energies, functions, strict=True)):
            axes.axhline(energy, color="0.8", linewidth=0.6)
            axes.plot(
                y,
                energy + 0.45 * gap * function / heights[k],
                label=rf"$\phi_{k}$",
                **line_style(k, y.size),
            )
        axes.set(xlim=(0, modes.box), ylim=(min(0, energies[0] - gap), energies[-1] + gap))
    return figure


def _in_number_basis(modes: Modes, title: str) -> Figure:
    chain = balanced_chain(modes.process, modes.M)
    n = chain.low + np.arange(chain.size)
    first = min(chain.floor + chain.ceiling, modes.K)  # an absorbing state's own mode is one spike
    with panel(STATE, "symmetrised eigenvector $v_k(n)$", title) as (figure, axes):
        for index, k in enumerate(range(first, min(first + _SHOWN, modes.K + 1))):
            label = f"$k$ = {k}, eigenvalue {modes.eigenvalues[k]:.3g}"
            axes.plot(n, modes.vectors[k], label=label, **line_style(index, n.size))
    return figure
