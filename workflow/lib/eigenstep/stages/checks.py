"""Observables and passages beside the values of a second method, for a sample of the cases."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from eigenstep.analysis.passage import QUANTITIES
from eigenstep.config.starts import Start
from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.runs import tables
from eigenstep.runs.cases import spread_sample
from eigenstep.runs.columns import NOTE, REAL, TEXT, WHOLE, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.measurement import AGREES, DISAGREES
from eigenstep.runs.points import case_table
from eigenstep.solvers.fsp import questions as fsp
from eigenstep.tolerances import ACCURACY, SMALLEST

CHECKS = Table(
    "checks",
    {
        "point": WHOLE,
        "table": TEXT,
        "name": TEXT,
        "column": TEXT,
        "t": REAL,
        "value": result(Match.EXPECTATION),
        "reference": result(Match.SKIP),
        "reference_error": result(Match.SKIP),
        "checked_by": NOTE,
        "verdict": NOTE,
    },
)
TABLES = (CHECKS,)

_CASES = 10
# In units of about 2 ns: for one observable or passage of one case, and for the whole study.
_QUESTION_WORK, _STUDY_WORK = 1e9, 5e9
_COARSEST = 1e-4  # of a value's scale: a reference with a larger error confirms nothing
_OWN_COLUMNS = {
    "observables": ("observable", "t", "value", "error"),
    "passages": ("passage", *QUANTITIES),
    "passage_cdf": ("passage", "t", "cdf"),
}

Row = dict[str, Any]


@dataclass(frozen=True)
class _Values:
    """Of one observable or passage in one case, as they are stored."""

    columns: Sequence[str]
    times: Floats
    values: Floats
    errors: Floats
    scales: Floats


def write_checks(study: Study, inputs: Sequence[str], path: str, progress: Progress) -> None:
    """`inputs` are the merged tables to check."""
    cases = spread_sample(study.cases, _CASES)
    points = [case * study.variants(next(iter(study.methods))) for case in cases]
    stored = {Path(file).stem: _read(file, points) for file in inputs}
    questions = len(study.observables) + len(study.passages) + len(study.questions.with_cdf)
    work = min(_QUESTION_WORK, _STUDY_WORK / (len(cases) * questions))
    records: list[Row] = []
    rows = case_table(study, np.array(cases)).to_pylist()
    for done, (point, row) in enumerate(zip(points, rows, strict=True), start=1):
        try:
            process, start = study.posed(*study.case(row))
        except InputError:  # its tables hold this reason, and no value
            continue
        for table, found in stored.items():
            for name, each in found.get(point, {}).items():
                own = _values(table, each)
                other = _second(study, table, name, process, start, own, work)
                shared = {"point": point, "table": table, "name": name}
                records += [shared | record for record in _compared(own, *other)]
        progress(done, len(cases))
    with CHECKS.writing(study, path) as append:
        append(CHECKS.rows({name: [each[name] for each in records] for name in CHECKS.columns}))


def _read(path: str, points: Sequence[int]) -> dict[int, dict[str, list[Row]]]:
    """By point, and by the name of the observable or passage."""
    columns = _OWN_COLUMNS[Path(path).stem]
    found: dict[int, dict[str, list[Row]]] = {}
    for group in tables.groups(path, ["point", *columns], points):
        for row in group.filter(pc.field("point").isin(points)).to_pylist():
            found.setdefault(row["point"], {}).setdefault(row[columns[0]], []).append(row)
    return found


@np.errstate(all="ignore")
def _values(table: str, rows: list[Row]) -> _Values:
    """With the errors that each kind of value is promised to have."""
    if table == "passages":
        values = np.array([rows[0][name] for name in QUANTITIES])
        return _Values(
            QUANTITIES, np.full(values.size, math.nan), values, ACCURACY * values, values
        )
    rows = sorted({row["t"]: row for row in rows}.values(), key=lambda row: row["t"])
    times, values, *errors = np.array([[row[x] for row in rows] for x in _OWN_COLUMNS[table][1:]])
    if table == "observables":
        return _Values(["value"] * times.size, times, values, errors[0], 1 + np.abs(values))
    allowed = ACCURACY * values * np.maximum(1, -np.log(np.maximum(values, SMALLEST)))
    return _Values(["cdf"] * times.size, times, values, allowed, np.ones(times.size))


def _second(
    study: Study,
    table: str,
    name: str,
    process: Process | Network,
    start: Start,
    own: _Values,
    work: float,
) -> fsp.Answer:
    """Only where there is a value to check."""
    found, asked = np.full((2, own.values.size), np.nan), ~np.isnan(own.values)
    if not asked.any():
        return found[0], found[1]
    try:
        if table == "observables":
            formula, average = study.observables[name], name in study.questions.averaged
            found[:, asked] = fsp.expectation(
                process, start, formula, own.times[asked], work, average
            )
            return found[0], found[1]
        ends = study.passages[name]["target"], study.passages[name].get("avoid")
        if table == "passages":
            return fsp.passage(process, start, *ends, work)
        found[:, asked] = fsp.cdf(process, start, *ends, own.times[asked], work)
    except (AccuracyError, InputError):
        pass
    return found[0], found[1]


@np.errstate(all="ignore")
def _compared(own: _Values, reference: Floats, errors: Floats) -> Iterator[Row]:
    """A value that is NaN has no row. One that could not be checked has no verdict."""
    agrees = (own.values == reference) | (
        np.abs(own.values - reference) <= own.errors + errors + SMALLEST
    ) & np.isfinite(own.values)
    is_checked = ~np.isnan(reference + errors) & (~agrees | ~(errors > _COARSEST * own.scales))
    for k in np.flatnonzero(~np.isnan(own.values)).tolist():
        yield {
            "column": own.columns[k],
            "t": own.times[k],
            "value": own.values[k],
            "reference": reference[k],
            "reference_error": errors[k],
            "checked_by": fsp.NAME if is_checked[k] else "",
            "verdict": (AGREES if agrees[k] else DISAGREES) if is_checked[k] else None,
        }
