"""Transition probabilities at constant rates, in plain floats.

Each is the probability of the paths that stay in a range of states, summed by uniformization. A
search can take the steps of a birth-death process from their Laplace transform instead. A value
that floats cannot vouch for is NaN.
"""

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.faults import faulty_states
from eigenstep.processes.process import Process

_WIDEST = 2**17  # states of all the ranges together
_MOST_JUMPS = 300_000  # of a step; past it, a way for long times is quicker
_CLOSED_FORM = 2e6  # jumps times states that take as long as a call to it
_FEW_JUMPS = 20  # below this, the transform gains nothing
_PER_JUMP, _ROUGHEST = 1e-13, 1e-8  # the relative error that a value from the transform may have
_RARE = -40.0  # the logarithm of the chance of a visit, for which a state is left out
_FAINT = 1e-250  # a smaller one may have passed through an underflow


@np.errstate(all="ignore")
def logs_in_floats(
    process: Process, places: Integers, durations: Floats, least: float | None = None
) -> Floats:
    """log p, and the logarithm of what has left its range.

    Each column of `places` has the first state of a range, its stop, the start and the end. A
    search gives `least`, and gets only log p. If those add up to less, that is all that they say.
    """
    from eigenstep.chains.laplace_loops import inverted
    from eigenstep.chains.stencil_loops import transitions

    logs, low, stop = np.full((2, durations.size), np.nan), places[0].min(), places[1].max()
    if process.bursts or process.depends_on_time or not process.jumps or stop - low > _WIDEST:
        return logs
    table, places = process.table(np.arange(low, stop, dtype=float)), places - low
    waiting = (places[2:] < places[1]).all(axis=0)
    # Where rates are faulty, the general solver knows whether that matters.
    if (faulty := faulty_states(table)).any():
        faults = np.append(0, np.cumsum(faulty))
        waiting &= faults[places[0]] == faults[places[1]]
    jumps = _jumps(table, places, durations)
    if least is not None and process.is_one_step:
        long = np.flatnonzero(waiting & (jumps > _FEW_JUMPS))
        p, error = inverted(table[0], table[1], places.take(long, axis=1), durations[long])
        if (most := np.log(np.fmin(np.abs(p) + error + _FAINT, 1))).sum() < least:
            return np.full(logs.shape, most.sum() / durations.size)
        sound = (error < p * np.minimum(_PER_JUMP * jumps[long], _ROUGHEST)) & (p > _FAINT)
        logs[0, long[sound]], waiting[long[sound]] = np.log(p[sound]), False
        least -= logs[0, long[sound]].sum()
    if (dear := waiting & (jumps * (places[1] - places[0]) > _CLOSED_FORM)).any():
        if process.linear:
            waiting &= ~dear
        elif process.is_one_step:
            for i in np.flatnonzero(dear):
                places[1, i] = _stop(table, places[:, i], jumps[i])
            jumps = _jumps(table, places, durations)
    if (rest := np.flatnonzero(waiting & (jumps <= _MOST_JUMPS))).size:
        steps, floor = np.array(list(process.jumps)), -np.inf if least is None else least
        logs[:, rest] = transitions(table, steps, places.take(rest, axis=1), durations[rest], floor)
    return logs


def _jumps(table: Floats, places: Integers, durations: Floats) -> Floats:
    """Λt of each range."""
    outflow = np.append(table.sum(axis=0), 0)
    return np.asarray(np.maximum.reduceat(outflow, places[:2].T.ravel())[::2] * durations)


def _stop(table: Floats, place: Integers, jumps: float) -> int:
    """Of a narrower range. By detailed balance, k is visited with a chance below Λt π_k/π_start."""
    low, high, stop = min(place[2:]), max(place[2:]), int(place[1])
    balance = np.cumsum(np.log(np.append(1, table[0, low : stop - 1] / table[1, low + 1 : stop])))
    rare = balance[high - low :] < min(balance[high - low], 0) + _RARE - np.log(jumps)
    return int(high + 1 + rare.argmax()) if rare.any() else stop
