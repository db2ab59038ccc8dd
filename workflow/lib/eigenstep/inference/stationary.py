"""The logarithm of the stationary law, also where the law itself underflows."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.analysis.long_times import quantities as long_times
from eigenstep.chains.uniformization import resolvent_powers
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.processes.reach import UNBOUNDED
from eigenstep.processes.rounding import behind_underflow, raised
from eigenstep.solvers.closed_form import exact
from eigenstep.solvers.question import Question
from eigenstep.tolerances import ACCURACY
from eigenstep.truncation.return_paths import Projection
from eigenstep.truncation.states import States

_LATE = 1e250  # a time by which any process has settled, but for those that the check catches
_TRANSIENT = -1e100  # a logarithm this low is on its way to -inf
_LEAST_WITH_DIGITS = 1e-280  # the stationary law has its digits down to here
_AGREED = 3 * ACCURACY
# The probability in the top eighth of a truncation that is wide enough.
_LOG_AT_THE_TOP = math.log(1e-13)
_MOST_GROWTH = 8  # of the truncation in a search; a law that is wider still is far from the data


@np.errstate(all="ignore")
def log_stationary(
    process: Process, initial: Mapping[int, float], states: Integers, rough: bool
) -> Floats:
    """At the sorted `states`. If `rough`, it is taken on trust that the process settles."""
    logs, rest = np.full(states.size, -np.inf), ~_lead_to_extinction(process, states)
    if rest.all():
        return _logs(process, initial, states, rough)
    if not rough:  # otherwise the sum is known
        long_times.stationary(process, initial)
        logs[rest] = _logs(process, initial, states[rest], rough) if rest.any() else ()
    return logs


def _lead_to_extinction(process: Process, states: Integers) -> NDArray[np.bool_]:
    """Those from which deaths lead to an absorbing 0. They are transient, however slow that is."""
    if process.depends_on_time or process.table(np.zeros(1)).any():
        return np.zeros(states.size, dtype=bool)
    dies = process.death(np.arange(1.0, min(states[-1], limits.TRUNCATION) + 1)) > 0
    return np.asarray((states > 0) & (states <= np.argmin(np.append(dies, False))))


def _logs(process: Process, initial: Mapping[int, float], states: Integers, rough: bool) -> Floats:
    linear, top = process.linear, 2 * max(int(states[-1]), *initial) + 100
    if linear and (not rough or linear.mu1 < linear.mu2):
        long_times.stationary(process, initial)
        late = Question(process, np.array([_LATE]), states, initial)
        return _settled(exact.bounded_logs(late).logs[0])
    if rough and not process.depends_on_time:
        for _, high, _ in States((0, 0), (0, top), 0, UNBOUNDED).growing(_MOST_GROWTH * top):
            logs = _late(process, initial, states, high)
            if np.logaddexp.reduce(logs[-logs.size // 8 :]) < _LOG_AT_THE_TOP:
                break
        return logs[states]
    law = long_times.stationary(process, initial)
    if ((values := law.at(states)) > _LEAST_WITH_DIGITS).all():
        return np.log(values)
    known = np.flatnonzero(law.array() > _LEAST_WITH_DIGITS)
    near = np.union1d(states, known[np.argmax(law.at(known))])
    logs, values = _late(process, initial, near, top + known[-1])[near], law.at(near)
    if not np.allclose(
        logs[values > _LEAST_WITH_DIGITS],
        np.log(values[values > _LEAST_WITH_DIGITS]),
        _AGREED,
        _AGREED,
    ):
        raise AccuracyError(
            f"the stationary probability of state {near[values <= _LEAST_WITH_DIGITS][0]} is below"
            f" {_LEAST_WITH_DIGITS:g}, and the process settles too slowly to find it. Use a"
            " finite time."
        )
    if above := raised(process, np.arange(top + known[-1] + 1.0), 0):
        most = _late(above, initial, near, top + known[-1])[near]
        if (apart := ~np.isclose(logs, most, _AGREED, _AGREED)).any():
            raise behind_underflow(near[apart][0])
    return logs[near.searchsorted(states)]


def _late(process: Process, initial: Mapping[int, float], states: Integers, top: int) -> Floats:
    """log p on 0..top, where any jump past the top ends. It is accurate at the `states`."""
    held = Projection(process, 0, int(top), closed=True)
    (rates,), _ = held.rates(process.table(held.n)[None])
    arguments = held.index(states), ACCURACY / 10, Work(limits.UNIFORMIZATION_WORK / 10)
    late = resolvent_powers.solve(held.graph, held.start(initial), rates, _LATE, *arguments)
    return _settled(late.logs[0, held.states])


def _settled(logs: Floats) -> Floats:
    return np.where(logs < _TRANSIENT, -np.inf, logs)
