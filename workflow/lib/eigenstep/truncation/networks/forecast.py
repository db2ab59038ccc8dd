"""Foresees that a distribution will need too many states, by the linear noise approximation.

From the present mean and covariance, the states that matter fill an ellipsoid. Its volume is
compared with the present one, which is known. The forecast ends where the rate equations are
unstable and the noise is no longer small, since the approximation then overstates the spread.
"""

import math

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.lazy import linalg
from eigenstep.processes.networks import fluid
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import extent
from eigenstep.truncation.networks.moving import MovingSet
from eigenstep.truncation.networks.restriction import TooManyStates
from eigenstep.truncation.networks.state_set import StateSet

_DEVIATIONS = 7.0  # within which the states matter, for one coordinate
_LEAST_VARIANCE = 0.01  # that of a count which hardly moves, and takes about one value
_MACROSCOPIC = 0.1  # a standard deviation, as a share of the largest count
_STOPS = 40  # that keep the steps short enough
_FIRST_LOOK, _NEXT_LOOK = 300_000, 3  # states, and their growth until the next forecast
_SURELY = 2  # times the limit; a forecast below this may be wrong, and the run goes on


class Foresight:
    """Watches a run up to the time `end`, and refuses one that will pass the limit of states."""

    def __init__(self, lattice: Lattice, end: float) -> None:
        self._lattice, self._end, self._next = lattice, end, _FIRST_LOOK

    def __call__(self, held: MovingSet, now: float) -> None:
        if held.states.size < self._next or not now:
            return
        self._next = _NEXT_LOOK * held.states.size
        needed, when = _most_needed(self._lattice, held.states, held.values, now, self._end)
        if needed > _SURELY * held.most:
            raise TooManyStates(f"about {needed:.0e}", held.most, f" by t = {when:.3g}")


@np.errstate(all="ignore")
def _most_needed(
    lattice: Lattice, states: StateSet, values: Floats, now: float, end: float
) -> tuple[float, float]:
    """About the most states that will matter at once by the time `end`, and when."""
    mean = np.sum([x @ values[part] for part, x in states.chunks()], axis=0)[:, None]
    squares = [(x - mean) * values[part] @ (x - mean).T for part, x in states.chunks()]
    covariance = np.sum(squares, axis=0)
    low, high = extent(lattice, lattice.start, end)
    widths = (high - low + 1)[lattice.free, 0]
    scale = min(states.size / _volume(covariance, widths), 1)
    edges = np.union1d(np.linspace(now, end, _STOPS), np.geomspace(now, end, _STOPS))
    moves, identity = lattice.steps.T, np.identity(len(mean))
    most, when, t = float(states.size), now, now
    for step in fluid.steps(lattice, mean, np.array([now]), edges):
        h, noise = step.lengths[0], moves * np.abs(step.rates[:, 0]) @ moves.T
        damped = step.jacobians[0] - identity / (2 * h)
        covariance, t = linalg.solve_continuous_lyapunov(damped, -noise - covariance / h), t + h
        if not np.isfinite(covariance).all():
            break
        spread = math.sqrt(abs(covariance.diagonal().max()))
        if step.growth[0] > 0 and spread > _MACROSCOPIC * step.after.max():
            break
        if (needed := scale * _volume(covariance, widths)) > most:
            most, when = needed, t
    return most, when


def _volume(covariance: Floats, widths: Floats) -> float:
    """A coordinate that fills its whole range counts by that range."""
    is_wide = widths > _DEVIATIONS * np.sqrt(covariance.diagonal()) * 2
    size, part = int(is_wide.sum()), covariance[np.ix_(is_wide, is_wide)]
    ball = (math.pi * (_DEVIATIONS**2 + size)) ** (size / 2) / math.gamma(size / 2 + 1)
    spread = math.sqrt(abs(np.linalg.det(part + _LEAST_VARIANCE * np.identity(size))))
    return float(ball * spread * widths[~is_wide].prod())
