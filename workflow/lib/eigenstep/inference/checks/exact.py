"""The one-step-ahead laws of exact counts of one species."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from eigenstep.chains.uniformization.work import OutOfWork, Work
from eigenstep.inference.checks.laws import Prediction, Table
from eigenstep.inference.forecast import laws, on_its_clock
from eigenstep.inference.likelihood import SAME_SPAN, Likelihood
from eigenstep.inference.stationary import log_stationary
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.solvers import relative
from eigenstep.solvers.question import Question
from eigenstep.tolerances import DEFAULT_TOL
from eigenstep.truncation.boxes import Box, Line
from eigenstep.truncation.states import around_transitions

_FEW_TIMES, _DEVIATIONS, _WIDEST, _QUICK = 3, 9.0, 2000, 3e6  # of single steps; states; work


def predictions(process: Process, likelihood: Likelihood) -> Iterator[Prediction]:
    """Steps from one count share a solve."""
    counts, entries = likelihood.counts, likelihood.entries
    if counts.snapshots:
        yield from _from_one_start(process, likelihood.initial, 0.0, counts.t, entries)
        return
    since, until = counts.t[entries - 1], counts.t[entries]
    if not process.depends_on_time:
        mantissa, exponent = np.frexp(until - since)
        since, until = 0 * since, np.ldexp(np.round(mantissa * SAME_SPAN) / SAME_SPAN, exponent)
    starts, groups = np.unique([counts.n[entries - 1], since], axis=1, return_inverse=True)
    for (n, t), own in zip(starts.T.tolist(), members(groups.ravel()), strict=True):
        yield from _from_one_start(process, {int(n): 1.0}, t, until[own], entries[own])


def members(groups: Integers) -> list[Integers]:
    """The indices that hold each of the values 0, 1, and so on."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def _from_one_start(
    process: Process, initial: Mapping[int, float], since: float, t: Floats, entries: Integers
) -> Iterator[Prediction]:
    times, groups = np.unique(t, return_inverse=True)
    quick = (_in_one_step(process, initial, time) for time in times.tolist())
    found = list(filter(None, itertools.takewhile(bool, quick))) if times.size <= _FEW_TIMES else []
    found += laws(process, initial, since, times[len(found) :])
    for time, (low, p), own in zip(times.tolist(), found, members(groups), strict=True):
        logs = partial(_logs, process, initial, since, time)
        yield Prediction(Table(low, p.clip(0), logs), entries[own])


def _in_one_step(
    process: Process, initial: Mapping[int, float], t: float
) -> tuple[int, Floats] | None:
    """By uniformization on a guessed range, which takes a tenth of the time. None if that fails."""
    if process.depends_on_time or len(initial) > 1 or not 0 < t < np.inf:
        return None
    n = np.array(list(initial))
    ends = around_transitions(process, n, n, 0.0, np.array([t]), _DEVIATIONS, pulled=True)
    if not ends[1][0] - ends[0][0] < _WIDEST:
        return None
    (piece,) = Line(process).pieces(box := Box.of(*ends), 0, t, 1)
    if piece.faults is not None:
        return None
    with contextlib.suppress(OutOfWork):
        start = np.where(box.axes()[0] == n, 0, -np.inf)
        p = np.exp(piece.chain.step(start, t, False, False, Work(_QUICK))[0])
        return (box.low[0], p) if p.sum() > 1 - DEFAULT_TOL else None
    return None


def _logs(
    process: Process, initial: Mapping[int, float], since: float, t: float, states: Integers
) -> Floats:
    if t == np.inf:
        return log_stationary(process, initial, states, rough=False)
    question = Question(*on_its_clock(process, since, np.array([t])), states, initial)
    return np.asarray(relative.log_probabilities(question)[0])
