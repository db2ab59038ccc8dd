"""Sample paths as a table of states."""

from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.survey import NEAR
from eigenstep.processes.formulas.tree import BRANCH_TIME
from eigenstep.processes.process import Process
from eigenstep.processes.reach import reach
from eigenstep.solvers.sampling.long_paths import are_few
from eigenstep.solvers.sampling.paths import ROUND_COST
from eigenstep.solvers.sampling.walk import TooLong, walk

_SURELY = 2  # a path that expects this many times the jumps allowed will not get by with fewer
_FAMILIES = 30  # where this many are expected never to die out, their growth is all but certain
_UNLUCKY = 0.2  # and they fall below this share of their mean with a chance of about 1e-9


@np.errstate(all="ignore")
def sample_paths(
    process: Process, times: Floats, initial: Mapping[int, float], paths: int, seed: int
) -> Integers:
    """The states, of shape (paths, times), at the sorted `times`."""
    most = limits.SIMULATION_WORK // (paths if are_few(process, paths) else paths + ROUND_COST)
    too_long = InputError(
        f"paths: {paths:,} up to t = {times[-1]:g} would pass the limit of work, which allows at"
        f" most {most:,} jumps in each. Ask for fewer paths or earlier times."
    )
    end = float(times[-1])
    slowest = _slowest_rate(process, initial, most, end)
    if max(slowest * end, _sure_growth(process, initial, end)) > _SURELY * most:
        raise too_long
    changes = np.zeros((paths, times.size + 1), dtype=np.int64)
    try:
        for stays in walk(process, initial, times, paths, seed, changes=changes):
            changes[stays.paths, stays.first] += stays.states
            changes[stays.paths, stays.stop] -= stays.states
    except TooLong:
        raise too_long from None
    return np.cumsum(changes[:, :-1], axis=1)


def _sure_growth(process: Process, initial: Mapping[int, float], t: float) -> float:
    """How far a linear process climbs by `t`, at least; 0 if unknown."""
    linear, start = process.linear, min(initial)
    if not linear or start * (linear.mu1 - linear.mu2) <= _FAMILIES * linear.mu1:
        return 0.0
    return start * (_UNLUCKY * float(np.exp((linear.mu1 - linear.mu2) * t)) - 1)


def _slowest_rate(process: Process, initial: Mapping[int, float], jumps: int, end: float) -> float:
    """The lowest total rate at the states within this many jumps of the start; 0 if unknown."""
    found = reach(process, initial)
    low = max(min(initial) + jumps * min([0, *process.jumps]), found.low)
    high = found.high if process.bursts else max(initial) + jumps * max([0, *process.jumps])
    high = min(high, found.high)
    if process.depends_on_time or process.is_jagged:
        ends, t = np.array([low, high], dtype=float), (np.float64(0), np.float64(end))
        return sum(
            float(
                np.fmax(
                    enclosure(rate.tree, {"n": (ends[0], ends[1]), "t": t, BRANCH_TIME: t})[0], 0
                )
            )
            for step, rate in process.channels[: process.kinds_of_event]
            if process.allows(step, ends).all()
        )
    n = np.concatenate([np.arange(NEAR), process.landmarks, [low, high], list(initial)])
    rates = process.table(np.unique(n[(n >= low) & (n <= high)]))
    return float(rates[: process.kinds_of_event].sum(axis=0).min())
