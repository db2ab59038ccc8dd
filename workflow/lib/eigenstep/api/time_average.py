"""The expectation of the average of a function along the path."""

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
    distinct, order = np.unique(times_or_limit(times), return_inverse=True)
    return expected(process, formula, distinct, initial, average=True)[:, order]
