"""What lies above a cut, judged by a process with steps of ±1 that stands in for this one.

The stand-in has the same drift and the same spread at each state. Its bounds are taken with a
margin, and the caller also asks that the answer no longer changes with the cut.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.lazy import optimize
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.reach import UNBOUNDED, Reach
from eigenstep.truncation.bounds.birth_death import Tail

_MARGIN = 2.0  # on the logarithm of the ratio of birth to death


@dataclass(frozen=True)
class Beyond:
    tail: Tail
    escapes: bool  # the drift at the far end is upwards
    opens: bool  # a jump that never happens below the cut does above it, and may join its classes
    limits: Floats | None  # of the rates of the channels, if they become constant


@np.errstate(all="ignore")
def beyond(found: Reach, cut: int) -> Beyond:
    process = found.process
    n: Floats = np.append(process.landmarks, np.arange(cut + 1, max(cut + 3, NEAR)))
    n = np.unique(n[(n > cut) & (n <= min(found.high, COUNTABLE))])
    rates = process.table(n)
    # Negative rates may lie at states that are never reached; those of vast size end the view.
    if (vast := np.flatnonzero(~(np.abs(rates) < 1e280).all(axis=0))).size:
        n, rates = n[: max(vast[0], 2)], rates[:, : max(vast[0], 2)]
    worst = np.maximum(process.least_settling(n, rates), 0)
    drift, spread, longest = process.drift_and_spread(worst)
    log_ratio = np.log1p(drift / spread) - np.log1p(-drift / spread)
    log_ratio = np.where(
        drift < 0, np.maximum(log_ratio / _MARGIN, -1 / longest), _MARGIN * log_ratio
    )
    # The stand-in keeps the speed of the drift, which sets how long a return takes.
    speed = np.where(drift < 0, drift / np.expm1(log_ratio), spread / 2)
    log_ratio[spread == 0] = np.inf
    endless = found.high == UNBOUNDED and n.size > 1
    rising = process.drift_and_spread(rates[:, -8:])
    constant = endless and (np.abs(rates[:, -8:] - rates[:, -1:]) <= 1e-11 * rates[:, -1:]).all()
    return Beyond(
        Tail(n, log_ratio, np.log(speed), endless),
        bool(endless and (rising[0] > 1e-9 * rising[1]).all()),
        bool((worst.any(axis=1) & ~process.table(np.arange(cut + 1.0)).any(axis=1)).any()),
        rates[:, -1] if constant and not process.bursts else None,
    )


def edge(steps: Floats, rates: Floats) -> tuple[float, float, float]:
    """Where the spectrum of constant rates starts: -min H(θ), with H = Σ rate (e^(θ step) - 1).

    Also that θ, and H''(θ)/2.
    """

    def slope(theta: float) -> float:
        return float(rates * steps @ np.exp(theta * steps))

    high = 1 / steps.max()
    while slope(high) < 0:
        high *= 2
    theta = optimize.brentq(slope, 0, high, xtol=1e-300, rtol=1e-15)
    curvature = rates * steps**2 @ np.exp(theta * steps) / 2
    return -math.fsum(rates * np.expm1(theta * steps)), theta, float(curvature)
