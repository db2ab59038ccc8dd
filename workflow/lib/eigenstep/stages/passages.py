"""Whether and when each point's process first reaches the target of each passage."""

import math
from typing import Any

from eigenstep.analysis.asking import arrival
from eigenstep.analysis.passage import QUANTITIES
from eigenstep.config.quantities import ONLY_CDF
from eigenstep.config.starts import Start
from eigenstep.config.study import Study, Values
from eigenstep.errors import AccuracyError, InputError
from eigenstep.runs.case_rows import Columns, write_by_case
from eigenstep.runs.columns import NOTE, TEXT, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.sharding import Shard

PASSAGES = Table(
    "passages",
    {"passage": TEXT, **dict.fromkeys(QUANTITIES, result(Match.RELATIVE)), "reason": NOTE},
)
TABLES = (PASSAGES,)


def write_passages(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    def answer(parameters: Values, initial: Start | None) -> Columns:
        rows = [_row(study, name, parameters, initial) for name in study.passages]
        return {column: [row[column] for row in rows] for column in PASSAGES.columns}

    write_by_case(PASSAGES, answer, study, shard, grid, path, progress)


def _row(study: Study, name: str, parameters: Values, initial: Start | None) -> dict[str, Any]:
    """Each quantity fails on its own."""
    row = {"passage": name, **dict.fromkeys(QUANTITIES, math.nan)}
    try:
        process, start = study.posed(parameters, initial)
        statistics = arrival(process, initial=start, **study.passages[name])
    except (AccuracyError, InputError) as error:
        return row | {"reason": str(error)}
    reasons = []
    for quantity in QUANTITIES:
        try:
            row[quantity] = getattr(statistics, quantity)()
        except (AccuracyError, InputError) as error:
            is_timed = process.depends_on_time and isinstance(error, InputError)
            reasons.append(ONLY_CDF if is_timed else str(error))
    return row | {"reason": " ".join(dict.fromkeys(reasons)) or None}
