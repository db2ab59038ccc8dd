"""The distribution at given times, and its moments."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigenstep import limits
from eigenstep.analysis.start import Weights, starting
from eigenstep.api.arguments import checked_start, from_distribution, is_linear
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, InitialLike, integer, shown
from eigenstep.isolation import isolated
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process, require_process
from eigenstep.results import Probabilities
from eigenstep.solvers import relative
from eigenstep.solvers.interface import check_process
from eigenstep.solvers.methods import method_named
from eigenstep.solvers.question import Estimate, layout

if TYPE_CHECKING:
    import pandas as pd


@isolated
def probabilities(
    process: Process | Network,
    times: ArrayLike,
    states: ArrayLike | Mapping[str, ArrayLike],
    initial: InitialLike | None = None,
    method: str = "auto",
    tol: float | None = None,
    rtol: float | None = None,
    *,
    M: int | None = None,
    K: int | None = None,
    Upsilon: float | None = None,
    samples: int | None = None,
    seed: int | None = None,
    **_spelt_otherwise: float | None,
) -> Probabilities:
    """p_n(t) for each time and state, from `initial`.

    That is a state, {state: probability}, an array of probabilities indexed by n, or "stationary"
    for the stationary law under the rates at t = 0. By default it is the process's own, or else 0.

    For several species, `initial` maps names to counts, and `states` maps names to lists of counts.
    The values have an axis for each name in `states`, and are summed over the other species.

    The result is within the absolute error `tol` (default 1e-10), or AccuracyError is raised. With
    `rtol`, each value is within that share of itself, however small it is. The expansions take `M`
    (the size of the basis), `K` (the highest mode) and `Upsilon` (half the width of the box), and
    Monte Carlo takes `samples` and `seed`. If these leave nothing to choose and `tol` is not given,
    the raw values come back, however bad, with their errors beside them.
    """
    settings = {"M": M, "K": K, "Upsilon": Upsilon, "samples": samples, "seed": seed}
    entry, given = method_named(method), {"tol": tol, "rtol": rtol, **settings, **_spelt_otherwise}
    if isinstance(process, Network):
        from eigenstep.api import networks

        return networks.probabilities(process, times, states, initial, entry, given)
    start = starting(process, initial)
    asked = layout(times, process.by_species(states, "states"))

    def solve(weights: Weights) -> Estimate:
        question = asked.posed(process, weights)
        chosen = entry.checked(given, is_linear(question.process))
        entry.check(question.process, question.initial, int(question.states[-1]), chosen)
        return entry.solve(question, chosen)

    if rtol is None:
        weights, lacking = start.bulk()
        estimate = solve(weights).widened(lacking)
    else:
        estimate = start.relatively(solve, lambda found: found.logs, asked.sorted_states)
    values, errors = asked.arrange(estimate.values), asked.arrange(estimate.each_error)
    return Probabilities(
        process, asked.times, asked.states, values, errors, estimate.method, estimate.settings
    )


@isolated
def log_probabilities(
    process: Process | Network,
    times: ArrayLike,
    states: ArrayLike | Mapping[str, ArrayLike],
    initial: InitialLike | None = None,
) -> Floats:
    """log p_n(t), of shape (times, states), to 1e-9 times the larger of 1 and its size.

    That holds however small p is. It is -inf only where p is exactly 0.
    """
    if isinstance(process, Network):
        from eigenstep.api import networks

        return networks.log_probabilities(process, times, states, initial)
    start = starting(process, initial)
    asked = layout(times, process.by_species(states, "states"))

    def solve(weights: Weights) -> Floats:
        question = asked.posed(process, weights)
        check_process(question.process, question.initial)
        return relative.log_probabilities(question)

    return asked.arrange(start.relatively(solve, lambda logs: logs, asked.sorted_states))


@isolated
def moments(
    process: Process | Network,
    times: ArrayLike,
    initial: InitialLike | None = None,
    order: int | None = None,
) -> "pd.DataFrame":
    """A row for each time, with t, mean and variance; `order=k` adds the raw moments M1 to Mk.

    Several species each get a row, and the column `species`.
    """
    import pandas as pd

    from eigenstep.analysis.moments import moments as compute

    top = 0 if order is None else integer(order, "order", low=1, high=limits.MOMENT_ORDER)
    if isinstance(process, Network):
        from eigenstep.api import networks

        return networks.moments(process, times, initial, top)
    asked = layout(times, 0)
    process, start = from_distribution(process, initial)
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


@isolated
def generating_function(
    process: Process, times: ArrayLike, z: ArrayLike, initial: InitialLike | None = None
) -> NDArray[Any]:
    """Φ_t(z) = Σ p_n(t) z^n, of shape (times, z); complex if `z` is.

    A linear process takes any z where the series converges, and any other |z| <= 1.
    """
    from eigenstep.analysis.generating_function import generating_function as compute

    require_process(process, call="generating_function")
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
    start = checked_start(process, initial)
    values = start.averaged(
        lambda weights: compute(start.process, asked.sorted_times, points.astype(complex), weights),
        np.inf if np.abs(points).max() > 1 else 0.0,
    )
    values = values[np.searchsorted(asked.sorted_times, asked.times)]
    return values if points.dtype.kind == "c" else values.real
