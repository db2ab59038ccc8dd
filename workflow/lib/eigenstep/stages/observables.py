"""Each observable, or its average over time, at each time and in the limit if it has one."""

import math

import numpy as np

from eigenstep import limits
from eigenstep.analysis.asking import expected
from eigenstep.config.axes import expanded
from eigenstep.config.questions import tree_of
from eigenstep.config.starts import Start
from eigenstep.config.study import Study, Values
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, vector
from eigenstep.processes.formulas.tree import TIME, variables
from eigenstep.runs.case_rows import Columns, write_by_case
from eigenstep.runs.columns import NOTE, REAL, TEXT, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.partial import Outcome, Solver, as_far_as_possible, failed
from eigenstep.runs.sharding import Shard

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

_EFFORT = 0.1  # for the limit of a network, which the config has not asked for
_FULL_EFFORT = (
    " A study gives a limit a tenth of the usual work; `eigenstep expect --times inf` gives it all."
)


def write_observables(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    times = vector(expanded(study.times), "times")
    distinct, order = np.unique(times, return_inverse=True)

    def answer(parameters: Values, initial: Start | None) -> Columns:
        rows = []
        for name in study.observables:
            finite, limit = _outcomes(study, name, parameters, initial, distinct)
            rows += [(name, distinct[index], *finite[index]) for index in order.tolist()]
            rows += [(name, math.inf, *outcome) for outcome in limit]
        names, t, values, errors, reasons = zip(*rows, strict=True)
        columns = {"observable": names, "t": np.array(t), "value": np.array(values)}
        return columns | {"error": np.array(errors), "reason": reasons}

    write_by_case(OBSERVABLES, answer, study, shard, grid, path, progress)


def _outcomes(
    study: Study, name: str, parameters: Values, initial: Start | None, times: Floats
) -> tuple[list[Outcome], list[Outcome]]:
    """At the times, and in the limit unless there is none."""
    formula, average = study.observables[name], name in study.averaged
    try:
        process, start = study.posed(parameters, initial)
        changes = bool(variables(tree_of(formula, process, name)) & TIME)
    except InputError as error:
        return [failed(error)] * times.size, []

    def solve(t: Floats) -> Floats:
        return expected(process, formula, t, start, average, name)

    return as_far_as_possible(solve, times, changes and not average), _limit(
        solve, study.is_network
    )


def _limit(solve: Solver, is_network: bool) -> list[Outcome]:
    before = limits.EFFORT.set(_EFFORT)
    try:
        value, bound = solve(np.array([math.inf]))[:, 0].tolist()
    except InputError:  # there is none
        return []
    except AccuracyError as error:  # there may be one
        return [failed(f"{error}{_FULL_EFFORT * is_network}")]
    finally:
        limits.EFFORT.reset(before)
    return [(value, bound, None)]
