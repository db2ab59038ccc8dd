"""The public functions: each checks its input and calls one solver or analysis.

The analyses and pandas are imported where they are used, which keeps `import eigenstep` quick.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import (
    Floats,
    Initial,
    distribution,
    integer,
    nonnegative,
    positive,
    shown,
    vector,
)
from eigenstep.processes.process import Process, examined
from eigenstep.processes.reach import first_fertile_state
from eigenstep.results import Eigenpairs, Probabilities
from eigenstep.solvers.closed_form import exact
from eigenstep.solvers.expansions import spectral
from eigenstep.solvers.expansions.expansion import Expansion
from eigenstep.solvers.interface import check_process
from eigenstep.solvers.methods import EXPANSIONS, method_named
from eigenstep.solvers.question import layout
from eigenstep.solvers.settings import DEFAULT_TOL

if TYPE_CHECKING:
    import pandas as pd


def probabilities(
    process: Process,
    times: ArrayLike,
    states: ArrayLike,
    initial: Initial = 0,
    method: str = "auto",
    tol: float | None = None,
    **settings: float | None,
) -> Probabilities:
    """p_n(t) for each time and state, from `initial`: a state, or {state: probability}.

    The result is within the absolute error `tol` (default 1e-10), or AccuracyError is raised. The
    `settings` are `M`, `K` and `Upsilon` for the expansions, and `samples` and `seed` for Monte
    Carlo. If they leave nothing to choose and `tol` is not given, the raw values come back,
    however bad, with their errors beside them.
    """
    entry = method_named(method)
    asked = layout(times, states)
    question = asked.question(process, initial)
    chosen = entry.checked({"tol": tol, **settings}, _is_linear(question.process))
    entry.check(question.process, question.initial, int(question.states[-1]), chosen)
    estimate = entry.solve(question, chosen)
    values, errors = asked.arrange(estimate.values), asked.arrange(estimate.each_error)
    return Probabilities(
        process, asked.times, asked.states, values, errors, estimate.method, estimate.settings
    )


def log_probabilities(
    process: Process, times: ArrayLike, states: ArrayLike, initial: Initial = 0
) -> Floats:
    """log p_n(t) of a linear process, of shape (times, states); -inf only where p is exactly 0."""
    asked = layout(times, states)
    question = asked.question(process, initial)
    exact.METHOD.check(question.process, question.initial, 0, {})
    return asked.arrange(exact.log_probabilities(question))


def eigenpairs(
    process: Process, method: str = "spectral", *, M: int, K: int, Upsilon: float | None = None
) -> Eigenpairs:
    """The K + 1 slowest modes, by `paper`, `spectral` or `fock`.

    For a linear process the first two need `Upsilon`.
    """
    entry = method_named(method)
    if not isinstance(entry, Expansion):
        raise InputError(f"method: {entry.name} has no eigenpairs. Use {' or '.join(EXPANSIONS)}.")
    process, start = _from_state(process, None)
    linear = _is_linear(process)
    settings = entry.checked({"M": M, "K": K, "Upsilon": Upsilon}, linear)
    if not entry.is_fixed(settings, linear):
        needed = ", ".join(entry.shaping(linear))
        raise InputError(f"method {entry.name}: give every one of {needed}.")
    entry.check(process, start, 0, settings)
    return Eigenpairs(entry.eigenpairs(process, settings))


def moments(
    process: Process, times: ArrayLike, initial: Initial = 0, order: int | None = None
) -> "pd.DataFrame":
    """A row for each time, with t, mean and variance; `order=k` adds the raw moments M1 to Mk."""
    import pandas as pd

    from eigenstep.analysis.moments import moments as compute

    top = 0 if order is None else integer(order, "order", low=1, high=limits.MOMENT_ORDER)
    asked = layout(times, 0)
    process, start = _from(process, initial)
    columns = compute(process, asked.sorted_times, start, top)
    for name, column in columns.items():
        if not np.isfinite(column).all():
            raise AccuracyError(
                f"{name} at t = {asked.sorted_times[~np.isfinite(column)][0]:g} is outside the"
                " range of a float. Ask for earlier times or a lower order."
            )
    return pd.DataFrame(
        {"t": asked.times} | {name: asked.arrange(column) for name, column in columns.items()}
    )


def generating_function(
    process: Process, times: ArrayLike, z: ArrayLike, initial: Initial = 0
) -> NDArray[Any]:
    """Φ_t(z) = Σ p_n(t) z^n, of shape (times, z); complex if `z` is.

    A linear process takes any z where the series converges, and any other |z| <= 1.
    """
    from eigenstep.analysis.generating_function import generating_function as compute

    try:
        points = np.atleast_1d(z)
    except ValueError:
        points = np.empty(0)
    if (
        points.dtype.kind not in "iufc"
        or points.ndim > 1
        or not points.size
        or not np.isfinite(points).all()
    ):
        raise InputError(
            f"z: {shown(z)} is not usable. Give a finite number or a flat list of them."
        )
    asked = layout(times, range(points.size))
    process, start = _from(process, initial)
    values = compute(process, asked.sorted_times, points.astype(complex), start)
    values = values[np.searchsorted(asked.sorted_times, asked.times)]
    return values if points.dtype.kind == "c" else values.real


def kernel(
    process: Process, t: float, psi: ArrayLike, psi0: float = 0, tol: float = DEFAULT_TOL
) -> Floats:
    """The paper's Û_t(ψ, ψ0) at each `psi`, as a density in ψ: p_j(t) = ∫ Û_t(ψ, 0) ψ^j/j! dψ.

    The error is within `tol` times the larger of 1 and the value, or AccuracyError is raised. Paths
    that have stopped at an absorbing end are a point mass there, which a density leaves out.
    """
    from eigenstep.solvers.expansions import kernel as in_box
    from eigenstep.solvers.expansions.interval import kernel as on_interval

    process = examined(process, ())
    spectral.METHOD.check(process, {0: 1.0}, 0, {})
    points, start, time, goal = (
        vector(psi, "psi"),
        nonnegative(psi0, "psi0"),
        positive(t, "t"),
        positive(tol, "tol"),
    )
    compute = in_box.kernel if process.linear else on_interval.kernel
    parts = np.array_split(points, 1 + points.size // 2**13)
    return np.concatenate([compute(process, time, part, start, goal) for part in parts])


def stationary(process: Process, initial: int | None = None) -> Floats:
    """The distribution that the process tends to, indexed by n.

    `initial` matters only if not all states are connected; it defaults to the lowest that gives
    birth.
    """
    from eigenstep.analysis import long_times

    return long_times.stationary(*_from_state(process, initial)).array()


def quasi_stationary(process: Process, initial: int | None = None) -> Floats:
    """The limit of the distribution given that it is not yet absorbed, indexed by n."""
    from eigenstep.analysis import long_times

    return long_times.quasi_stationary(*_from_state(process, initial)).array()


def decay_rate(process: Process, initial: int | None = None) -> float:
    """The slowest non-zero rate: of absorption if a state absorbs, and otherwise of relaxation."""
    from eigenstep.analysis import long_times

    return long_times.decay_rate(*_from_state(process, initial))


def mean_extinction_time(process: Process, initial: Initial = 1) -> float:
    """The mean time to reach the absorbing state 0."""
    from eigenstep.analysis import long_times

    return long_times.mean_extinction_time(*_from(process, initial))


def _is_linear(process: object) -> bool:
    return isinstance(process, Process) and process.linear is not None


def _from(process: Process, initial: Initial) -> tuple[Process, dict[int, float]]:
    """The process and the initial distribution, checked together."""
    weights = distribution(initial)
    process = examined(process, (min(weights), max(weights)))
    check_process(process, weights)
    return process, weights


def _from_state(process: Process, initial: int | None) -> tuple[Process, dict[int, float]]:
    if initial is None:
        initial = first_fertile_state(examined(process, ())) if isinstance(process, Process) else 0
    return _from(process, integer(initial, "initial"))
