"""Writes a table whose values belong to the case, and so repeat for each of its points."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from eigenstep.config.starts import Start
from eigenstep.config.study import Study, Values
from eigenstep.runs import tables
from eigenstep.runs.columns import Table
from eigenstep.runs.job import Progress
from eigenstep.runs.points import points_of, read_shard
from eigenstep.runs.sharding import Shard

Columns = Mapping[str, Any]  # sequences of one length, by the table's own columns
Answer = Callable[[Values, Start | None], Columns]


def write_by_case(
    table: Table,
    answer: Answer,
    study: Study,
    shard: Shard,
    grid: str,
    path: str,
    progress: Progress,
) -> None:
    """Each point's row of the grid stands beside every row that `answer` gives for its case."""
    points = read_shard(grid, shard)

    def answers() -> Iterator[Columns]:
        for case, group in itertools.groupby(points_of(study, points), lambda point: point.case):
            found = answer(*case)
            for point in group:
                yield found
                progress(point.number + 1 - shard.start, points.num_rows)

    batch: list[Columns] = []
    lengths: list[int] = []
    with table.writing(study, path, points.schema) as append:
        for done, found in enumerate(answers(), start=1):
            batch.append(found)
            lengths.append(len(found["reason"]))
            if done == points.num_rows or len(batch) * lengths[0] >= tables.GROUP_ROWS:
                values = {name: _joined([each[name] for each in batch]) for name in table.columns}
                append(
                    table.rows(values, points, np.repeat(range(done - len(batch), done), lengths))
                )
                batch, lengths = [], []


def _joined(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return list(itertools.chain.from_iterable(parts))
