"""Where a process settles and how fast, each to a relative accuracy however small or large it is.

Every function looks at the states reachable from `initial`. A linear process has closed forms.
"""

import math
import sys
from collections.abc import Iterator, Mapping

import numpy as np

from eigenstep.analysis.long_times import general, slowest_mode
from eigenstep.analysis.long_times.birth_death import (
    EXTINCTION,
    TruncatedRates,
    by_state,
    from_the_bottom,
    pointer,
    require_settling,
    truncated_rates,
)
from eigenstep.analysis.long_times.laws import Law, NegativeBinomial, Tabulated
from eigenstep.errors import AccuracyError, InputError
from eigenstep.processes.balance import log_balance
from eigenstep.processes.process import Linear, Process
from eigenstep.processes.reach import Reach, reach
from eigenstep.tolerances import LOG_NEGLIGIBLE, LOG_UNDERFLOW, SMALLEST_RATE
from eigenstep.truncation.bounds.birth_death import tail_above
from eigenstep.truncation.sequence import (
    Truncation,
    around_bulk,
    bulk_above_absorption,
    truncations,
)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def stationary(process: Process, initial: Mapping[int, float]) -> Law:
    what, linear = "stationary distribution", process.linear
    longer = _has_longer_jumps(process, what)
    if linear and not linear.immigration and (max(initial) == 0 or 0 < linear.mu2 >= linear.mu1):
        return Tabulated(np.ones(1))
    if linear := _subcritical(process, what):
        return NegativeBinomial(linear.mu1, linear.mu2, linear.immigration)
    found = reach(process, initial)
    if not (longer or _surely_returns(found)):
        require_settling(found, what)
    return _stationary_on(truncations(found, initial, what, stationary=True), longer, what)


def _stationary_on(sequence: Iterator[Truncation], longer: bool, what: str) -> Law:
    if longer:
        return general.stationary(sequence, what)
    return next(filter(None, map(_stationary, truncated_rates(sequence, what))))


def _surely_returns(found: Reach) -> bool:
    """Whether there is a way down and out, which the process is certain to take in the end."""
    tail = tail_above(found, found.climbs[-1][0])
    return found.process.birth(found.low) == 0 and (tail is None or tail.surely_returns)


def _stationary(held: TruncatedRates) -> Law | None:
    (first, last), *others = held.closed
    if others:
        raise InputError(
            "there is no single stationary distribution: the process ends at state"
            f" {held.low + last} or at state {held.low + others[0][0]}. See quasi_stationary, or"
            " first_passage for the chance of each."
        )
    if held.tail and last < held.birth.size - 1:
        if not held.tail.surely_returns:
            return None
    elif held.log_tail_weight(1) > (LOG_NEGLIGIBLE if held.last else LOG_UNDERFLOW):
        return None
    weights = np.exp(log_balance(held.birth[first : last + 1], held.death[first : last + 1]))
    return by_state(weights / weights.sum(), first, held)


def decay_rate(process: Process, initial: Mapping[int, float]) -> float:
    if linear := _subcritical(process, "decay rate"):
        return linear.mu2 - linear.mu1
    if _has_longer_jumps(process, "decay rate"):
        rate = general.decay_rate(reach(process, initial), initial)
    else:
        rate = slowest_mode.decay_rate(reach(process, initial))
    if rate < SMALLEST_RATE:
        raise AccuracyError(
            "the decay rate is below 1e-300, outside the range of a float. Use a smaller system."
        )
    return rate


def quasi_stationary(process: Process, initial: Mapping[int, float]) -> Law:
    what = "quasi-stationary distribution"
    longer = _has_longer_jumps(process, what)
    if (linear := _subcritical(process, what)) and linear.immigration:
        raise InputError(f"there is no {what}: no state is absorbing. See stationary.")
    if linear and max(initial) > 0:
        if not linear.mu1:
            return Tabulated(np.array([0.0, 1.0]))
        return NegativeBinomial(linear.mu1, linear.mu2, linear.mu1, shift=1)
    found = reach(process, initial)
    if bulk := bulk_above_absorption(found, initial):
        # It is absorbed at a rate below the range of a float, which leaves the law as it is.
        return _stationary_on(around_bulk(found, bulk, what), longer, what)
    return (
        general.quasi_stationary(found, initial) if longer else slowest_mode.quasi_stationary(found)
    )


