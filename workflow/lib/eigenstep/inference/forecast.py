"""The distribution of future counts at fixed parameters, as quantiles."""

from collections.abc import Iterator, Mapping

import numpy as np

from eigenstep.analysis.long_times import quantities as long_times
from eigenstep.analysis.moments import integrate_tightly, moments
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.processes.stopping import held_until
from eigenstep.solvers.closed_form import costs, exact
from eigenstep.solvers.question import Question
from eigenstep.tolerances import DEFAULT_TOL, LOG_NEGLIGIBLE

_TIE = 1e-10  # a sum of probabilities this close to a level has reached it
BANDS = ("median", "low", "high", "low_quartile", "high_quartile")


def bands(
    process: Process, initial: Mapping[int, float], since: float, times: Floats, level: float
) -> dict[str, Floats]:
    """`mean` and the `BANDS` at the sorted `times`, from `initial` at the time `since`."""
    table, finite = np.empty((1 + len(BANDS), times.size)), times[np.isfinite(times)]
    if finite.size < times.size:
        law = long_times.stationary(process, initial)
        table[:, -1] = np.append(law.mean, quantiles(law.array()[None], level))
    if finite.size:
        if process.depends_on_time:
            process = held_until(process, since)
        else:
            finite = finite - since
        table[0, : finite.size] = moments(process, finite, initial)["mean"]
        for rows, low, values in _laws(Question(process, finite, np.zeros(1, np.int64), initial)):
            table[1:, rows] = low + quantiles(values, level)
    return dict(zip(("mean", *BANDS), table, strict=True))


def quantiles(laws: Floats, level: float) -> Integers:
    """A row for each of the `BANDS`, and a column for each row of `laws`.

    A quantile is the lowest count with at least that probability at or below it, so a band holds
    at least its share.
    """
    shares = np.array([0.5, (1 - level) / 2, (1 + level) / 2, 0.25, 0.75]) - _TIE
    below = np.cumsum(np.maximum(laws, 0), axis=1)
    return np.asarray((below[:, :, None] < shares).sum(axis=1).T)


def _laws(question: Question) -> Iterator[tuple[slice, int, Floats]]:
    """For some of the times: the lowest count, and the probabilities from there."""
    if questions := costs.around_the_bulk(question, -LOG_NEGLIGIBLE):
        for row, each in enumerate(questions):
            values = exact.METHOD.solve(each, {"tol": DEFAULT_TOL}).values
            yield slice(row, row + 1), int(each.states[0]), values
        return
    for block in integrate_tightly(question.process, question.initial, question.times):
        yield block.rows, block.low, block.values
