"""The expectation of the average of a function along the path."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.api.arguments import checked_start
from eigenstep.api.times import times_or_limit
from eigenstep.inputs import Floats, InitialLike
from eigenstep.isolation import isolated
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process


@isolated
def time_average(
    process: Process | Network,
    formula: str | Callable[..., ArrayLike],
    times: ArrayLike,
    initial: InitialLike | None = None,
) -> Floats:
    """E (1/t) ∫ formula ds over 0..t, at each time; to 1e-9 (1 + the average of |E formula|).

    The formula is as for `expectation`, so a condition gives the share of the time that it holds.
    The time 0 gives the expectation at the start, and `inf` the limit.
    """
    return np.asarray(with_errors(process, formula, times, initial)[0])


def with_errors(
    process: Process | Network,
    formula: str | Callable[..., ArrayLike],
    times: ArrayLike,
    initial: InitialLike | None,
) -> Floats:
    """Shape (2, times). Where E formula changes sign, the value does not give its own error."""
    from eigenstep.analysis.expectations.observable import Observable
    from eigenstep.analysis.time_average import time_average as compute

    if isinstance(process, Network):
        from eigenstep.api import networks

        return networks.expectation(process, formula, times, initial, average=True)
    distinct, order = np.unique(times_or_limit(times), return_inverse=True)
    start = checked_start(process, initial)
    f = Observable.of(formula, process.parameters, species=process.species[0])
    log_size = f.log_size(distinct) if start.omitted else 0.0
    return start.averaged(lambda law: compute(start.process, f, distinct, law), log_size)[:, order]
