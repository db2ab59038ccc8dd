"""The expectation of any function of the state."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.analysis.asking import expected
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
    distinct, order = np.unique(times_or_limit(times), return_inverse=True)
    return np.asarray(expected(process, formula, distinct, initial)[0, order])
