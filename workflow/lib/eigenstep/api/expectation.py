"""The expectation of any function of the state."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.api.arguments import from_distribution
from eigenstep.inputs import Floats, Initial, vector
from eigenstep.processes.process import Process


def expectation(
    process: Process,
    formula: str | Callable[..., ArrayLike],
    times: ArrayLike,
    initial: Initial = 0,
) -> Floats:
    """E formula(n) at each time, to 1e-9 (1 + |value|). The time `inf` gives the limit.

    The formula is in `n`, `t` and the parameters of the process; a condition gives its probability.
    A Python function is only sampled at large n, so a narrow spike there can go unseen.
    """
    from eigenstep.analysis.expectations.expectation import expectation as compute
    from eigenstep.analysis.expectations.observable import Observable

    distinct, order = np.unique(_times(times), return_inverse=True)
    process, start = from_distribution(process, initial)
    return compute(process, Observable.of(formula, process.parameters), distinct, start)[order]


def _times(times: ArrayLike) -> Floats:
    """As `vector`, but with ∞ allowed."""
    try:
        array = None if isinstance(times, range) else np.atleast_1d(times)
    except ValueError:  # a ragged list
        array = None
    if (
        array is None
        or not (endless := array == ("inf" if array.dtype.kind == "U" else math.inf)).any()
    ):
        return vector(times, "times") + 0.0
    finite = array.copy()
    finite[endless] = 0
    return np.where(endless, math.inf, vector(finite, "times") + 0.0)
