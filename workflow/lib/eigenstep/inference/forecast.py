"""The distribution of future counts at fixed parameters, as quantiles."""

from collections.abc import Iterator, Mapping

import numpy as np

from eigenstep.analysis.long_times import quantities as long_times
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.processes.stopping import held_until
from eigenstep.solvers.closed_form import costs, exact
from eigenstep.solvers.question import Question
from eigenstep.tolerances import DEFAULT_TOL, LOG_NEGLIGIBLE

_TIE = 1e-10  # a sum of probabilities this close to a level has reached it
BANDS = ("median", "low", "high", "low_quartile", "high_quartile")
Shares = Mapping[str, float]  # the probability below each quantile, by its name


def shares_of(level: float) -> Shares:
    """Of the `BANDS`."""
    return dict(zip(BANDS, (0.5, (1 - level) / 2, (1 + level) / 2, 0.25, 0.75), strict=True))


def bands(
    process: Process, initial: Mapping[int, float], since: float, times: Floats, shares: Shares
) -> dict[str, Floats]:
    """`mean` and these quantiles at the sorted `times`, from `initial` at the time `since`."""
    from eigenstep.analysis.moments import moments  # it loads mpmath

    table, finite = np.empty((1 + len(shares), times.size)), times[np.isfinite(times)]
    if finite.size < times.size:
        table[0, -1] = long_times.stationary(process, initial).mean
    if finite.size:
        table[0, : finite.size] = moments(*on_its_clock(process, since, finite), initial)["mean"]
    for row, (low, p) in enumerate(laws(process, initial, since, times)):
        table[1:, row] = low + quantiles(p, shares)
    return dict(zip(("mean", *shares), table, strict=True))


def quantiles(p: Floats, shares: Shares) -> Integers:
    """Each is the lowest count with at least that probability at or below it.

    So a band holds at least its share.
    """
    return np.cumsum(np.maximum(p, 0)).searchsorted(np.array(list(shares.values())) - _TIE)


def on_its_clock(process: Process, since: float, times: Floats) -> tuple[Process, Floats]:
    """A process and times that give, from a start at 0, what these give from one at `since`."""
    return (
        (held_until(process, since), times) if process.depends_on_time else (process, times - since)
    )


def laws(
    process: Process, initial: Mapping[int, float], since: float, times: Floats
) -> Iterator[tuple[int, Floats]]:
    """For each of the sorted times: the lowest count, and the probabilities from there."""
    from eigenstep.analysis.moments import integrate_tightly

    if (finite := times[np.isfinite(times)]).size:
        question = Question(*on_its_clock(process, since, finite), np.zeros(1, np.int64), initial)
        if questions := costs.around_the_bulk(question, -LOG_NEGLIGIBLE):
            for each in questions:
                yield int(each.states[0]), exact.METHOD.solve(each, {"tol": DEFAULT_TOL}).values[0]
        else:
            for block in integrate_tightly(question.process, initial, question.times):
                yield from ((block.low, p) for p in block.values)
    if finite.size < times.size:
        yield 0, long_times.stationary(process, initial).array()
