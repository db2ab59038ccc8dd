"""Where a stationary law lies, if that is far from 0, and a state below which it underflows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenstep.processes.reach import UNBOUNDED, Reach
from eigenstep.tolerances import LOG_UNDERFLOW
from eigenstep.truncation.bounds.diffusion import tail_below
from eigenstep.truncation.bounds.survey import surveyed


@dataclass(frozen=True)
class Bulk:
    low: int
    mode: int  # it is reached from every start


@np.errstate(all="ignore")
def far_bulk(found: Reach, starts: Sequence[int], bottom: int, room: int) -> Bulk | None:
    """None unless the mode is past half the `room`, and all states from `bottom` lead up to it."""
    process = found.process
    n, rates = surveyed(found, bottom, found.high)
    drift, spread, _ = process.drift_and_spread(np.maximum(rates, 0))
    slopes = np.nan_to_num(drift / spread, nan=-1)
    peak = int(np.argmax(np.append(0, np.cumsum((slopes[1:] + slopes[:-1]) * np.diff(n)))))
    if n[peak] - found.low < room / 2 or (peak == n.size - 1 and found.high == UNBOUNDED):
        return None
    # The jumps keep the count modulo this, unless one that does not occurs elsewhere.
    steps = np.array([step or 1 for step, _ in process.channels])
    period = math.gcd(*steps[rates[:, peak] > 0].tolist()) or 1
    if (steps[rates.any(axis=1)] % period).any() or len({i % period for i in starts}) > 1:
        return None
    mode = int(n[peak]) - (int(n[peak]) - starts[0]) % period
    tail = tail_below(found, mode, bottom)
    weights = tail.log_weights() + np.log(mode * process.table(np.array([float(mode)])).sum())
    if tail.has_absorbing_state or not (gone := weights < LOG_UNDERFLOW).any():
        return None
    return Bulk(mode - int(tail.n[np.argmax(gone)]), mode)
