"""w = (e^(rt) - 1)/r, on which everything about a linear process rests."""

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.lazy import special


@np.errstate(all="ignore")
def integrated_growth(r: float, t: Floats) -> tuple[Floats, Floats]:
    """(grown, span) with w = e^grown span and grown = max(rt, 0). Neither overflows."""
    x = np.minimum(abs(r) * t, 1e290)
    span = np.where(x > 1, -np.expm1(-x) / abs(r), t * special.exprel(-x))
    return x * (r > 0), span
