"""Constant rates: the cheapest way to each time that keeps the digits."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from eigenstep.chains.uniformization import resolvent_powers as powers
from eigenstep.chains.uniformization import series, squaring
from eigenstep.chains.uniformization.solution import Course, joined
from eigenstep.chains.uniformization.work import OutOfWork, Work
from eigenstep.inputs import Floats, Integers
from eigenstep.tolerances import EPSILON
from eigenstep.truncation.return_paths import Network

_QUICK = 10**8  # work that is not worth an attempt to save it
_CLOSEST = 1e-12  # that an extrapolation can be asked to come


@dataclass(frozen=True)
class Means:
    work: Work
    aim: float  # the relative error that is wanted
    may_extrapolate: bool


@np.errstate(over="ignore")
def course(
    network: Network, logs: Floats, rates: Floats, times: Floats, judged: Integers, means: Means
) -> Course:
    """At the sorted positive `times`. Only the `judged` places are sure to be accurate."""
    work, fastest = means.work, network.fastest(rates)
    if not fastest:
        return Course(np.tile(logs, (times.size, 1)), np.zeros(times.size), np.zeros(times.size))
    terms = series.terms(network, fastest * np.diff(times, prepend=0))
    stepping, late = np.append(0, terms * series.term_cost(network)), list[Course]()
    for count in range(times.size, 0, -1):
        squared = squaring.cost(network, fastest, times[:count])
        accurate = EPSILON * terms[count - 1] < means.aim / 2
        by_series = stepping[count] < squared if accurate else squared > work.left
        cost = stepping[count] if by_series else squared
        if means.may_extrapolate and cost > _QUICK:
            saved = stepping[count] - stepping[count - 1] if by_series else squared / count
            needed = cost > work.left or (by_series and not accurate)
            allowed = work.left / 2 if needed else min(saved / 2, work.left - cost)
            trial, aim = Work(allowed), max(means.aim / 10, _CLOSEST)
            with contextlib.suppress(OutOfWork):
                late.insert(
                    0, powers.course(network, logs, rates, times[count - 1], judged, aim, trial)
                )
            work.left -= allowed - trial.left
            if len(late) > times.size - count:
                continue
        if not cost <= work.left:
            work.spend(math.inf, network.high - network.low + 1)
        early = (series if by_series else squaring).course(
            network, logs, rates, times[:count], work
        )
        return joined([early, *late])
    return joined(late)
