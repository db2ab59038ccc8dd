"""The parts of the paper's method."""

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.api.arguments import from_distribution, is_linear
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, nonnegative, positive, vector
from eigenstep.isolation import isolated
from eigenstep.processes.process import Process, examined, require_process
from eigenstep.processes.reach import first_fertile_state
from eigenstep.results import Eigenpairs
from eigenstep.solvers.expansions import spectral
from eigenstep.solvers.expansions.expansion import Expansion
from eigenstep.solvers.methods import EXPANSIONS, method_named
from eigenstep.tolerances import DEFAULT_TOL


@isolated
def eigenpairs(
    process: Process, method: str = "spectral", *, M: int, K: int, Upsilon: float | None = None
) -> Eigenpairs:
    """The K + 1 slowest modes, by `paper`, `spectral` or `fock`.

    For a linear process the first two need `Upsilon`.
    """
    entry = method_named(method)
    if not isinstance(entry, Expansion):
        raise InputError(f"method: {entry.name} has no eigenpairs. Use {' or '.join(EXPANSIONS)}.")
    require_process(process, call="eigenpairs")
    process, start = from_distribution(process, first_fertile_state(examined(process, ())))
    linear = is_linear(process)
    settings = entry.checked({"M": M, "K": K, "Upsilon": Upsilon}, linear)
    if not entry.is_fixed(settings, linear):
        needed = ", ".join(entry.shaping(linear))
        raise InputError(f"method {entry.name}: give every one of {needed}.")
    entry.check(process, start, 0, settings)
    return Eigenpairs(entry.eigenpairs(process, settings))


@isolated
def kernel(
    process: Process, t: float, psi: ArrayLike, psi0: float = 0, tol: float = DEFAULT_TOL
) -> Floats:
    """The paper's Û_t(ψ, ψ0) at each `psi`, as a density in ψ: p_j(t) = ∫ Û_t(ψ, 0) ψ^j/j! dψ.

    The error is within `tol` times the larger of 1 and the value, or AccuracyError is raised. Paths
    that have stopped at an absorbing end are a point mass there, which a density leaves out.
    """
    from eigenstep.solvers.expansions.box import kernel as in_box
    from eigenstep.solvers.expansions.interval import kernel as on_interval

    require_process(process, call="kernel")
    process = examined(process, ())
    spectral.METHOD.check(process, {0: 1.0}, 0, {})
    points, start = vector(psi, "psi"), nonnegative(psi0, "psi0")
    time, goal = positive(t, "t"), positive(tol, "tol")
    compute = in_box.kernel if process.linear else on_interval.kernel
    parts = np.array_split(points, 1 + points.size // 2**13)
    return np.concatenate([compute(process, time, part, start, goal) for part in parts])
