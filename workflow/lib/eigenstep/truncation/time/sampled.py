"""The jumps and kinks in time of a Python function, which can only be sampled.

Midpoints never come near the ends of an interval, so they can all agree and yet miss a break there.
"""

import math

import numpy as np

from eigenstep.chains.uniformization.work import Work
from eigenstep.inputs import Floats
from eigenstep.truncation.time.breakpoints import Moment
from eigenstep.truncation.time.smooth_rates import SmoothRates

_ANGLES = np.linspace(0, np.pi, 9)
_NODES = (1 - np.cos(_ANGLES)) / 2
_HALVED_ENDS = np.array([0.5, *[1] * 7, 0.5])
_LAST_TERMS = np.cos(np.outer([7, 8], _ANGLES)) * _HALVED_ENDS / 4  # of the Chebyshev series
_ROUGH = 1e-11  # of a rate, in those terms
_NOISE = 1e-15  # of its largest value in the run: what cancellation may leave
_LOOK_COST = 10**5  # the work of sampling one interval


class Breaks:
    def __init__(self, smooth: SmoothRates, n: Floats, duration: float, work: Work) -> None:
        self._n, self._work = n, work
        self._noise = _NOISE * self._table(smooth, duration * _NODES).max(axis=0)

    def first(self, smooth: SmoothRates, start: Moment, end: Moment) -> Moment:
        """Up to where the rates are smooth. That is `end`, or else the first break by bisection."""
        early, late = math.nextafter(start.t, math.inf), math.nextafter(end.t, 0)
        if early >= late:
            return end
        rates = self._samples(smooth, early, late)
        slopes = np.ptp(rates, axis=0) * min(8 * math.ulp(late) / (late - early), 1e-3)
        allowed = _ROUGH * rates.max(axis=0) + self._noise + slopes
        if not _is_rough(rates, allowed):
            return end
        while early < (middle := early + (late - early) / 2) < late:
            if _is_rough(self._samples(smooth, early, middle), allowed):
                late = middle
            elif _is_rough(self._samples(smooth, middle, late), allowed):
                early = middle
            else:
                return Moment(middle)
        return Moment(late)

    def _samples(self, smooth: SmoothRates, early: float, late: float) -> Floats:
        self._work.spend(_LOOK_COST, self._n.size)
        return self._table(smooth, np.minimum(early + (late - early) * _NODES, late))

    def _table(self, smooth: SmoothRates, times: Floats) -> Floats:
        return np.nan_to_num(smooth.table(self._n, times), posinf=0).clip(0, 1e300)


def _is_rough(rates: Floats, allowed: Floats) -> bool:
    return bool((np.abs(np.tensordot(_LAST_TERMS, rates, 1)) > allowed).any())
