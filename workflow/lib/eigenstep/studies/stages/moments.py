"""The mean and the variance of each point's process. They do not depend on its method."""

import itertools

import numpy as np
import pyarrow as pa

from eigenstep.analysis.moments import moments
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Initial, distribution, vector
from eigenstep.studies import tables
from eigenstep.studies.axes import expanded
from eigenstep.studies.job import Progress
from eigenstep.studies.stages.grid import points_of, read_shard
from eigenstep.studies.study import Shard, Study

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
    with tables.writing(path, _SCHEMA, tables.provenance(study, "moments")) as append:
        for (parameters, initial), group in itertools.groupby(points, lambda point: point.case):
            values, reasons = _moments(study, parameters, initial, distinct)
            columns = [pa.array(column) for column in (times, *values[:, order])]
            columns.append(
                pa.array(reasons, pa.string()).take(order)
                if reasons
                else pa.nulls(times.size, pa.string())
            )
            for point in group:
                append(
                    pa.Table.from_arrays(
                        [pa.array(np.full(times.size, point.number)), *columns], schema=_SCHEMA
                    )
                )
                progress(point.number + 1 - shard.start, shard.stop - shard.start)


def _moments(
    study: Study, parameters: dict[str, float], initial: Initial, times: Floats
) -> tuple[Floats, list[str | None]]:
    """Mean and variance by time, and if any is missing, the reason at each time."""
    try:
        found = moments(study.process(parameters), times, distribution(initial))
    except (AccuracyError, InputError) as error:
        return np.full((2, times.size), np.nan), [str(error)] * times.size
    values = np.array([found["mean"], found["variance"]])
    finite = np.isfinite(values)
    if finite.all():
        return values, []
    reasons = [None if fine else "outside the range of a float" for fine in finite.all(axis=0)]
    return np.where(finite, values, np.nan), reasons
