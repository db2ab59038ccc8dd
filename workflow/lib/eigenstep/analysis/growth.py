"""How much a bit of probability, lost at a state n, could later have added to a moment.

For V = (n + 1)^k, the generator gives LV ≤ ρV + C at every state, for any ρ and the C that goes
with it. So E V(t) ≤ V(n) e^(ρt) + C (e^(ρt) - 1)/ρ, and the best ρ is taken. A higher power of
n + 1 can give a better bound, by Jensen's inequality.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes import wide
from eigenstep.processes.reach import UNBOUNDED, Reach
from eigenstep.processes.survey import COUNTABLE
from eigenstep.processes.tree import evaluate_widely

_POWERS = (1, 4)  # multiples of the order of the moment
_EXPONENTS = np.concatenate([2 ** np.arange(-3, 12, 0.25), [0], -(16.0 ** np.arange(80))])  # ρt
_SLACK = 2.0  # for a maximum that falls between two states of the survey


@dataclass(frozen=True)
class Growth:
    """Bounds ((n + 1)^power e^log_factor + e^log_constant)^(1/power) on the size of n + 1."""

    power: Floats
    log_factor: Floats
    log_constant: Floats
    log_ceiling: float

    def log_size(self, n: int) -> float:
        """The k-norm of n + 1 at any time up to t, from any state up to `n`; ∞ if unknown."""
        logs = np.logaddexp(self.power * math.log(n + 1) + self.log_factor, self.log_constant)
        return min(float((logs / self.power).min(initial=np.inf)), self.log_ceiling)


@np.errstate(all="ignore")
def growth(found: Reach, t: float, order: int) -> Growth:
    process, endless = found.process, found.high == UNBOUNDED
    top = math.inf if endless else found.high
    n = np.union1d(process.landmarks, np.arange(found.low, found.low + 1000))
    n = n[(n >= max(found.low, 1)) & (n < top)]
    birth, death = (evaluate_widely(r.tree, n) for r in (process.birth_rate, process.death_rate))
    total = wide.add(birth, death)
    # Shares of the total rate, which itself may be beyond a float.
    up, down, drift = (
        wide.divide(part, total).floats() + 0 * n
        for part in (birth, death, wide.subtract(birth, death))
    )
    log_total = total.log_size() + 0 * n
    usable = np.isfinite(drift) & ((n <= COUNTABLE) | (np.abs(drift) > 0) | (log_total < np.log(n)))
    still = [*n[np.isneginf(log_total)].tolist(), *([] if endless else [top])]
    n, up, down, drift, log_total = (part[usable] for part in (n, up, down, drift, log_total))

    rows = []
    for power in order * np.array(_POWERS, dtype=float) if n.size else ():
        x = 1 / (n + 1)
        curve = up * _curvature(power, x) + down * _curvature(power, -x)
        change = power * x * drift + curve
        rise = np.sign(change) * np.exp(np.log(np.abs(change) * t) + log_total)  # t LV/V
        log_gains = power * np.log1p(n) + np.log(np.maximum(rise - _EXPONENTS[:, None], 0))
        at_zero = np.log(t * float(process.birth(0)) * (found.low == 0)) + power * math.log(2)
        # Where there is no birth, LV ≤ 0 is all that is known.
        at_ends = np.log(np.maximum(-_EXPONENTS, 0)) + power * math.log(max(still, default=0) + 1)
        log_gain = np.maximum(log_gains.max(axis=1), np.logaddexp(at_zero, at_ends))
        if endless:  # a maximum at the end of the survey is no maximum
            log_gain[log_gains[:, -1] > log_gain - 1e-9] = np.inf
        grown = np.maximum(_EXPONENTS, 0)
        log_span = grown - np.log(np.maximum(np.abs(_EXPONENTS), 1))  # ≥ (e^x - 1)/x
        rows.append([np.full(grown.size, power), grown, log_gain + log_span + math.log(_SLACK)])
    table = np.hstack(rows) if rows else np.empty((3, 0))
    return Growth(table[0], table[1], table[2], math.log(top + 1))


def _curvature(power: float, x: Floats) -> Floats:
    """(1 + x)^power - 1 - power x, without cancellation."""
    small = np.abs(power * x) < 1e-4
    return np.where(
        small, power * (power - 1) / 2 * x * x, np.expm1(power * np.log1p(x)) - power * x
    )
