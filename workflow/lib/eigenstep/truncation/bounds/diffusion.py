"""The states outside a truncation, by the diffusion approximation, for jumps of any size.

A process with steps of ±1 stands in, with the same drift and the same variance at each state. Its
bounds are taken with a margin, and so are estimates. Callers also ask that two truncations agree.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.inputs import Floats
from eigenstep.lazy import optimize
from eigenstep.processes.process import Process
from eigenstep.processes.reach import UNBOUNDED, Reach
from eigenstep.truncation.bounds.birth_death import Tail
from eigenstep.truncation.bounds.survey import DISTANCES, surveyed

_MARGIN = 1.5  # on the logarithm of the ratio of birth to death
_BALANCED = 1e-14  # a drift this far below the variance is rounding


@dataclass(frozen=True)
class Above:
    tail: Tail
    escapes: bool  # the drift at the far end is upwards
    opens: bool  # a jump that never happens below does up there, and may join the classes below
    limits: Floats | None  # of the rates of the channels, if they become constant


@np.errstate(all="ignore")
def stand_in(
    process: Process, rates: Floats, side: int, outwards: int = 1
) -> tuple[Floats, Floats]:
    """Its log of outward over inward rate, too high if `side` is 1 and too low if -1; log inward.

    It keeps the speed of the drift, which sets how long a return takes.
    """
    drift, spread, longest = process.drift_and_spread(rates)
    lead = np.where(np.abs(drift) < _BALANCED * spread, 0, outwards * drift / spread)
    ratio = 2 * np.arctanh(lead.clip(-1, 1))
    # One long jump against the drift undoes many steps, which caps the rate of decay.
    span = longest if side * outwards > 0 else process.longest_steps[0]
    weaker = np.sign(ratio) * np.minimum(np.abs(ratio) / _MARGIN, 1 / span)
    ratio = np.where(side * ratio < 0, weaker, _MARGIN * ratio)
    steps = np.array([step or 1 for step, _ in process.channels[: process.kinds_of_event]])
    returns = rates[: steps.size][outwards * steps < 0].any(axis=0)
    speed = np.where(lead < 0, outwards * drift / np.expm1(ratio), spread / 2)
    return np.where(returns, ratio, np.inf), np.log(speed * returns)


@np.errstate(all="ignore")
def above(found: Reach, high: int) -> Above:
    process = found.process
    n, rates = surveyed(found, high + 1, found.high)
    # Negative rates may lie at states that are never reached.
    worst = np.maximum(process.least_settling(n, rates), 0)
    endless = found.high == UNBOUNDED and n.size > 1
    rising = process.drift_and_spread(rates[:, -8:])
    constant = endless and (np.abs(rates[:, -8:] - rates[:, -1:]) <= 1e-11 * rates[:, -1:]).all()
    return Above(
        Tail(n, *stand_in(process, worst, 1), endless),
        bool(endless and (rising[0] > 1e-9 * rising[1]).all()),
        opens(process, worst, high),
        rates[:, -1] if constant and not process.bursts else None,
    )


def opens(process: Process, rates: Floats, high: int) -> bool:
    """Whether these rates have a jump that never happens up to `high`."""
    return bool((rates.any(axis=1) & ~active(process, high)).any())


def active(process: Process, high: int) -> np.typing.NDArray[np.bool_]:
    """Which channels have a rate at some state up to `high`."""
    n = np.union1d(np.arange(max(high - limits.TRUNCATION, 0), high + 1.0), 0)
    return np.logical_or.reduce(process.table(n) != 0, axis=1)


@np.errstate(all="ignore")
def tail_below(found: Reach, low: int, bottom: int) -> Tail:
    """Mirrored: its states are the distances from `low`. For steps of ±1 it is a bound."""
    process = found.process
    n, rates = surveyed(found, bottom, low - 1, low - DISTANCES)
    rates = np.array(found.unchecked_rates(n)) if process.is_birth_death else rates
    if process.is_jagged:
        worst = np.maximum(process.least_settling(n, process.table(n), reverse=True), 0)
        rising = np.array([[step >= 0] for step, _ in process.channels])
        rates = np.where(rising, np.minimum(rates, worst), np.maximum(rates, worst))
    if process.is_birth_death:
        log_ratio, log_inward = np.log(rates[1] / rates[0]), np.log(rates[0])
    else:
        log_ratio, log_inward = stand_in(process, np.maximum(rates, 0), 1, outwards=-1)
    return Tail(low - n[::-1], log_ratio[::-1], log_inward[::-1], endless=False)


def spectral_edge(steps: Floats, rates: Floats) -> tuple[float, float, float]:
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
