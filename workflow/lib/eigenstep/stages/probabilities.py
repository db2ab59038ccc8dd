"""Probabilities beside their reference, and each point's largest errors."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from eigenstep.config.study import Shard, Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.runs import tables
from eigenstep.runs.cases import Case, blank, prepared_case
from eigenstep.runs.job import Progress
from eigenstep.solvers.interface import Estimate, Modes
from eigenstep.solvers.methods import METHODS, Method, check_fit
from eigenstep.solvers.solve import Layout, evaluate, solve
from eigenstep.stages.eigenpairs import read_eigenpairs
from eigenstep.stages.grid import Point, beside, extended, points_of, read_shard

_NUMBERS = ("p", "error", "p_reference", "reference_error", "abs_error", "rel_error")
_LARGEST = ("max_error", "max_abs_error", "max_rel_error")


@dataclass(frozen=True)
class _Outcome:
    case: Case
    estimate: Estimate
    reason: str | None


def write_probabilities(
    study: Study,
    shard: Shard,
    grid: str,
    eigenpairs: list[str],
    path: str,
    accuracy: str,
    progress: Progress,
) -> None:
    rows, asked = read_shard(grid, shard), study.layout()
    real, text = pa.float64(), pa.string()
    schema = extended(rows, t=real, n=pa.int64(), **dict.fromkeys(_NUMBERS, real), reason=text)
    summary = extended(
        rows, solver=text, settings=text, **dict.fromkeys(_LARGEST, real), reason=text
    )
    outcomes = _outcomes(study, METHODS[shard.method], asked, points_of(study, rows), eigenpairs)
    count = max(tables.GROUP_ROWS // (asked.times.size * asked.states.size), 1)
    with (
        tables.writing(accuracy, summary, tables.provenance(study, "accuracy")) as append_summary,
        tables.writing(path, schema, tables.provenance(study, "probabilities")) as append,
    ):
        for start in range(0, rows.num_rows, count):
            batch = []
            for outcome in itertools.islice(outcomes, count):
                batch.append(outcome)
                progress(start + len(batch), rows.num_rows)
            points = rows.slice(start, count)
            append_summary(_summary_rows(points, batch, summary))
            for piece in _rows(points, batch, asked, schema):
                append(piece)


def _outcomes(
    study: Study, method: Method, asked: Layout, points: Iterator[Point], eigenpairs: list[str]
) -> Iterator[_Outcome]:
    problems = itertools.chain.from_iterable(read_eigenpairs(study, path) for path in eigenpairs)
    stored: dict[int, Modes] = {}
    upcoming = next(problems, None)
    for key, group in itertools.groupby(points, lambda point: point.case):
        case = prepared_case(study, asked, *key)
        for point in group:
            while upcoming and upcoming[0][0] <= point.number:
                stored |= dict.fromkeys(*upcoming)
                upcoming = next(problems, None)
            try:
                estimate = _estimate(method, case, point, stored.pop(point.number, None))
                overflow = (
                    None if np.isfinite(estimate.values).all() else "the sum over modes overflows"
                )
                yield _Outcome(case, estimate, overflow or case.reason)
            except (AccuracyError, InputError) as error:
                yield _Outcome(case, blank(asked), str(error))


def _estimate(method: Method, case: Case, point: Point, modes: Modes | None) -> Estimate:
    question, settings = case.question, point.settings
    if question is None:
        raise InputError(case.reason)
    check_fit(method, question.process, question.initial, int(question.states[-1]), settings)
    if modes is None:  # a direct method; or the eigensolve failed, and solving again says why
        return solve(method, question, settings)
    modes = replace(modes.up_to(int(settings.get("K", modes.K))), process=question.process)
    return evaluate(method, modes, question, settings)


def _summary_rows(points: pa.Table, batch: list[_Outcome], schema: pa.Schema) -> pa.Table:
    largest = np.array(
        [(o.estimate.worst, *o.case.largest_errors(o.estimate.values)) for o in batch]
    )
    columns = dict(zip(_LARGEST, largest.T, strict=True)) | {
        "solver": [outcome.estimate.method or None for outcome in batch],
        "settings": [json.dumps(outcome.estimate.settings) for outcome in batch],
        "reason": [outcome.reason for outcome in batch],
    }
    return beside(points, np.arange(len(batch)), columns, schema)


def _rows(
    points: pa.Table, batch: list[_Outcome], asked: Layout, schema: pa.Schema
) -> Iterator[pa.Table]:
    """Either many small points at once, or one large point some times at a time."""
    reasons = pa.array([outcome.reason for outcome in batch], pa.string())
    rows, columns = (
        np.searchsorted(asked.sorted_times, asked.times),
        np.searchsorted(asked.sorted_states, asked.states),
    )
    sources = [
        (o.estimate.values, o.estimate.errors, o.case.reference.values, o.case.reference.errors)
        for o in batch
    ]
    for part in np.array_split(
        rows, min(rows.size, 1 + rows.size * columns.size // tables.GROUP_ROWS)
    ):
        cells = np.ix_(part, columns)
        p, error, truth, noise = (
            np.ravel([table[cells] for table in kind]) for kind in zip(*sources, strict=True)
        )
        with np.errstate(all="ignore"):
            absolute = np.abs(p - truth)
            relative = np.where(truth > 0, absolute / truth, np.nan)
        index = np.repeat(np.arange(len(batch)), part.size * columns.size)
        values = dict(zip(_NUMBERS, (p, error, truth, noise, absolute, relative), strict=True)) | {
            "t": np.tile(np.repeat(asked.sorted_times[part], columns.size), len(batch)),
            "n": np.tile(asked.states, part.size * len(batch)),
            "reason": reasons.take(index),
        }
        yield beside(points, index, values, schema)
