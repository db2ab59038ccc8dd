"""How far a bit of probability, lost at a state n, could have gone by a later time.

For V = (n + 1)^k, the generator makes the k-norm of n + 1 grow at the rate LV/(kV). The estimate
follows that rate upwards, always at its highest value so far, and crosses every range where it is
negative in no time. So it is generous, by design.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.formulas import wide
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.formulas.tree import evaluate_widely
from eigenstep.processes.process import Process
from eigenstep.processes.reach import UNBOUNDED, Reach

_AHEAD = math.log(16)  # the rate is taken from this far on, so that a slow start holds nothing up
_SURVEYS = 4  # times at which rates that depend on time are surveyed
_NEAR = 256  # and the states that are all looked at then, at every step


@dataclass(frozen=True)
class Growth:
    """The last range of states on which the k-norm grows."""

    log_n: Floats
    rise: Floats  # of the logarithm of the norm, over the whole time
    log_end: float  # of the range; ∞ if it has none

    def log_size(self, n: int) -> float:
        """log of the k-norm of n + 1 at any time, from any state up to `n`; ∞ if unknown."""
        log_start = math.log(n + 1)
        first = max(int(self.log_n.searchsorted(log_start, side="right")) - 1, 0)
        if log_start >= self.log_end:
            return log_start
        log_n = np.maximum(self.log_n[first:], log_start)
        ahead = log_n.searchsorted(log_n[1:] + _AHEAD).clip(max=log_n.size - 1)
        shares = np.cumsum(np.diff(log_n) / np.maximum.accumulate(self.rise[first:])[ahead])
        reached = int(shares.searchsorted(1)) + 1
        return float(log_n[reached]) if reached < log_n.size else self.log_end


@np.errstate(all="ignore")
def growth(found: Reach, steps: Sequence[tuple[float, float]], order: int) -> Growth:
    """The `steps` cover the whole time. Each is a time that stands for it, and its length."""
    process, top = found.process, math.inf if found.high == UNBOUNDED else found.high
    surveys = [np.arange(NEAR), process.landmarks]
    if process.depends_on_time:
        some = steps[:: 1 + len(steps) // _SURVEYS]
        surveys = [np.arange(_NEAR), *(process.landmarks_at(t, _NEAR) for t, _ in some)]
    n: Floats = np.unique(np.concatenate(surveys))
    n = n[(n >= max(found.low, 1)) & (n < top)]
    # Twice the order is a margin for what is left in the tail beyond a range.
    power = 2 * order
    if process.is_birth_death and not process.is_jagged:
        rise = steps[0][1] * _rise_of_one_step(process, n, power)
    else:
        n = n[n <= COUNTABLE]
        rise = sum(
            (length * np.maximum(_rise(process, n, t, power), 0) for t, length in steps), 0 * n
        )
    known = ~np.isnan(rise)
    log_n, rise = np.append(np.log1p(n[known]), math.log(top + 1)), rise[known]
    if not (rising := np.flatnonzero(rise > 0)).size:
        return Growth(np.empty(0), np.empty(0), 0.0)
    last = int(rising[-1])
    first = int(np.flatnonzero(rise[:last] <= 0).max(initial=-1)) + 1
    return Growth(log_n[first : last + 1], rise[first : last + 1], float(log_n[last + 1]))


def _rise_of_one_step(process: Process, n: Floats, power: float) -> Floats:
    """LV/(kV), also where the rates are beyond a float."""
    birth, death = (evaluate_widely(rate.tree, n) for rate in process.jumps.values())
    total, x = wide.add(birth, death), 1 / (n + 1)
    up, down, drift = (
        wide.divide(part, total).floats() for part in (birth, death, wide.subtract(birth, death))
    )
    change = x * drift + (up * _curvature(power, x) + down * _curvature(power, -x)) / power
    # Far out, a drift below rounding is not known to be zero.
    known = (n <= COUNTABLE) | (drift != 0) | (total.log_size() < np.log(n))
    return np.where(
        known, np.sign(change) * np.exp(np.log(np.abs(change)) + total.log_size()), np.nan
    )


def _rise(process: Process, n: Floats, t: float, power: float) -> Floats:
    """LV/(kV). A negative rate belongs to a state that is not reached."""
    rates, x = np.maximum(process.least_settling(n, process.table(n, t), t), 0), 1 / (n + 1)
    drift = process.drift_and_spread(rates)[0]
    curves = [_curvature(power, np.maximum(step * x, -1)) for step in process.jumps]
    if process.bursts:
        # The k-th moment of a burst is that of a jump about k times its mean size.
        curves.append(_curvature(power, power * rates[-1] * x) / power)
    return x * drift + (rates[: len(curves)] * curves).sum(axis=0) / power


def _curvature(power: float, x: Floats) -> Floats:
    """(1 + x)^power - 1 - power x, without cancellation."""
    small = np.abs(power * x) < 1e-4
    return np.where(
        small, power * (power - 1) / 2 * x * x, np.expm1(power * np.log1p(x)) - power * x
    )
