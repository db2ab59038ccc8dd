"""The mean and the variance of each point's process. They do not depend on its method."""

import numpy as np

from eigenstep.analysis.moments import moments
from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Initial, distribution, vector
from eigenstep.runs.case_rows import Columns, write_by_case
from eigenstep.runs.columns import NOTE, REAL, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.sharding import Shard

MOMENTS = Table(
    "moments",
    {"t": REAL, "mean": result(Match.MOMENT), "variance": result(Match.MOMENT), "reason": NOTE},
)
TABLES = (MOMENTS,)


def write_moments(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    times = vector(expanded(study.times), "times")
    distinct, order = np.unique(times, return_inverse=True)

    def answer(parameters: dict[str, float], initial: Initial) -> Columns:
        (mean, variance), reasons = _moments(study, parameters, initial, distinct)
        reason = [reasons[index] for index in order.tolist()]
        return {"t": times, "mean": mean[order], "variance": variance[order], "reason": reason}

    write_by_case(MOMENTS, answer, study, shard, grid, path, progress)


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
