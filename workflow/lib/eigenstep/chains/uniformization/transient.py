"""The transient distribution at constant rates, by the cheapest way that keeps the digits."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from eigenstep.chains.graph import Graph
from eigenstep.chains.uniformization import resolvent_powers, series, squaring
from eigenstep.chains.uniformization.solution import Solution, joined
from eigenstep.chains.uniformization.work import OutOfWork, Work
from eigenstep.inputs import Floats, Integers
from eigenstep.tolerances import EPSILON

_QUICK = 10**8  # work that is not worth an attempt to save it
_CLOSEST = 1e-12  # that an extrapolation can be asked to come


@dataclass(frozen=True)
class Effort:
    work: Work
    aim: float  # the relative error that is wanted
    may_extrapolate: bool
    in_norm: bool = False  # where rates vary, `aim` and the blur are errors in the 1-norm


@np.errstate(over="ignore")
def solve(
    graph: Graph, logs: Floats, rates: Floats, times: Floats, judged: Integers, effort: Effort
) -> Solution:
    """At the sorted positive `times`. Only the `judged` states are sure to be accurate."""
    work, fastest = effort.work, graph.fastest(rates)
    if not fastest:
        return Solution(np.tile(logs, (times.size, 1)), np.zeros(times.size), np.zeros(times.size))
    terms = series.terms(graph, fastest * np.diff(times, prepend=0))
    stepping, late = np.append(0, terms * series.term_cost(graph)), list[Solution]()
    for count in range(times.size, 0, -1):
        squared = squaring.cost(graph, fastest, times[:count])
        accurate = EPSILON * terms[count - 1] < effort.aim / 2
        by_series = stepping[count] < squared if accurate else squared > work.left
        cost = stepping[count] if by_series else squared
        if effort.may_extrapolate and cost > _QUICK:
            saved = stepping[count] - stepping[count - 1] if by_series else squared / count
            needed = cost > work.left or (by_series and not accurate)
            allowed = work.left / 2 if needed else min(saved / 2, work.left - cost)
            trial, aim = Work(allowed), max(effort.aim / 10, _CLOSEST)
            with contextlib.suppress(OutOfWork):
                late.insert(
                    0,
                    resolvent_powers.solve(
                        graph, logs, rates, times[count - 1], judged, aim, trial
                    ),
                )
            work.left -= allowed - trial.left
            if len(late) > times.size - count:
                continue
        if not cost <= work.left:
            work.spend(math.inf, graph.size)
        early = (series if by_series else squaring).solve(graph, logs, rates, times[:count], work)
        return joined([early, *late])
    return joined(late)
