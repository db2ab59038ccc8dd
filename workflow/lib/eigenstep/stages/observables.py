"""The expectation of each observable at each time, and in the limit where it has one."""

import math
from collections.abc import Callable

import numpy as np

from eigenstep.analysis.expectations.expectation import expectation
from eigenstep.analysis.expectations.observable import Observable, allowed
from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Initial, distribution, vector
from eigenstep.runs.case_rows import Columns, write_by_case
from eigenstep.runs.columns import NOTE, REAL, TEXT, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.sharding import Shard
from eigenstep.solvers.interface import check_process

OBSERVABLES = Table(
    "observables",
    {
        "observable": TEXT,
        "t": REAL,
        "value": result(Match.EXPECTATION),
        "error": result(Match.SKIP),
        "reason": NOTE,
    },
)
TABLES = (OBSERVABLES,)

Outcome = tuple[float, str | None]  # a value; or NaN, and why
Solver = Callable[[Floats], Floats]  # of sorted, distinct times


def write_observables(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    times = vector(expanded(study.times), "times")
    distinct, order = np.unique(times, return_inverse=True)

    def answer(parameters: dict[str, float], initial: Initial) -> Columns:
        rows = []
        for name in study.observables:
            finite, limit = _outcomes(study, name, parameters, initial, distinct)
            rows += [(name, distinct[index], *finite[index]) for index in order.tolist()]
            rows += [(name, math.inf, *outcome) for outcome in limit]
        names, t, values, reasons = zip(*rows, strict=True)
        columns = {"observable": names, "t": np.array(t), "value": np.array(values)}
        return columns | {"error": allowed(np.array(values)), "reason": reasons}

    write_by_case(OBSERVABLES, answer, study, shard, grid, path, progress)


def _outcomes(
    study: Study, name: str, parameters: dict[str, float], initial: Initial, times: Floats
) -> tuple[list[Outcome], list[Outcome]]:
    """At the times, and in the limit unless there is none."""
    try:
        process, weights = study.process(parameters), distribution(initial)
        check_process(process, weights)
        f = Observable.of(study.observables[name], process.parameters, name, process.species[0])
    except (AccuracyError, InputError) as error:
        return [(math.nan, str(error))] * times.size, []

    def solve(t: Floats) -> Floats:
        return expectation(process, f, t, weights)

    return _as_far_as_possible(solve, times, f.rate.depends_on_time), _limit(solve)


def _as_far_as_possible(solve: Solver, times: Floats, changes: bool) -> list[Outcome]:
    """A late time that fails does not cost the earlier ones their values.

    Those after it are given up, unless the formula `changes` in time and is merely undefined there.
    """
    outcomes: list[Outcome] = []
    waiting = [times]
    while waiting:
        part = waiting.pop()
        try:
            outcomes += [(value, None) for value in solve(part).tolist()]
        except (AccuracyError, InputError) as error:
            if part.size > 1:
                waiting += np.array_split(part, 2)[::-1]
                continue
            outcomes.append((math.nan, str(error)))
            if not (changes and isinstance(error, InputError)):
                break
    if left := times.size - len(outcomes):
        reason = f"not computed after t = {times[-left - 1]:g}, where it failed: {outcomes[-1][1]}"
        outcomes += [(math.nan, reason)] * left
    return outcomes


def _limit(solve: Solver) -> list[Outcome]:
    try:
        return [(float(solve(np.array([math.inf]))[0]), None)]
    except InputError:  # there is none
        return []
    except AccuracyError as error:  # there may be one
        return [(math.nan, str(error))]
