"""Times, of which ∞ asks for a limit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.inputs import Floats, vector


def times_or_limit(times: ArrayLike) -> Floats:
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
