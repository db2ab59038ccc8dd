"""The long-time quantities of each point's process, with the reason for any that does not exist."""

import itertools
from typing import Any

import numpy as np

from eigenstep.analysis.long_times import quantities as long_times
from eigenstep.analysis.long_times.laws import Law
from eigenstep.config.axes import expanded
from eigenstep.config.starts import Start
from eigenstep.config.study import Study, Values
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.runs.cases import started
from eigenstep.runs.columns import NOTE, WHOLE, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.points import points_of, read_shard
from eigenstep.runs.sharding import Shard

_KINDS = ("stationary", "quasi_stationary")
LONG_TIMES = Table(
    "long_times",
    {
        "decay_rate": result(Match.RELATIVE),
        "mean_extinction_time": result(Match.RELATIVE),
        **{f"{kind}_mean": result(Match.CLOSE) for kind in _KINDS},
        "reason": NOTE,
    },
)
DISTRIBUTIONS = Table(
    "long_time_distributions",
    {"point": WHOLE, "n": WHOLE, **dict.fromkeys(_KINDS, result(Match.RELATIVE))},
    sparse_by="point",
)
TABLES = (LONG_TIMES, DISTRIBUTIONS)


def write_long_times(
    study: Study, shard: Shard, grid: str, path: str, distributions: str, progress: Progress
) -> None:
    rows, states = read_shard(grid, shard), np.array(expanded(study.states))
    records = []
    with DISTRIBUTIONS.writing(study, distributions) as append:
        for case, group in itertools.groupby(points_of(study, rows), lambda point: point.case):
            found = _quantities(study, *case)
            record = [found.get(name, np.nan) for name in LONG_TIMES.columns]
            laws = {kind: _at(found.get(kind), states) for kind in _KINDS}
            for point in group:
                records.append(record)
                if any(kind in found for kind in _KINDS):
                    numbers = np.full(states.size, point.number)
                    append(DISTRIBUTIONS.rows({"point": numbers, "n": states, **laws}))
                progress(len(records), rows.num_rows)
    columns = dict(zip(LONG_TIMES.columns, map(list, zip(*records, strict=True)), strict=True))
    with LONG_TIMES.writing(study, path, rows.schema) as append:
        append(LONG_TIMES.rows(columns, rows))


def _quantities(study: Study, parameters: Values, initial: Start | None) -> dict[str, Any]:
    try:
        start = started(study, parameters, initial)
    except (AccuracyError, InputError) as error:
        return {"reason": str(error)}
    found: dict[str, Any] = {}
    reasons = []
    for name in ("decay_rate", "mean_extinction_time", *_KINDS):
        try:
            found[name] = getattr(long_times, name)(start.process, start.weights)
        except (AccuracyError, InputError) as error:
            reasons.append(str(error))
    means = {f"{kind}_mean": found[kind].mean for kind in _KINDS if kind in found}
    return found | means | {"reason": " ".join(dict.fromkeys(reasons)) or None}


def _at(law: Law | None, states: Integers) -> Floats:
    return np.full(states.size, np.nan) if law is None else law.at(states)
