"""The mean and the variance of each point's process. They do not depend on its method."""

import itertools
from collections.abc import Iterator

import numpy as np

from eigenstep.analysis.moments import moments
from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Initial, Integers, distribution, vector
from eigenstep.runs import tables
from eigenstep.runs.columns import NOTE, REAL, WHOLE, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.points import Point, points_of, read_shard
from eigenstep.runs.sharding import Shard

MOMENTS = Table(
    "moments",
    {
        "point": WHOLE,
        "t": REAL,
        "mean": result(Match.MOMENT),
        "variance": result(Match.MOMENT),
        "reason": NOTE,
    },
)
TABLES = (MOMENTS,)
_BATCH = 64  # points at a time, so that progress shows


def write_moments(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    times = vector(expanded(study.times), "times")
    distinct, order = np.unique(times, return_inverse=True)
    points = points_of(study, read_shard(grid, shard))
    rows = _rows(study, points, distinct, order)
    count = min(max(tables.GROUP_ROWS // times.size, 1), _BATCH)
    with MOMENTS.writing(study, path) as append:
        while batch := list(itertools.islice(rows, count)):
            numbers, values, reasons = zip(*batch, strict=True)
            mean, variance = np.hstack(values)
            columns = {
                "point": np.repeat(numbers, times.size),
                "t": np.tile(times, len(batch)),
                "mean": mean,
                "variance": variance,
                "reason": list(itertools.chain(*reasons)),
            }
            append(MOMENTS.rows(columns))
            progress(numbers[-1] + 1 - shard.start, shard.stop - shard.start)


def _rows(
    study: Study, points: Iterator[Point], times: Floats, order: Integers
) -> Iterator[tuple[int, Floats, list[str | None]]]:
    for (parameters, initial), group in itertools.groupby(points, lambda point: point.case):
        values, reasons = _moments(study, parameters, initial, times)
        for point in group:
            yield point.number, values[:, order], [reasons[index] for index in order.tolist()]


def _moments(
    study: Study, parameters: dict[str, float], initial: Initial, times: Floats
) -> tuple[Floats, list[str | None]]:
    """Mean and variance by time, and the reason wherever one is missing."""
    try:
        found = moments(study.process(parameters), times, distribution(initial))
    except (AccuracyError, InputError) as error:
        return np.full((2, times.size), np.nan), [str(error)] * times.size
    values = np.array([found["mean"], found["variance"]])
    finite = np.isfinite(values)
    reasons = [
        None if fine else "outside the range of a float" for fine in finite.all(axis=0).tolist()
    ]
    return np.where(finite, values, np.nan), reasons
