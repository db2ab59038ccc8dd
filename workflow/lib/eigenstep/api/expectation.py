"""The expectation of any function of the state."""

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
def expectation(
    process: Process | Network,
    formula: str | Callable[..., ArrayLike],
    times: ArrayLike,
    initial: InitialLike | None = None,
) -> Floats:
    """E formula(n) at each time, to 1e-9 (1 + |value|). The time `inf` gives the limit.

    The formula is in `n` or the species, `t` and the parameters; a condition gives its probability.
    A Python function takes one species. It is only sampled at large n, so a narrow spike there can
    go unseen.
    """
    from eigenstep.analysis.expectations.expectation import expectation as compute
    from eigenstep.analysis.expectations.observable import Observable

    if isinstance(process, Network):
        from eigenstep.api import networks

        return networks.expectation(process, formula, times, initial)
    distinct, order = np.unique(times_or_limit(times), return_inverse=True)
    start = checked_start(process, initial)
    f = Observable.of(formula, process.parameters, species=process.species[0])
    log_size = f.log_size(distinct) if start.omitted else 0.0
    return start.averaged(lambda law: compute(start.process, f, distinct, law), log_size)[order]
