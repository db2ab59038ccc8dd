"""How fast what has left a truncation can return, from a survey of the rates outside."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.rate import Rate
from eigenstep.processes.reach import Reach
from eigenstep.tolerances import LARGEST_RATE

_TRACE = 2.0**-64  # of what is outside, goes to the copies in the whole run
_STEEPEST = 2.0  # e-folds of the weight exp(θn) over the longest jump outwards


@dataclass(frozen=True)
class Returns:
    ends: Floats  # below and above: a rate at which every stay out there ends, at least
    share: float  # the copies are fed at this share of the true rates
    bursts: float  # that share of the highest rate of bursts below the truncation
    period: int  # jumps out there keep the state modulo this
    residues: Integers  # those that can be reached

    def may_hold(self, states: Integers) -> NDArray[np.bool_]:
        return (states >= 0) & np.isin(states % self.period, self.residues)


@np.errstate(all="ignore")
def returns(found: Reach, low: int, high: int, starts: Iterable[int], duration: float) -> Returns:
    process, held = found.process, np.arange(low, high + 1)
    near = np.concatenate([np.arange(NEAR), low - np.arange(1, 65), high + np.arange(1, 65)])
    n: Floats = np.union1d(process.landmarks[process.landmarks <= COUNTABLE], near)
    n = n[((n < low) | (n > high)) & (n >= found.low) & (n <= found.high)]
    rates, inside = (
        np.fmin(np.fmax(process.table(at), 0), LARGEST_RATE) for at in (n, held.astype(float))
    )
    fastest = float(inside.sum(axis=0).max())
    share = max(_TRACE / max(fastest * duration, 1), 1e-300)
    # The survey shows only one time, and may miss where a jagged rate is positive.
    known = not (process.depends_on_time or process.is_jagged)
    steps = np.array([step or 1 for step, _ in process.channels])
    period = math.gcd(*steps[rates.any(axis=1) | (not known)].tolist()) or 1
    ends = np.zeros(2)
    for side, there in enumerate((n < low, n > high)):
        if there.any() and not process.depends_on_time and (side or known):
            worst = process.least_settling(n[there], rates[:, there])
            ends[side] = min(
                _end_of_stays(worst, steps * (2 * side - 1), bool(process.bursts)), fastest
            )
    bursts = (
        share * _highest_rate(process.bursts.rate, n[n < low], duration) if process.bursts else 0
    )
    rows, columns = np.nonzero(inside * (steps % period != 0)[:, None])
    moves = np.unique(np.stack([held[columns], held[columns] + steps[rows]]) % period, axis=1)
    residues = np.unique(np.array(list(starts)) % period)
    while (more := np.setdiff1d(moves[1, np.isin(moves[0], residues)], residues)).size:
        residues = np.union1d(residues, more)
    return Returns(ends, share, bursts, period, residues)


def _highest_rate(rate: Rate, n: Floats, duration: float) -> float:
    """At the sorted `n` until that time, and between them if the survey cannot follow the rate."""
    if not n.size:
        return 0.0
    ranges = ranges_of(n, np.float64(0), np.float64(duration))
    if rate.is_jagged:
        ranges = {**ranges, "n": (n, np.append(n[1:], n[-1]))}
    most = enclosure(rate.tree, ranges)[1] if rate.depends_on_time or rate.is_jagged else rate(n)
    return float(np.max(np.fmin(np.fmax(most, 0), LARGEST_RATE)))


def _end_of_stays(rates: Floats, outwards: Integers, bursts: bool) -> float:
    """The largest κ with Σ rate (exp(θ step) - 1) ≤ -κ at all these states, for some θ.

    Then the weight exp(θ × the distance from the truncation) of those outside falls at the rate κ.
    """
    jumps = slice(None, -2 if bursts else None)
    thetas = np.geomspace(1e-7, 1, 33) * _STEEPEST / max(outwards.max(), 1)
    for _ in range(4):
        growth = np.expm1(np.outer(thetas, outwards[jumps])) @ rates[jumps]
        if bursts:
            gain = np.expm1(thetas * outwards[-1])[:, None] * rates[-1]
            growth += np.where(gain < 1, rates[-2] * gain / (1 - gain), np.inf)
        worst = np.nan_to_num(growth, nan=np.inf).max(axis=1)
        best = int(np.argmin(worst))
        thetas = np.linspace(thetas[max(best - 1, 0)], thetas[min(best + 1, thetas.size - 1)], 33)
    return max(-float(worst[best]), 0)
