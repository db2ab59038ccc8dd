"""The mean and the variance of each point's process. They do not depend on its method."""

import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from eigenstep.analysis.moments import moments
from eigenstep.config.axes import expanded
from eigenstep.config.study import Shard, Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Initial, Integers, distribution, vector
from eigenstep.runs import tables
from eigenstep.runs.job import Progress
from eigenstep.stages.grid import Point, points_of, read_shard

_SCHEMA = pa.schema(
    {
        "point": pa.int64(),
        "t": pa.float64(),
        "mean": pa.float64(),
        "variance": pa.float64(),
        "reason": pa.string(),
    }
)


def write_moments(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    times = vector(expanded(study.times), "times")
    distinct, order = np.unique(times, return_inverse=True)
    points = points_of(study, read_shard(grid, shard))
    rows = _rows(study, points, distinct, order)
    with tables.writing(path, _SCHEMA, tables.provenance(study, "moments")) as append:
        while batch := list(
            itertools.islice(rows, min(max(tables.GROUP_ROWS // times.size, 1), 64))
        ):
            numbers, values, reasons = zip(*batch, strict=True)
            columns = [
                np.repeat(numbers, times.size),
                np.tile(times, len(batch)),
                *np.hstack(values),
            ]
            append(pa.table([*columns, list(itertools.chain(*reasons))], schema=_SCHEMA))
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
