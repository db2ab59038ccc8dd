"""Ladders over M, K and Upsilon: a row for each rung."""

import math
import time
from typing import Any

import numpy as np

from eigenstep.analysis.convergence import observed_orders, verdict
from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.lazy import linalg, special
from eigenstep.runs.cases import Case, prepared_case
from eigenstep.runs.columns import NOTE, TEXT, WHOLE, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.measurement import Measurement, measured
from eigenstep.runs.points import SETTING_COLUMNS, case_table
from eigenstep.runs.sharding import Shard
from eigenstep.solvers.interface import Method
from eigenstep.solvers.methods import METHODS

CONVERGENCE = Table(
    "convergence",
    {
        "case": WHOLE,
        "method": TEXT,
        "axis": TEXT,
        **{axis: SETTING_COLUMNS[axis] for axis in ("M", "K", "Upsilon")},
        **dict.fromkeys(("max_abs_error", "max_rel_error", "order"), result(Match.LARGEST)),
        "seconds": result(Match.SKIP),
        "verdict": NOTE,
        "reason": NOTE,
        "max_reference_error": result(Match.SKIP),
    },
    first=1,
)
TABLES = (CONVERGENCE,)


def write_convergence(study: Study, shard: Shard, path: str, progress: Progress) -> None:
    method, asked, ladders = METHODS[shard.method], study.layout(), study.ladders(shard.method)
    _ = linalg.lapack, special.gammaln  # loaded now, so that the first rung is not timed with it
    numbers = np.arange(shard.start, shard.stop)
    cases = case_table(study, numbers)
    records: list[dict[str, Any]] = []
    for done, row in enumerate(cases.to_pylist(), start=1):
        case = prepared_case(study, asked, *study.case(row))
        for axis, rungs in ladders.items():
            ladder = [_rung(method, case, settings) for settings in rungs]
            errors = np.array([rung["max_abs_error"] for rung in ladder])
            orders = observed_orders(
                axis, np.array([settings[axis] for settings in rungs], dtype=float), errors
            )
            shared = {"case": shard.start + done - 1, "method": method.name, "axis": axis}
            shared["verdict"] = verdict(errors)
            records += [
                rung | shared | {"order": order} for rung, order in zip(ladder, orders, strict=True)
            ]
        progress(done, numbers.size)
    columns = {name: [record.get(name) for record in records] for name in CONVERGENCE.columns}
    with CONVERGENCE.writing(study, path, cases.schema) as append:
        append(CONVERGENCE.rows(columns, cases, np.array(columns["case"]) - shard.start))


def _rung(method: Method, case: Case, settings: dict[str, float]) -> dict[str, Any]:
    found, seconds, reason = Measurement(), math.nan, case.reference.reason
    if question := case.question:
        try:
            # A linear case among others has no Upsilon, and so gets a tolerance to choose it by.
            completed = method.completed(settings, bool(question.process.linear))
            method.check(question.process, question.initial, int(question.states[-1]), completed)
            started = time.perf_counter()
            estimate = method.solve(question, completed)
            seconds = time.perf_counter() - started
            found = measured(estimate, case.reference.estimate, question.times)
        except (AccuracyError, InputError) as error:
            reason = str(error)
    return settings | {
        "max_abs_error": found.max_abs_error,
        "max_rel_error": found.max_rel_error,
        "max_reference_error": found.max_reference_error,
        "seconds": seconds,
        "reason": reason,
    }
