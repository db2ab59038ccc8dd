"""Transition probabilities at constant rates in plain floats, for the search of a fit.

Each is the probability of the paths that stay in a range of states. Many short steps are summed by
uniformization. Long steps of a birth-death process share the slow modes of one symmetric matrix,

    p(j | i) = √(π_j/π_i) Σ_k v_k(i) v_k(j) exp(λ_k t),

where π is in detailed balance. A value that floats cannot vouch for is NaN.
"""

import math

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import linalg
from eigenstep.processes.faults import faulty_states
from eigenstep.processes.process import Process

_WIDEST = 2**17  # states of all the ranges together
_MOST_JUMPS = 300_000  # of a step; past it, a way for long times is quicker
_SPENT = 42.0  # -λt, past which a mode has no say
_CANCELLED = 1e-8  # a smaller sum over the modes has lost too many digits
_PER_MODE, _SET_UP = 150, 5e5  # the cost of the modes, in terms of a series on one state


def logs_in_floats(process: Process, places: Integers, durations: Floats, least: float) -> Floats:
    """Each column of `places` has the first state of a range, its stop, the start and the end.

    If they add up to less than `least`, that is all that they say.
    """
    from eigenstep.chains.stencil_loops import transitions

    logs, low, stop = np.full(durations.size, np.nan), places[0].min(), places[1].max()
    if process.bursts or process.depends_on_time or not process.jumps or stop - low > _WIDEST:
        return logs
    table, places = process.table(np.arange(low, stop, dtype=float)), places - low
    # Where rates are faulty, the general solver knows whether that matters.
    faults = np.append(0, np.cumsum(faulty_states(table)))
    waiting = (faults[places[0]] == faults[places[1]]) & (places[2:] < places[1]).all(axis=0)
    outflow = np.append(table.sum(axis=0), 0)
    jumps = np.maximum.reduceat(outflow, places[:2].T.ravel())[::2] * durations
    if process.is_one_step and waiting.all():
        modes = table.shape[1] * min(math.sqrt(_SPENT / max(jumps.min(), 1)), 1)
        if _SET_UP + _PER_MODE * modes * table.shape[1] < jumps @ (places[1] - places[0]):
            logs = _by_modes(table[0], table[1], places[2:], durations, least)
    waiting &= np.isnan(logs) & (jumps <= _MOST_JUMPS)
    steps = np.array(list(process.jumps), dtype=np.int64)
    logs[waiting] = transitions(
        table,
        steps,
        np.ascontiguousarray(places[:, waiting]),
        durations[waiting],
        least - np.nansum(logs),
    )
    return logs


@np.errstate(all="ignore")
def _by_modes(
    birth: Floats, death: Floats, ends: Integers, durations: Floats, least: float
) -> Floats:
    """On the states that lead to the middle count and back. A path that leaves never returns."""
    cuts = np.flatnonzero((birth[:-1] == 0) | (death[1:] == 0)) + 1
    edges, middle = np.r_[0, cuts, birth.size], np.median(ends)
    first, stop = edges[edges <= middle][-1], edges[edges > middle][0]
    birth, death = birth[first:stop], death[first:stop]
    logs = np.full(durations.size, np.nan)
    inside = np.asarray(((ends >= first) & (ends < stop)).all(axis=0))
    if birth.size < 2 or not inside.any():
        return logs
    (i, j), t = ends[:, inside] - first, durations[inside]
    matrix = -(birth + death), np.sqrt(birth[:-1] * death[1:])
    # A sum is kept only if it is far above the modes that are left out here.
    span = -_SPENT / t.min(), float((birth + death).max())
    values, vectors = linalg.eigh_tridiagonal(
        *matrix, select="v", select_range=span, lapack_driver="stemr"
    )
    sums = (vectors[i] * vectors[j] * np.exp(np.outer(t, values))).sum(axis=1)
    balance = np.append(0, np.cumsum(np.log(birth[:-1] / death[1:])))
    most = np.log(np.maximum(sums, _CANCELLED)) + (balance[j] - balance[i]) / 2
    logs[inside] = np.minimum(most, 0)
    if np.nansum(logs) < least:
        return np.where(inside, logs, logs[inside].mean())
    logs[inside] = np.where(sums > _CANCELLED, most, np.nan)
    return logs