def mean_extinction_time(process: Process, initial: Mapping[int, float]) -> float:
    what = EXTINCTION
    longer = _has_longer_jumps(process, "mean extinction time")
    if process.rises(np.zeros(1)).any():
        raise InputError(
            "there is no mean extinction time: birth at n = 0 is positive, so extinction does not"
            " last. For the time to first reach 0, see first_passage."
        )
    if max(initial) == 0:
        return 0.0
    if linear := _subcritical(process, what):
        return _in_range(math.log(_linear_lifetimes(linear, initial)) - math.log(linear.mu2))
    found = reach(process, initial)
    if longer:
        if (time := general.mean_extinction_time(found, initial)) == math.inf:
            raise AccuracyError("the mean extinction time is outside the range of a float.")
        return time
    require_settling(found, what)
    for held in from_the_bottom(found, what):
        if held.low > 0 or (held.death[1:] == 0).any():
            stuck = held.low or 1 + int(np.argmax(held.death[1:] == 0))
            raise InputError(
                f"there is no {what}: the process can reach state {stuck}, where death is zero."
                + pointer(what)
            )
        if held.log_tail_weight(max(initial)) < LOG_NEGLIGIBLE:
            break
    return _in_range(_log_descent_time(held, initial))


def _log_descent_time(held: TruncatedRates, initial: Mapping[int, float]) -> float:
    """The time to step down from n is τ_n = (1 + birth_n τ_(n+1))/death_n.

    Every number is split as m 2^e, which keeps it in range. Logarithms would drift.
    """
    rates = (*np.frexp(held.birth[:0:-1]), *np.frexp(held.death[:0:-1]))
    tau, bits, steps = 0.0, 0, []
    for birth, birth_bits, death, death_bits in zip(*(r.tolist() for r in rates), strict=True):
        climb_bits = bits + birth_bits if birth else 0
        common = max(climb_bits, 0)
        total = math.ldexp(1.0, -common) + math.ldexp(birth * tau, climb_bits - common)
        tau, bits = math.frexp(total / death)
        bits += common - death_bits
        steps.append((tau, bits))
    mantissas, exponents = np.array(steps[::-1][: max(initial)]).T
    # Step n is taken by all who start at or above n.
    weights = np.zeros(max(initial) + 1)
    weights[list(initial)] = list(initial.values())
    above = np.cumsum(weights[::-1])[-2::-1]
    logs = np.log(above * mantissas) + exponents * math.log(2)
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def _linear_lifetimes(linear: Linear, initial: Mapping[int, float]) -> float:
    """mu2 T_i = ∫ (1 - (1 - u)^i) / (u (1 - ρ + ρu)) du over 0..1, with ρ = mu1/mu2.

    The integrand is smooth in log u, and each unit of that gets a Gauss rule.
    """
    ratio, rest = linear.mu1 / linear.mu2, (linear.mu2 - linear.mu1) / linear.mu2
    units = math.ceil(40 + math.log(max(initial) / rest))  # what lies below adds e^-40 at most
    u = np.exp((_NODES - 1) / 2 - np.arange(units)[:, None])
    gone = sum(p * -np.expm1(i * np.log1p(-u)) for i, p in initial.items())
    return float(((gone / (rest + ratio * u)) @ _WEIGHTS).sum() / 2)


def _in_range(log_time: float) -> float:
    if log_time > math.log(sys.float_info.max):
        raise AccuracyError(
            f"the mean extinction time is about 10^{log_time / math.log(10):.6f}, outside the range"
            " of a float."
        )
    return math.exp(log_time)


def _subcritical(process: Process, what: str) -> Linear | None:
    """The coefficients of a linear process that moves at all. Refuses one that does not settle."""
    linear = process.linear
    if not linear or linear.mu1 + linear.mu2 + linear.immigration == 0:
        return None
    if linear.mu1 >= linear.mu2:
        raise InputError(
            f"there is no {what}: death does not outgrow birth (mu2 <= mu1).{pointer(what)}"
        )
    return linear


def _has_longer_jumps(process: Process, what: str) -> bool:
    """Refuses rates that change in time."""
    if process.depends_on_time:
        raise InputError(
            f"there is no {what}: the rates change in time, so the process need not settle. Ask for"
            " the probabilities at a late time, or give its final rates as constants."
        )
    return not process.is_one_step
