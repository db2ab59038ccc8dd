"""The probability of having arrived by each time: that of the target, in the stopped process.

The process is also stopped at a ceiling, so that finitely many states hold all that arrives. The
ceiling rises until what it catches is negligible, or until no target lies above it.
"""

import contextlib
import math
import sys

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.conditions import Condition
from eigenstep.processes.first_order import varying_linear
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.tree import BRANCH_TIME
from eigenstep.processes.process import Process
from eigenstep.processes.reach import UNBOUNDED, reach
from eigenstep.processes.stopping import Stopping, stopped
from eigenstep.solvers import relative
from eigenstep.solvers.master.integration import integrate
from eigenstep.solvers.question import Question
from eigenstep.tolerances import ACCURACY, LOG_NEGLIGIBLE, TIGHT_TOL
from eigenstep.truncation.states import States

_LOG_LEAST_NORMAL = math.log(sys.float_info.min)
_FIRST_MARGIN, _WIDEST_MARGIN = 64, 2**20  # from the highest start to the ceiling


def cdf(problem: Stopping, times: Floats) -> Floats:
    """At sorted, finite times without repeats. A value below the range of a float is 0."""
    if not problem.starts:
        return np.full(times.size, problem.arrived)
    dies_out = _is_branching(problem.process) and problem.stop.first(1) is None
    values = np.full(times.size, np.nan)
    if problem.process.varies_continuously and not dies_out:
        values = _by_master(problem, times)
    if (rest := np.isnan(values)).any():
        values[rest] = _by_logs(problem, times[rest], dies_out)
    return np.minimum(problem.arrived + values, 1)


def _by_master(problem: Stopping, times: Floats) -> Floats:
    """NaN where its absolute error is too large a part of the value, or it has no answer."""
    values, share = np.full(times.size, np.nan), math.fsum(problem.starts.values())
    if reach(problem.stopped, problem.starts).high == UNBOUNDED:
        return values  # what escapes upwards would have to be followed, at any cost
    initial = {state: p / share for state, p in problem.starts.items()}
    with contextlib.suppress(AccuracyError):
        for block in integrate(problem.stopped, initial, times, TIGHT_TOL):
            hits = problem.target.holds(block.low + np.arange(block.values.shape[1]))
            sums = block.values @ hits
            values[block.rows] = np.where(block.error <= ACCURACY * sums, share * sums, np.nan)
    return values


def _by_logs(problem: Stopping, times: Floats, dies_out: bool) -> Floats:
    found = reach(problem.stopped, problem.starts)
    last, longest = max(problem.starts), _longest_jump(problem.process, float(times[-1]))
    states = States((last, last), (0, _FIRST_MARGIN), last, UNBOUNDED)
    for _, ceiling, _ in states.growing(_WIDEST_MARGIN):
        if problem.target.first(ceiling, found.high) is None:
            process, high = problem.stopped, min(ceiling - 1, found.high)
        else:
            above = Condition("target", "", ("greater_equal", "n", float(ceiling)))
            process = stopped(problem.process, problem.stop | above, last)
            high = min(ceiling + longest, found.high)
        if dies_out:  # 0 stops it anyway, and it has a closed form
            process, high = problem.process, 0
        n = _candidates(problem, found.low, high, ceiling)
        hits = problem.target.holds(n)
        logs = _log_probabilities(problem, process, times, n)
        arrived = np.logaddexp.reduce(logs[:, hits], axis=1, initial=-np.inf)
        caught = np.logaddexp.reduce(logs[:, ~hits], axis=1, initial=-np.inf)
        if (caught <= LOG_NEGLIGIBLE + np.maximum(arrived, _LOG_LEAST_NORMAL)).all():
            return np.where(arrived < _LOG_LEAST_NORMAL, 0, np.exp(arrived))
    raise AccuracyError(
        f"the cdf depends on states above {ceiling:,}, past the limit of what can be held. Use"
        " earlier times, or a nearer target."
    )


def _is_branching(process: Process) -> bool:
    """Whether it is linear and has no immigration."""
    if found := varying_linear(process):
        return found.coefficients.channels[0][1].tree == 0
    return bool(process.linear and not process.linear.immigration)


def _candidates(problem: Stopping, low: int, high: int, ceiling: int) -> Integers:
    """The targets at which the process can land, and the states where the ceiling catches it."""
    process = problem.process
    going = (~problem.stop).first(low, high) or 0
    first = max(low, going + min([*process.jumps, 0]))
    # Only for these is `low` the very state at which the way down ends, and not a mere bound.
    if process.is_birth_death or not high:
        n = np.union1d([low], _span(min(problem.starts), high))
    else:
        target = problem.target.first(first, ceiling)
        n = _span(ceiling if target is None else target, high)
    wanted = problem.target.holds(n)
    # No jump lands further into a run of stops than its length.
    if not process.bursts:
        sources = [n - step for step in process.jumps]
        wanted &= np.any(
            [(k >= 0) & ~problem.stop.holds(np.maximum(k, 0)) for k in sources], axis=0
        )
    return n[wanted | ((n >= ceiling) & ~problem.stop.holds(n))]


def _span(low: int, high: int) -> Integers:
    if high - low > 2 * limits.TRUNCATION:
        raise AccuracyError(
            f"the cdf needs the states from {low:,} to {high:,}, past the limit of what can be"
            " held. Start nearer to the target."
        )
    return np.arange(low, high + 1)


def _log_probabilities(problem: Stopping, process: Process, times: Floats, n: Integers) -> Floats:
    if not n.size:
        return np.empty((times.size, 0))
    share = math.fsum(problem.starts.values())
    initial = {state: p / share for state, p in problem.starts.items()}
    return relative.log_probabilities(Question(process, times, n, initial)) + math.log(share)


def _longest_jump(process: Process, until: float) -> int:
    """Bursts have none, but those that overshoot by more than this are a negligible share."""
    longest = process.longest_steps[1]
    if process.bursts:
        ever = (np.float64(0), np.float64(until))
        size = float(enclosure(process.bursts.size.tree, {"t": ever, BRANCH_TIME: ever})[1])
        longest += math.ceil(-LOG_NEGLIGIBLE * (1 + size))
    return longest
