"""The limit of E f as time grows: each place where the process can end, by its probability.

Those places are the closed classes, and infinity. That gives the limit only if what is still under
way adds nothing in the end, which fails for n under a critical linear process. It holds if f is
bounded, or if Σ |f| × (the time spent at each state) is finite.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eigenstep.analysis.expectations.ends import chances, log_law, with_tails
from eigenstep.analysis.expectations.observable import allowed
from eigenstep.analysis.expectations.profile import Profile
from eigenstep.analysis.expectations.sums import checked, rounding, summed
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.survey import COUNTABLE
from eigenstep.processes.process import Linear
from eigenstep.tolerances import SMALLEST
from eigenstep.truncation.bounds.birth_death import Tail
from eigenstep.truncation.sequence import Truncation

_SHARE = 0.01  # of the error allowed: for the states above a truncation, and between two
_LOG_SMALLEST = math.log(SMALLEST)
_WEIGHT_ERROR = 2e-14  # of a weight, relative to max(1, |log|): a product of many ratios of rates
_NEARER = 2.0**12  # a sum that converges has done so by this factor before the last state seen
_CONVERGED = 1e-3  # in its logarithm


def limit(profile: Profile, initial: Mapping[int, float]) -> float:
    linear = profile.found.process.linear
    if linear and linear.mu1 >= linear.mu2 and (linear.immigration or linear.mu1 * max(initial)):
        return _of_unsettled_linear(profile, linear, initial)
    before = math.nan
    for held, tail, escapes in with_tails(profile.found, initial):
        value, error = _on_truncation(profile, held, tail, escapes, initial)
        # With steps of ±1, a process that comes back does so where it left.
        exact = tail is None or (profile.found.process.is_birth_death and not escapes)
        change = abs(value - (value if exact else before))
        if math.isinf(value) or change <= _SHARE * allowed(value):
            return checked(profile.f, math.inf, value, error)
        before = value
    raise _unresolved(profile)


def _of_unsettled_linear(profile: Profile, linear: Linear, initial: Mapping[int, float]) -> float:
    """It ends at 0, with probability (mu2/mu1)^i if no one immigrates, or else at infinity."""
    if linear.immigration:
        return _at_infinity(profile)
    at_zero = float(profile.f.values(np.zeros(1))[0]) if linear.mu2 or 0 in initial else 0.0
    if linear.mu1 == linear.mu2:
        if not profile.is_within(0):
            raise _unresolved(profile)
        return at_zero
    ratio, rest = linear.mu2 / linear.mu1, (linear.mu1 - linear.mu2) / linear.mu1
    log_ratio = np.log1p(-rest) if rest < ratio else np.log(ratio)
    logs = np.array([i * log_ratio if i else 0 for i in initial])
    weights = np.array(list(initial.values()))
    parts = at_zero * (weights @ np.exp(logs)), _at_infinity(profile) * -(weights @ np.expm1(logs))
    return checked(
        profile.f, math.inf, float(sum(parts)), _WEIGHT_ERROR * float(np.abs(parts).sum())
    )


def _on_truncation(
    profile: Profile,
    held: Truncation,
    tail: Tail | None,
    escapes: bool,
    initial: Mapping[int, float],
) -> tuple[float, float]:
    """The limit and its error; NaN if the states above the truncation still matter."""
    unknown, bottom = (math.nan, math.nan), profile.found.low
    # Below a truncation around the bulk, the law underflows.
    if (
        held.low > bottom
        and profile.largest(np.array([bottom, held.low], float))[0] > -_LOG_SMALLEST
    ):
        raise _unresolved(profile)
    ends = [end for end in held.closed if not (escapes and held.above[end].any())]
    if tail and not escapes:
        if not tail.surely_returns or held.above[held.chain.outflow == 0].any():
            return unknown
        passing = not any(held.above[end].any() for end in ends)
        if passing and not (profile.is_within(0) or _converges(profile, tail)):
            raise _unresolved(profile)
    *weights, escaped = chances(held, ends, initial, escapes)
    value = escaped * _at_infinity(profile) if escapes else 0.0
    error, log_above = _WEIGHT_ERROR * abs(value), -math.inf
    for end, weight in zip(ends, weights, strict=True):
        is_truncated = held.above[end].any()
        if tail and is_truncated and profile.found.process.is_birth_death and tail.never_settles:
            value += weight * _at_infinity(profile)
            continue
        log_p, timed = log_law(held, end), held.chain.timed[end]
        n = held.n[end][timed].astype(float)
        logs = log_p[timed] + np.log(weight)
        part, noise = summed(profile.f, n, logs, rounding(logs, _WEIGHT_ERROR))
        value, error = value + part, error + noise + _underflow(profile, n, log_p[timed], weight)
        if tail and is_truncated:
            log_flux = float(np.logaddexp.reduce(log_p + np.log(held.above[end])))
            log_above = np.logaddexp(log_above, _log_above(profile, tail, log_flux, part))
    if math.isfinite(value) and not log_above <= np.log(_SHARE * allowed(value)):
        return unknown
    return value, error + float(np.exp(log_above))


def _underflow(profile: Profile, n: Floats, log_p: Floats, weight: float) -> float:
    """The most that the states of an end add, where their weights are too small for a float."""
    if profile.found.process.is_birth_death:  # only the weight of the whole end can be
        logs = profile.f.logs(n)[1] + log_p if np.log(weight) < _LOG_SMALLEST else np.empty(0)
    else:
        vague = log_p + np.log(weight) < _LOG_SMALLEST
        logs = profile.f.logs(n[vague])[1] if vague.any() else np.empty(0)
    return float(np.exp(_LOG_SMALLEST + logs).sum())


def _log_above(profile: Profile, tail: Tail, log_flux: float, part: float) -> float:
    """log of the most that the states above the truncation change an end's `part` of the limit."""
    if not _converges(profile, tail):
        raise _unresolved(profile)
    if not profile.found.process.is_birth_death:
        log_flux = max(log_flux, _LOG_SMALLEST)
    # Their mass also changes the norm of the states below.
    by_norm = tail.log_weight() + np.log1p(abs(part))
    return log_flux + float(np.logaddexp(_weighted(profile, tail, COUNTABLE), by_norm))


def _weighted(profile: Profile, tail: Tail, top: float) -> float:
    """A bound on log Σ |f| π from the truncation up to `top`, in units of the flux out of it."""
    kept = slice(max(int(tail.n.searchsorted(top, side="right")), 1))
    n = tail.n[kept]
    log_death = tail.log_death[kept] - np.maximum(profile.largest(n), _LOG_SMALLEST)
    return replace(tail, n=n, log_ratio=tail.log_ratio[kept], log_death=log_death).log_weight()


def _converges(profile: Profile, tail: Tail) -> bool:
    if not tail.endless:
        return True
    last = min(tail.n[-1], COUNTABLE)
    return _weighted(profile, tail, last) - _weighted(profile, tail, last / _NEARER) < _CONVERGED


def _at_infinity(profile: Profile) -> float:
    if profile.at_infinity is None:
        raise InputError(
            f"{profile.f.name} has no limit that can be given: the process does not settle, and the"
            " formula tends to no finite value as n grows. Ask for finite times, or set max_state."
        )
    return profile.at_infinity


def _unresolved(profile: Profile) -> AccuracyError:
    return AccuracyError(
        f"{profile.f.name} may have no finite limit: at large n the probabilities cannot be shown"
        " to fall faster than it grows. Ask for finite times, bound it with min(), or set"
        " max_state."
    )
