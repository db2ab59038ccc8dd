"""Foresees that a run will need too many states or too much work, so that it is refused early.

By the linear noise approximation, the states that matter fill an ellipsoid. Its volume is compared
with the present one, which is known. That forecast ends where the rate equations are unstable and
the noise is no longer small, since it then overstates the spread. If they can also grow without
bound, the growth of the run so far is taken to go on.
"""

import math
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.lazy import linalg
from eigenstep.processes.networks import fluid
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import extent
from eigenstep.truncation.networks.moving import MovingSet
from eigenstep.truncation.networks.restriction import TooManyStates
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.survey import survey

_DEVIATIONS = 7.0  # within which the states matter, for one coordinate
_LEAST_VARIANCE = 0.01  # that of a count which hardly moves, and takes about one value
_MACROSCOPIC = 0.1  # a standard deviation, as a share of the largest count
_STOPS = 40  # that keep the steps short enough
_FIRST_LOOK, _NEXT_LOOK = 3e8, 2.5  # work, and its growth until the next forecast
_SURE_LOOK = 3e9  # work, after which the growth of a run says something
_SURELY = 2  # times the most states; a forecast below this may be wrong, and the run goes on


class Foresight:
    """Watches a run up to the time `end`, and refuses one that will pass a limit."""

    def __init__(self, lattice: Lattice, end: float) -> None:
        self._lattice, self._end, self._next = lattice, end, _FIRST_LOOK
        self._before: Floats | None = None  # the time, the states and the work at the last look

    @cached_property
    def _may_escape(self) -> bool:
        return bool(survey(Lattice(self._lattice.network.frozen(self._end))).escapes.size)

    def __call__(self, held: MovingSet, now: float, work: float, pace: float) -> None:
        """`pace` is the work of a unit of time."""
        if work < self._next:
            return
        self._next, seen = _NEXT_LOOK * work, np.array([now, held.states.size, work])
        needed, when, left = _needs(self._lattice, held.states, held.values, now, self._end)
        total, before, self._before = work + pace * left, self._before, seen
        if work > _SURE_LOOK and before is not None and 0 < before[0] < now and self._may_escape:
            logs = np.log(seen / before)
            if logs[1] > logs[0] / 2:
                later = seen * np.exp(np.minimum(logs / logs[0] * math.log(self._end / now), 200))
                needed, when = max((needed, when), (later[1], self._end))
                total = max(total, later[2])
        if needed > _SURELY * held.most:
            raise TooManyStates(f"about {needed:.0e}", held.most, f" by t = {when:.3g}")
        if total > limits.NETWORK_WORK:
            raise AccuracyError(
                f"the question needs about {needed:.0e} states by t = {when:.3g}, and"
                f" {total / limits.NETWORK_WORK:.2g} times the limit of work. Use simulate for"
                " sample paths, ask for earlier times, or scale the counts down."
            )


@np.errstate(all="ignore")
def _needs(
    lattice: Lattice, states: StateSet, values: Floats, now: float, end: float
) -> tuple[float, float, float]:
    """About the most states that will matter at once by the time `end`, and when.

    Also how long the present pace would take for the work of following the drift of the mean.
    """
    mean = np.sum([x @ values[part] for part, x in states.chunks()], axis=0)[:, None]
    squares = [(x - mean) * values[part] @ (x - mean).T for part, x in states.chunks()]
    covariance = np.sum(squares, axis=0)
    low, high = extent(lattice, lattice.start, end)
    widths = (high - low + 1)[lattice.free, 0]
    scale = min(states.size / _volume(covariance, widths), 1)
    edges = np.union1d(np.linspace(now, end, _STOPS), np.geomspace(now or end / 1e6, end, _STOPS))
    moves, identity = lattice.steps.T, np.identity(len(mean))
    most, when, t, left, first = float(states.size), now, now, 0.0, 0.0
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
        # The products in a unit of time go as the root of the drift times the total rate.
        rates = np.abs(step.rates[:, 0])
        first, drift = first or rates.sum(), np.abs(moves @ rates).sum()
        if drift * (t - now) > spread:
            left += h * needed / states.size * math.sqrt(drift * rates.sum()) / first
    return most, when, left


def _volume(covariance: Floats, widths: Floats) -> float:
    """A coordinate that fills its whole range counts by that range."""
    is_wide = widths > _DEVIATIONS * np.sqrt(covariance.diagonal()) * 2
    size, part = int(is_wide.sum()), covariance[np.ix_(is_wide, is_wide)]
    ball = (math.pi * (_DEVIATIONS**2 + size)) ** (size / 2) / math.gamma(size / 2 + 1)
    spread = math.sqrt(abs(np.linalg.det(part + _LEAST_VARIANCE * np.identity(size))))
    return float(ball * spread * widths[~is_wide].prod())
