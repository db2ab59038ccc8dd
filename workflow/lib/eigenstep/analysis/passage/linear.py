"""A linear process without immigration, from any n.

From i it reaches 0 with probability min(1, mu2/mu1)^i. Given that, it moves as if the larger rate
M were that of death, and with δ = |mu2 - mu1| and an exponential variable X its time is

    T_i = log(1 + (δ/M)/(exp(X/i) - 1))/δ.

On the way it passes every lower state, so T_i is the time down to m plus an independent T_m.
"""

import decimal
import math
from decimal import Decimal

import numpy as np

from eigenstep.analysis.passage.moments import ARITHMETIC, Truncated
from eigenstep.processes.process import Linear
from eigenstep.processes.reach import reach
from eigenstep.processes.stopping import Stopping

# The trapezoid rule in log X, where the integrand is analytic within π/2 of the real line. The
# lower end leaves room for δ/M down to the rounding of a float.
_STEP = 0.125
_X = np.exp(np.arange(-130, 4.5, _STEP))
_WEIGHTS = _STEP * _X * np.exp(-_X)
_SUM_ERROR = Decimal("4e-15")  # of one such sum


def closed_form(problem: Stopping) -> Truncated | None:
    """None unless the process is linear, and the same states stop it from every start."""
    linear = problem.process.linear
    if not linear or linear.immigration or not linear.mu2 or not min(problem.starts):
        return None
    low = reach(problem.stopped, problem.starts).low
    high = problem.stop.first(low + 1)
    if high is None:
        return _descent(problem, linear, low) if problem.target.holds(np.array([low]))[0] else None
    if linear.mu1 and high > max(problem.starts) and problem.stop.holds(np.array([high]))[0]:
        return _ruin(problem, linear, low, high)
    return None


def _ruin(problem: Stopping, linear: Linear, low: int, high: int) -> Truncated:
    """The gambler's formula gives the probability, and nothing of the time."""
    below, above = problem.target.holds(np.array([low, high])).tolist()
    with decimal.localcontext(ARITHMETIC):
        ratio = Decimal(linear.mu2) / Decimal(linear.mu1)

        def between(a: int, b: int) -> Decimal:
            return Decimal(b - a) if ratio == 1 else ratio ** (a - low) - ratio ** (b - low)

        probability = Decimal(problem.arrived) + sum(
            Decimal(p) * (below * between(i, high) + above * between(low, i)) / between(low, high)
            for i, p in problem.starts.items()
        )
    zero, unknown = Decimal(0), Decimal("inf")
    return Truncated((probability.copy_abs(), zero, zero), (zero, unknown, unknown))


def _descent(problem: Stopping, linear: Linear, low: int) -> Truncated:
    fast, gap = max(linear.mu1, linear.mu2), abs(linear.mu2 - linear.mu1)
    with decimal.localcontext(ARITHMETIC):
        share = Decimal(linear.mu2) / Decimal(fast)
        weights = {i: Decimal(p) * share ** (i - low) for i, p in problem.starts.items()}
        probability = sum(weights.values(), Decimal(problem.arrived))
        if not gap:
            return Truncated((probability, Decimal("inf"), Decimal("inf")), (Decimal(0),) * 3)
        first = second = first_error = variance_error = Decimal(0)
        spared = _extinction(low, gap, fast)
        for start, weight in weights.items():
            whole = _extinction(start, gap, fast)
            mean, variance = whole[0] - spared[0], whole[1] - spared[1]
            first += weight * mean
            second += weight * (variance + mean**2)
            first_error += weight * _SUM_ERROR * whole[0]
            variance_error += weight * _SUM_ERROR * (whole[1] + whole[0] * whole[1].sqrt())
        return Truncated((probability, first, second), (Decimal(0), first_error, variance_error))


@np.errstate(over="ignore")
def _extinction(start: int, gap: float, fast: float) -> tuple[Decimal, Decimal]:
    """The mean and the variance of T_start."""
    if not start:
        return Decimal(0), Decimal(0)
    times = np.log1p(gap / fast / np.expm1(_X / start))
    mean = math.fsum(_WEIGHTS * times)
    variance = math.fsum(_WEIGHTS * (times - mean) ** 2)
    return Decimal(mean) / Decimal(gap), Decimal(variance) / Decimal(gap) ** 2
