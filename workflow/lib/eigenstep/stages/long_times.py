"""The long-time quantities of each point's process, with the reason for any that does not exist."""

import itertools
from typing import Any

import numpy as np
import pyarrow as pa

from eigenstep.analysis import long_times
from eigenstep.analysis.settling.laws import Law
from eigenstep.config.axes import expanded
from eigenstep.config.study import Shard, Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Initial, Integers, distribution
from eigenstep.runs import tables
from eigenstep.runs.job import Progress
from eigenstep.stages.grid import beside, extended, points_of, read_shard

_NUMBERS = ("decay_rate", "mean_extinction_time", "stationary_mean", "quasi_stationary_mean")
_KINDS = ("stationary", "quasi_stationary")
_DISTRIBUTIONS = pa.schema(
    {"point": pa.int64(), "n": pa.int64()} | dict.fromkeys(_KINDS, pa.float64())
)


def write_long_times(
    study: Study, shard: Shard, grid: str, path: str, distributions: str, progress: Progress
) -> None:
    rows, states = read_shard(grid, shard), np.array(expanded(study.states))
    schema = extended(rows, **dict.fromkeys(_NUMBERS, pa.float64()), reason=pa.string())
    records = []
    with tables.writing(
        distributions, _DISTRIBUTIONS, tables.provenance(study, "long_time_distributions")
    ) as append:
        for case, group in itertools.groupby(points_of(study, rows), lambda point: point.case):
            found = _quantities(study, *case)
            record = {name: found.get(name, np.nan) for name in _NUMBERS} | {
                "reason": found["reason"]
            }
            for point in group:
                records.append(record)
                if any(kind in found for kind in _KINDS):
                    columns = [_at(found.get(kind), states) for kind in _KINDS]
                    append(
                        pa.table(
                            [np.full(states.size, point.number), states, *columns],
                            schema=_DISTRIBUTIONS,
                        )
                    )
                progress(len(records), rows.num_rows)
    with tables.writing(path, schema, tables.provenance(study, "long_times")) as append:
        values = {name: [record[name] for record in records] for name in records[0]}
        append(beside(rows, np.arange(rows.num_rows), values, schema))


def _quantities(study: Study, parameters: dict[str, float], initial: Initial) -> dict[str, Any]:
    weights = distribution(initial)
    try:
        process = study.process(parameters)
    except InputError as error:
        return {"reason": str(error)}
    found: dict[str, Any] = {}
    reasons = []
    for name in ("decay_rate", "mean_extinction_time", *_KINDS):
        try:
            found[name] = getattr(long_times, name)(process, weights)
        except (AccuracyError, InputError) as error:
            reasons.append(str(error))
    means = {f"{kind}_mean": found[kind].mean for kind in _KINDS if kind in found}
    return found | means | {"reason": " ".join(dict.fromkeys(reasons)) or None}


def _at(law: Law | None, states: Integers) -> Floats:
    return np.full(states.size, np.nan) if law is None else law.at(states)
