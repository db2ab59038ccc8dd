"""Stored eigenpairs: a row for each mode of each eigenproblem."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from eigenstep.config.starts import STATIONARY
from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.runs import tables
from eigenstep.runs.cases import started
from eigenstep.runs.columns import REAL, TEXT, WHOLE, Column, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.points import Point, parameter_types, points_of, read_shard, with_unprefixed
from eigenstep.runs.sharding import Shard
from eigenstep.solvers.expansions.expansion import Expansion
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.methods import EXPANSIONS
from eigenstep.solvers.question import Layout

Problem = tuple[list[int], Modes]  # the points that use the modes
_VALUES = 2**20  # eigenvector entries gathered before they become rows

EIGENPAIRS = Table(
    "eigenpairs",
    {
        "problem": WHOLE,
        "method": TEXT,
        "M": WHOLE,
        "Upsilon": REAL,
        "k": WHOLE,
        "eigenvalue": result(Match.CLOSE),
        "eigenvector": Column(pa.list_(pa.float64()), Match.VECTOR),
        "points": Column(pa.list_(pa.int64())),
    },
    first=2,
    sparse_by="problem",
)
TABLES = (EIGENPAIRS,)


def write_eigenpairs(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    method, asked = EXPANSIONS[shard.method], study.layout()
    stored = pa.schema(parameter_types(study))
    parameters = with_unprefixed(study, stored.empty_table()).schema
    schema = EIGENPAIRS.schema(parameters)
    waiting: list[Problem] = []
    held = 0
    with EIGENPAIRS.writing(study, path, parameters) as append:
        for _, group in itertools.groupby(
            points_of(study, read_shard(grid, shard)), lambda point: point.parameters
        ):
            for problem in _problems(study, method, list(group), asked):
                waiting.append(problem)
                held += problem[1].vectors.size
                progress(problem[0][0] + 1 - shard.start, shard.stop - shard.start)
                if held > _VALUES:
                    append(_rows(study, waiting, schema))
                    waiting, held = [], 0
        if waiting:
            append(_rows(study, waiting, schema))


def _problems(
    study: Study, method: Expansion, points: list[Point], asked: Layout
) -> Iterator[Problem]:
    """Fixed settings share one eigensolve across K and `initial`.

    A point that fails here has no rows.
    """
    try:
        process = study.process_of_one(points[0].parameters)
    except InputError:
        return
    linear = process.linear is not None
    fixed = method.is_fixed(points[0].settings, linear)
    shared: dict[object, list[Point]] = {}
    for point in points:
        shape = tuple(point.settings.get(name) for name in method.shaping(linear) if name != "K")
        key = shape if fixed else point.number
        shared.setdefault(key, []).append(point)
    for users in shared.values():
        with contextlib.suppress(AccuracyError, InputError):
            widest = max(users, key=lambda point: point.settings.get("K", 0))
            if widest.initial in (STATIONARY, None):
                question = asked.posed(process, started(study, *widest.case).bulk()[0])
            else:
                question = asked.question(process, widest.initial)
            if not fixed:
                method.check(question.process, question.initial, 0, widest.settings)
            modes = method.modes_for(question, widest.settings)
            yield [point.number for point in users], modes


def _rows(study: Study, problems: Sequence[Problem], schema: pa.Schema) -> pa.Table:
    modes = [entry for _, entry in problems]
    owner = np.repeat(np.arange(len(modes)), [entry.K + 1 for entry in modes])
    described: dict[str, list[Any]] = {
        "problem": [points[0] for points, _ in problems],
        "points": [points for points, _ in problems],
        **{name: [getattr(entry, name) for entry in modes] for name in ("method", "M", "Upsilon")},
        **{
            column: [entry.process.parameters[name] for entry in modes]
            for name, column in study.columns.items()
        },
    }
    columns = {
        name: pa.array(values, schema.field(name).type).take(owner)
        for name, values in described.items()
    }
    columns |= {name: columns[of] for name, of in study.unprefixed.items() if of in columns}
    offsets = np.append(0, np.cumsum(np.array([entry.vectors.shape[1] for entry in modes])[owner]))
    columns["eigenvector"] = pa.ListArray.from_arrays(
        offsets, np.concatenate([entry.vectors.ravel() for entry in modes])
    )
    columns["eigenvalue"] = np.concatenate([entry.eigenvalues for entry in modes])
    columns["k"] = np.concatenate([np.arange(entry.K + 1) for entry in modes])
    return pa.table(columns, schema=schema)


def read_eigenpairs(study: Study, path: str | Path) -> Iterator[Problem]:
    """The stored problems, in the order of their first points."""
    for _, grouped in itertools.groupby(_pieces(path), lambda piece: piece[0]["problem"]):
        rows, eigenvalues, vectors = zip(*grouped, strict=True)
        row = rows[0]
        process = study.process_of_one(study.parameters_in(row))
        yield (
            row["points"],
            Modes(
                row["method"],
                process,
                row["M"],
                row["Upsilon"],
                np.concatenate(eigenvalues),
                np.concatenate(vectors),
            ),
        )


def _pieces(path: str | Path) -> Iterator[tuple[dict[str, Any], np.ndarray, np.ndarray]]:
    """The part of each problem that lies in one row group."""
    for rows in tables.groups(path):
        vectors = rows["eigenvector"].combine_chunks()
        entries, offsets = vectors.values.to_numpy(), vectors.offsets.to_numpy()
        eigenvalues = rows["eigenvalue"].to_numpy()
        starts = np.flatnonzero(np.diff(rows["problem"].to_numpy(), prepend=-1))
        heads = rows.drop_columns("eigenvector").take(starts).to_pylist()
        for head, start, stop in zip(heads, starts, [*starts[1:], rows.num_rows], strict=True):
            yield (
                head,
                eigenvalues[start:stop],
                entries[offsets[start] : offsets[stop]].reshape(stop - start, -1),
            )
