"""Ladders over M, K and Upsilon: a row for each rung."""

import math
import time
from typing import Any

import numpy as np
import pyarrow as pa

from eigenstep.analysis.convergence import observed_orders, verdict
from eigenstep.config.study import Shard, Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.runs import tables
from eigenstep.runs.cases import Case, prepared_case
from eigenstep.runs.job import Progress
from eigenstep.solvers.methods import METHODS, Method, check_fit
from eigenstep.solvers.solve import solve
from eigenstep.stages.grid import SETTING_TYPES, beside, case_table, extended

_AXES = ("M", "K", "Upsilon")
_COLUMNS = (
    {"method": pa.string(), "axis": pa.string()}
    | {axis: SETTING_TYPES[axis] for axis in _AXES}
    | dict.fromkeys(("max_abs_error", "max_rel_error", "order", "seconds"), pa.float64())
    | {"verdict": pa.string(), "reason": pa.string()}
)


def write_convergence(study: Study, shard: Shard, path: str, progress: Progress) -> None:
    method, asked, ladders = METHODS[shard.method], study.layout(), study.ladders(shard.method)
    method.module  # noqa: B018 - imported now, so that the first rung is not timed with it
    numbers = np.arange(shard.start, shard.stop)
    cases = case_table(study, numbers).add_column(0, "case", pa.array(numbers))
    records: list[dict[str, Any]] = []
    for done, row in enumerate(cases.to_pylist(), start=1):
        case = prepared_case(study, asked, *study.case(row))
        for axis, rungs in ladders.items():
            ladder = [_rung(method, case, settings) for settings in rungs]
            errors = np.array([rung["max_abs_error"] for rung in ladder])
            orders = observed_orders(
                axis, np.array([settings[axis] for settings in rungs], dtype=float), errors
            )
            shared = {"method": method.name, "axis": axis, "verdict": verdict(errors)}
            records += [
                rung | shared | {"order": order} for rung, order in zip(ladder, orders, strict=True)
            ]
        progress(done, numbers.size)
    schema = extended(cases, **_COLUMNS)
    columns = {name: [record.get(name) for record in records] for name in _COLUMNS}
    with tables.writing(path, schema, tables.provenance(study, "convergence")) as append:
        append(
            beside(
                cases, np.arange(numbers.size).repeat(len(records) // numbers.size), columns, schema
            )
        )


def _rung(method: Method, case: Case, settings: dict[str, float]) -> dict[str, Any]:
    absolute = relative = seconds = math.nan
    reason = case.reason
    if question := case.question:
        try:
            check_fit(
                method, question.process, question.initial, int(question.states[-1]), settings
            )
            started = time.perf_counter()
            values = solve(method, question, settings).values
            seconds = time.perf_counter() - started
            absolute, relative = case.largest_errors(values)
        except (AccuracyError, InputError) as error:
            reason = str(error)
    return settings | {
        "max_abs_error": absolute,
        "max_rel_error": relative,
        "seconds": seconds,
        "reason": reason,
    }
