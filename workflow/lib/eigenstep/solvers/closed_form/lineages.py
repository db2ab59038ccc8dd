"""The closed form for a linear process, as a sum of positive terms.

With r = mu1 - mu2, w = (e^(rt) - 1)/r and m = mu1 w, the number s of the i initial lineages that
survive is Binomial(i, e^(rt)/(1 + m)), and n - s is negative binomial with size N0 + s and success
probability 1/(1 + m). All of it is evaluated in logarithms, so nothing overflows or underflows.
"""

from dataclasses import dataclass, fields

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.processes.process import Linear
from eigenstep.solvers.closed_form.exponential import integrated_growth
from eigenstep.solvers.closed_form.saddle import Chance, log_binomial, log_poisson

_BLOCK = 2**16  # terms at a time
_SMALL_COUNT = 20  # below this, differences of log-gamma values lose nothing
_LAST_TERM = -45.0  # log of a term, relative to the largest, that no longer counts

# Counts of roundings, each with a margin of a few over what comparison with mpmath shows.
_IN_THE_MEAN = 24  # of forming m and the chances of survival from the rates
_PER_E_FOLD = 2  # r and rt are each rounded once, and e^(rt) magnifies that by rt
_IN_THE_SUM = 64  # of the Stirling terms, and of adding up the neighbours of the largest term
_IN_THE_LOG = 16  # log p is a sum of this many parts of about its own size
MOST_GROWTH = 60  # e-folds; by then e^(-|r|t) has dropped out, or p is charged by its depth


@dataclass(frozen=True)
class Lineages:
    """The ingredients of the closed form, one entry per value."""

    alive: Chance  # a lineage survives
    dead: Chance
    success: Chance  # 1/(1 + m)
    failure: Chance
    w: Chance

    def __getitem__(self, index: np.typing.NDArray[np.intp]) -> "Lineages":
        return Lineages(*(getattr(self, field.name)[index] for field in fields(self)))


def at_constant_rates(linear: Linear, t: Floats) -> Lineages:
    r = linear.mu1 - linear.mu2
    grown, span = integrated_growth(r, t)
    # w, m and 1 + m are each taken without their factor e^grown.
    shrunk, unit = np.maximum(min(r, 0) * t, -1e290), np.exp(-grown)
    w = np.log(span)
    m = np.log(linear.mu1) + w
    total = np.logaddexp(-grown, m)
    whole = unit + linear.mu1 * span
    return Lineages(
        Chance(np.exp(shrunk) / whole, shrunk - total),
        Chance(linear.mu2 * span / whole, np.log(linear.mu2) + w - total),
        Chance(unit / whole, -grown - total),
        Chance(linear.mu1 * span / whole, m - total),
        Chance(span / unit, w + grown),
    )


def log_from_state(linear: Linear, logs: Lineages, i: Floats, n: Floats, floor: float) -> Floats:
    """The terms are log-concave in s: find the largest, then add its neighbours by their ratios."""
    if not i.any():
        return _log_newcomers(linear, logs, np.zeros_like(n), n)
    # term(s + 1)/term(s) = gain (i - s)(n - s) / ((s + 1)(immigration + mu1 s))
    gain = logs.alive.log - logs.dead.log - logs.w.log

    def log_ratio(s: Floats, i: Floats, n: Floats, gain: Floats) -> Floats:
        ratio = np.log((i - s) * (n - s) / (s + 1)) - np.log(linear.immigration + linear.mu1 * s)
        return np.asarray(gain + ratio)

    top = np.minimum(i, n)
    peak, above = np.zeros_like(n), top
    for _ in range(int(top.max()).bit_length()):
        middle = np.floor((peak + above) / 2)
        rising = (middle < above) & (log_ratio(middle, i, n, gain) > 0)
        peak, above = np.where(rising, middle + 1, peak), np.where(rising, above, middle)
    largest = log_binomial(peak, i - peak, logs.alive, logs.dead) + _log_newcomers(
        linear, logs, peak, n - peak
    )

    total = np.ones_like(n)
    for sign, room in ((1, top - peak), (-1, peak)):
        active = np.flatnonzero((room > 0) & (largest > floor))
        level, done = np.zeros(active.size), 0
        while active.size:
            count = int(min(_BLOCK // active.size, room[active].max() - done, 64 + done))
            steps = np.arange(done, done + count, dtype=float)[:, None]
            s = peak[active] + (steps if sign > 0 else -1 - steps)
            ratios = log_ratio(s, i[active], n[active], gain[active])
            terms = np.where(steps < room[active], sign * ratios, -np.inf)
            terms = level + np.cumsum(terms, axis=0)
            total[active] += np.exp(terms).sum(axis=0)
            done += count
            going = (terms[-1] > _LAST_TERM) & (room[active] > done)
            active, level = active[going], terms[-1, going]
    return np.asarray(largest + np.log(total))


def roundings(depth: Floats, n: Floats, growth: Floats | float) -> Floats:
    """The relative error of a value with log p = -depth, after that many e-folds, in roundings."""
    # A relative change ε of the mean moves log p by ε (n - mean), which is about ε √(depth n).
    found = np.sqrt(depth * (n + 1.0))
    found *= _IN_THE_MEAN + _PER_E_FOLD * np.minimum(growth, MOST_GROWTH)
    found += _IN_THE_SUM + _IN_THE_LOG * depth
    return found


def _log_newcomers(linear: Linear, logs: Lineages, s: Floats, k: Floats) -> Floats:
    """log P(n - s = k), given s surviving lineages."""
    if linear.N0 > 1e300:  # mu1 = 0, or as good as
        return log_poisson(
            k, Chance(linear.immigration * logs.w.value, np.log(linear.immigration) + logs.w.log)
        )
    size = linear.N0 + s
    if linear.N0 > 0 and (size + k).max() < _SMALL_COUNT:
        ways = special.gammaln(size + k) - special.gammaln(size) - special.gammaln(k + 1)
        return ways + size * logs.success.log + k * logs.failure.log
    share = np.where(k > 0, np.log(size) - np.log(size + k), 0)
    return np.asarray(share + log_binomial(size, k, logs.success, logs.failure))
