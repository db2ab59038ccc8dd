"""The rates at the states that show what a process does outside a truncation."""

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.reach import Reach

DISTANCES = np.unique(np.round(2 ** np.linspace(0, 52, 52 * 16 + 1)))  # from an end
LEAST_VIEW = 2.0**40  # the survey is used this far, even if the drift looks like zero
_VAST = 1e280  # a rate that ends the survey


def survey_states(found: Reach, low: float, high: float, extra: ArrayLike = ()) -> Floats:
    """From `low` to `high`. Between neighbours the rates are monotone, unless they are jagged."""
    n = np.unique(np.r_[found.process.landmarks, np.arange(NEAR), extra, low, low + 1])
    return n[(n >= low) & (n <= high)]


def surveyed(found: Reach, low: float, high: float, extra: ArrayLike = ()) -> tuple[Floats, Floats]:
    """Those states as far as floats can count them, and the table of rates there."""
    high = min(high, COUNTABLE)
    n = survey_states(found, low, high, np.append(extra, high))
    rates = found.process.table(n)
    size = max(int(np.flatnonzero(~(np.abs(rates) < _VAST).all(axis=0)).min(initial=n.size)), 2)
    return n[:size], rates[:, :size]
