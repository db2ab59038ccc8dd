"""The master equation as a sum of positive terms. It shares no stepping with `master`."""

from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.chains.uniformization.transient import Effort
from eigenstep.chains.uniformization.work import OutOfWork, Work
from eigenstep.errors import AccuracyError
from eigenstep.solvers.changes import require_few_changes
from eigenstep.solvers.interface import Method
from eigenstep.solvers.question import Estimate, Question, from_logs
from eigenstep.solvers.settings import RTOL, TOL, Settings
from eigenstep.solvers.uniformization.projection import Logs, logs_of


class Uniformization(Method):
    name = "uniformization"
    settings = (TOL, RTOL)
    extra_memory_mb = 300
    foresees_by_trial = True

    def foresee(self, question: Question, settings: Settings) -> None:
        require_few_changes(question)

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        aim = min(settings.get("tol", 1), settings.get("rtol", 1))
        effort = Effort(Work(limits.UNIFORMIZATION_WORK), aim, may_extrapolate=False)
        return as_estimate(logs_of(question, effort, absolute="rtol" not in settings))


def as_estimate(found: Logs) -> Estimate:
    estimate = from_logs(
        found.logs, found.relative, "resolvent" if found.extrapolated else METHOD.name
    )
    missed = from_logs(found.log_missed, np.ones(1), estimate.method).errors
    return replace(estimate, errors=estimate.errors + missed)


def affordable(question: Question, tol: float, work: float) -> Estimate:
    """The earliest times that fit in this much work. The values and errors of the rest are NaN."""
    values, errors = np.full((2, *question.shape), np.nan)
    count = question.times.size
    while count:
        share = Work(work / 2 if count > 1 else work)
        work -= share.left
        try:
            earliest = replace(question, times=question.times[:count])
            effort = Effort(share, tol, may_extrapolate=False, in_norm=True)
            found = as_estimate(logs_of(earliest, effort, absolute=True))
        except AccuracyError as error:
            # The next try has half the work.
            finished = error.finished if isinstance(error, OutOfWork) else None
            work, count = work + share.left, count // 2 if finished is None else 2 * finished // 5
        else:
            values[:count], errors[:count] = found.values, found.errors
            break
    return Estimate(values, errors, METHOD.name)


METHOD = Uniformization()
