"""Bounds on an excursion past an end of a truncation, from the sums of a birth–death process.

With flux_k = Π outward/inward up to state k, π_k = flux_k/inward_k and S_k = Σ_(j ≥ k) 1/flux_j,
the process comes back from k with probability h_k = S_k/S_0, and never with 1/S_0. Its time away
has the moments M1 = Σ π_k h_k² and M2 ≤ 4 Σ_j π_j h_j (S_0 - S_j) Σ_(k ≥ j) π_k h_k².
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep.inputs import Floats

_NEVER = math.log(1e-14)  # of a chance to stay away that makes the edge as good as a wall


@dataclass(frozen=True)
class Excursions:
    """The rates at sorted distances from the edge. Between two of them they are monotone."""

    distance: Floats
    least: Floats  # bounds on log(outward/inward)
    most: Floats
    log_inward: Floats
    stop: float  # the distance from which it may never come back, or ∞
    returns: bool  # it surely does, unless it gets to `stop`
    escapes: bool  # past the last of these states, it is gone for good
    has_target: bool  # one may lie out there
    arrives: bool = False  # it reaches the target unless it comes back
    lingers: bool = False  # its mean time away is infinite
    is_veiled: bool = False  # on the way to that target lie states that are not among these
    opens: bool = False  # a jump happens out there that never does in the truncation
    transit: float = math.inf  # bounds the mean time to cross these states, if all drift outwards

    @property
    def is_immediate(self) -> bool:
        """Whether every jump across the edge lands in the target."""
        return self.arrives and not self.distance.size and not self.is_veiled

    @cached_property
    def _lengths(self) -> Floats:
        return np.append(np.diff(self.distance), 1)[: self.distance.size]

    @np.errstate(all="ignore")
    def _log_fluxes(self, side: int) -> tuple[Floats, Floats, float]:
        """With the ratios at their most (1) or least (-1): its range in each cell, and its end."""
        ratios, long = self.most if side > 0 else self.least, self._lengths > 1
        steepest = side * np.maximum(side * ratios, side * np.append(ratios[1:], ratios[-1:]))
        path = np.cumsum(np.append(0, ratios + np.where(long, (self._lengths - 1) * steepest, 0)))
        path[np.isnan(path)] = side * np.inf
        before = path[:-1]
        corners = [before, *(np.where(long, x, before) for x in (before + ratios, path[1:]))]
        return np.fmin.reduce(corners), np.fmax.reduce(corners), float(path[-1])

    @cached_property
    def log_most_escape(self) -> float:
        if self.stop == math.inf and self.returns:
            return -math.inf
        terms = np.log(self._lengths) - self._log_fluxes(1)[1]
        cells = self.distance + self._lengths <= self.stop
        return min(-float(np.logaddexp.reduce(terms[cells], initial=-np.inf)), 0)

    @cached_property
    def _log_sums(self) -> Floats:
        """Upper bounds on S at the start of each cell, and after the last."""
        lowest, _, end = self._log_fluxes(-1)
        return _from_the_end(np.append(np.log(self._lengths) - lowest, -end))

    @property
    def log_least_escape(self) -> float:
        return -float(self._log_sums[0]) if self.escapes else -math.inf

    @property
    def reflects(self) -> bool:
        """Whether to leave out the jumps across the edge, rather than end the process there."""
        return not self.arrives and (not self.escapes or self.log_most_escape < _NEVER)

    @np.errstate(all="ignore")
    def log_times(self) -> tuple[float, float]:
        """Bounds on M1 and M2.

        They grow with the ratios if h is taken as 1, as it is where the process need not come back
        to arrive. Otherwise they fall with them.
        """
        if self.is_veiled:
            return math.inf, math.inf
        if not self.distance.size:
            return -math.inf, -math.inf
        if self.has_target and not self.reflects and self.transit < math.inf:
            return math.log(self.transit), math.log(2) + 2 * math.log(self.transit)
        certain = self.reflects or self.has_target
        lowest, highest, _ = self._log_fluxes(1 if certain else -1)
        slowest = np.minimum(self.log_inward, np.append(self.log_inward[1:], np.inf))
        weights = highest - slowest + np.log(self._lengths)
        back = np.zeros(weights.size) if certain else np.minimum(self._log_sums[:-1], 0)
        # However long it stays where it cannot go, or cannot come back from, that adds nothing.
        idle = np.isneginf(highest) | np.isneginf(back)
        if not certain:
            idle |= np.logical_or.accumulate(np.isposinf(self.least))
        later = _from_the_end(np.where(idle, -np.inf, weights + 2 * back))
        before = np.logaddexp.accumulate(np.log(self._lengths) - lowest)
        terms = np.where(idle, -np.inf, weights + back + before + later)
        logs = np.array([later[0], math.log(4) + np.logaddexp.reduce(terms)])
        first, second = np.where(np.isnan(logs), np.inf, logs).tolist()
        return first, second


def _from_the_end(logs: Floats) -> Floats:
    return np.logaddexp.accumulate(logs[::-1])[::-1]
