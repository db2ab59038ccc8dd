"""Probabilities beside independent ones, and each point's largest errors."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa

from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.processes.networks.network import Network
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

if TYPE_CHECKING:
    from eigenstep.runs.network_cases import NetworkCase

AnyCase: TypeAlias = "Case | NetworkCase"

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
    counts = _counts(study, asked)
    with (
        ACCURACY.writing(study, accuracy, rows.schema) as append_summary,
        _table(counts).writing(study, path, rows.schema) as append,
    ):
        for start in range(0, rows.num_rows, count):
            batch = []
            for outcome in itertools.islice(outcomes, count):
                batch.append(outcome)
                progress(start + len(batch), rows.num_rows)
            points = rows.slice(start, count)
            append_summary(_summary_rows(points, batch))
            for piece in _rows(points, batch, asked, counts):
                append(piece)


def _outcomes(
    study: Study, method: Method, asked: Layout, points: Iterator[Point], eigenpairs: list[str]
) -> Iterator[_Outcome]:
    problems = itertools.chain.from_iterable(read_eigenpairs(study, path) for path in eigenpairs)
    stored: dict[int, Modes] = {}
    upcoming = next(problems, None)
    numbers, variants = study.points(method.name), study.variants(method.name)
    work = sampled_work(study)
    compared = len(numbers) * asked.sorted_times.size * asked.sorted_states.size
    for number, group in itertools.groupby(points, lambda p: numbers.index(p.number) // variants):
        case: AnyCase | None = None
        for point in group:
            case = case or _case(study, asked, point, work.get(number, 0))
            while upcoming and upcoming[0][0] <= point.number:
                stored |= dict.fromkeys(*upcoming)
                upcoming = next(problems, None)
            yield _outcome(method, case, point, stored.pop(point.number, None), compared)


def _outcome(
    method: Method, case: AnyCase, point: Point, modes: Modes | None, compared: int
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


def _case(study: Study, asked: Layout, point: Point, work: float) -> AnyCase:
    if not study.is_network:
        return prepared_case(study, asked, *point.case, work)
    from eigenstep.runs.network_cases import NetworkCase

    try:
        network, start = study.posed(*point.case)
    except InputError as error:
        return Case(asked, None, str(error))
    assert isinstance(network, Network)
    return NetworkCase(asked, study.grids, network, start, work)


def _estimate(method: Method, case: AnyCase, point: Point, modes: Modes | None) -> Estimate:
    settings = point.settings
    # A direct method has no modes; nor has an eigensolve that failed, and solving again says why.
    if modes is None or not isinstance(case, Case):
        return case.estimate(method, settings)
    question = case.checked(method, settings)
    modes = replace(modes.up_to(int(settings.get("K", modes.K))), process=question.process)
    return EXPANSIONS[method.name].solve_from(modes, question, settings)


def _counts(study: Study, asked: Layout) -> dict[str, pa.Array]:
    """The columns that say which state or cell a row is of. Null marks a species summed over."""
    if not study.is_network:
        return {"n": pa.array(asked.states)}
    cells = [
        dict(zip(grid, np.meshgrid(*grid.values(), indexing="ij"), strict=True))
        for grid in study.grids
    ]
    return {
        f"n_{name}": pa.concat_arrays(
            [
                pa.array(each[name].ravel())
                if name in each
                else pa.nulls(next(iter(each.values())).size, pa.int64())
                for each in cells
            ]
        )
        for name in dict.fromkeys(name for grid in study.grids for name in grid)
    }


def _table(counts: Iterable[str]) -> Table:
    rest = {name: column for name, column in PROBABILITIES.columns.items() if name != "n"}
    return replace(PROBABILITIES, columns={"t": REAL, **dict.fromkeys(counts, WHOLE), **rest})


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


def _rows(
    points: pa.Table, batch: list[_Outcome], asked: Layout, counts: Mapping[str, pa.Array]
) -> Iterator[pa.Table]:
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
        states = np.tile(np.arange(columns.size), part.size * len(batch))
        values = {
            "p": p,
            "error": error,
            "p_reference": truth,
            "reference_error": noise,
            "abs_error": absolute,
            "rel_error": relative,
            "t": np.tile(np.repeat(asked.sorted_times[part], columns.size), len(batch)),
            **{name: column.take(states) for name, column in counts.items()},
            "reason": reasons.take(index),
        }
        yield _table(counts).rows(values, points, index)
