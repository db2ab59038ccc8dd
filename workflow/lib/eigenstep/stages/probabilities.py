"""Probabilities beside independent ones, and each point's largest errors."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pyarrow as pa

from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.runs import tables
from eigenstep.runs.cases import Case, blank, prepared_case, sampled_work
from eigenstep.runs.columns import NOTE, REAL, WHOLE, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.measurement import Measurement, Sampling, is_resolved, measured
from eigenstep.runs.points import Point, points_of, read_shard
from eigenstep.runs.sharding import Shard
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.interface import Method
from eigenstep.solvers.methods import EXPANSIONS, METHODS
from eigenstep.solvers.question import Estimate, Layout
from eigenstep.stages.eigenpairs import read_eigenpairs

PROBABILITIES = Table(
    "probabilities",
    {
        "t": REAL,
        "n": WHOLE,
        "p": result(Match.STATED),
        "error": result(Match.SKIP),
        "p_reference": result(Match.STATED),
        "reference_error": result(Match.SKIP),
        "abs_error": result(Match.STATED),
        "rel_error": result(Match.STATED),
        "reason": NOTE,
    },
)
ACCURACY = Table(
    "accuracy",
    {
        "solver": NOTE,
        "settings": NOTE,
        "max_error": result(Match.SKIP),
        "max_abs_error": result(Match.LARGEST),
        "max_rel_error": result(Match.LARGEST),
        "reason": NOTE,
        "checked_by": NOTE,
        "checked_until": result(Match.SKIP),
        "max_reference_error": result(Match.SKIP),
        "significant_rel_error": result(Match.SKIP),
        "verdict": NOTE,
    },
)
TABLES = (PROBABILITIES, ACCURACY)


@dataclass(frozen=True)
class _Outcome:
    estimate: Estimate
    reference: Estimate
    measurement: Measurement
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
    outcomes = _outcomes(study, METHODS[shard.method], asked, points_of(study, rows), eigenpairs)
    count = max(tables.GROUP_ROWS // (asked.times.size * asked.states.size), 1)
    with (
        ACCURACY.writing(study, accuracy, rows.schema) as append_summary,
        PROBABILITIES.writing(study, path, rows.schema) as append,
    ):
        for start in range(0, rows.num_rows, count):
            batch = []
            for outcome in itertools.islice(outcomes, count):
                batch.append(outcome)
                progress(start + len(batch), rows.num_rows)
            points = rows.slice(start, count)
            append_summary(_summary_rows(points, batch))
            for piece in _rows(points, batch, asked):
                append(piece)


def _outcomes(
    study: Study, method: Method, asked: Layout, points: Iterator[Point], eigenpairs: list[str]
) -> Iterator[_Outcome]:
    problems = itertools.chain.from_iterable(read_eigenpairs(study, path) for path in eigenpairs)
    stored: dict[int, Modes] = {}
    upcoming = next(problems, None)
    numbers, variants = study.points(method.name), study.variants(method.name)
    work = sampled_work(study.cases)
    compared = len(numbers) * asked.sorted_times.size * asked.sorted_states.size
    for number, group in itertools.groupby(points, lambda p: numbers.index(p.number) // variants):
        case = None
        for point in group:
            case = case or prepared_case(study, asked, *point.case, work.get(number, 0))
            while upcoming and upcoming[0][0] <= point.number:
                stored |= dict.fromkeys(*upcoming)
                upcoming = next(problems, None)
            yield _outcome(method, case, point, stored.pop(point.number, None), compared)


def _outcome(
    method: Method, case: Case, point: Point, modes: Modes | None, compared: int
) -> _Outcome:
    try:
        estimate = _estimate(method, case, point, modes)
    except (AccuracyError, InputError) as error:
        return _Outcome(blank(case.asked), case.reference.estimate, Measurement(), str(error))
    check = case.check_of(estimate.method)
    sampling = Sampling(point.settings["samples"], compared) if method.is_random else None
    measurement = measured(estimate, check.estimate, case.asked.sorted_times, sampling)
    overflow = None if np.isfinite(estimate.values).all() else "the sum over modes overflows"
    return _Outcome(estimate, check.estimate, measurement, overflow or check.reason)


def _estimate(method: Method, case: Case, point: Point, modes: Modes | None) -> Estimate:
    question, settings = case.question, point.settings
    if question is None:
        raise InputError(case.fault)
    method.check(question.process, question.initial, int(question.states[-1]), settings)
    if modes is None:  # a direct method; or the eigensolve failed, and solving again says why
        return method.solve(question, settings)
    modes = replace(modes.up_to(int(settings.get("K", modes.K))), process=question.process)
    return EXPANSIONS[method.name].solve_from(modes, question, settings)


def _summary_rows(points: pa.Table, batch: list[_Outcome]) -> pa.Table:
    columns = {
        field.name: [getattr(outcome.measurement, field.name) for outcome in batch]
        for field in fields(Measurement)
    } | {
        "max_error": [outcome.estimate.worst for outcome in batch],
        "solver": [outcome.estimate.method or None for outcome in batch],
        "settings": [json.dumps(outcome.estimate.settings) for outcome in batch],
        "reason": [outcome.reason for outcome in batch],
    }
    return ACCURACY.rows(columns, points)


def _rows(points: pa.Table, batch: list[_Outcome], asked: Layout) -> Iterator[pa.Table]:
    """Either many small points at once, or one large point some times at a time."""
    reasons = pa.array([outcome.reason for outcome in batch], pa.string())
    rows, columns = (
        np.searchsorted(asked.sorted_times, asked.times),
        np.searchsorted(asked.sorted_states, asked.states),
    )
    sources = [
        (
            o.estimate.values,
            o.estimate.each_error,
            o.reference.values,
            o.reference.each_error,
        )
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
            relative = np.where(is_resolved(truth, noise), absolute / truth, np.nan)
        index = np.repeat(np.arange(len(batch)), part.size * columns.size)
        values = {
            "p": p,
            "error": error,
            "p_reference": truth,
            "reference_error": noise,
            "abs_error": absolute,
            "rel_error": relative,
            "t": np.tile(np.repeat(asked.sorted_times[part], columns.size), len(batch)),
            "n": np.tile(asked.states, part.size * len(batch)),
            "reason": reasons.take(index),
        }
        yield PROBABILITIES.rows(values, points, index)
