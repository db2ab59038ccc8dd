"""A case of a study, and the independent values that its points are measured against."""

import random
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Initial
from eigenstep.solvers.question import Estimate, Layout, Question
from eigenstep.solvers.reference import needs_second_opinion, reference, second_opinion

SAMPLE = 50  # cases of a study that get a second opinion
_SEED = 0
# For second opinions, in units of about 2 ns: on one case, and on all those of a method.
_CASE_WORK, _STUDY_WORK = 5e8, 2.5e9


@dataclass(frozen=True)
class Check:
    """Values to measure against, NaN where there are none. `reason` says why an attempt failed."""

    estimate: Estimate
    reason: str | None = None


@dataclass(frozen=True)
class Case:
    asked: Layout
    question: Question | None
    fault: str | None = None  # why there is no question
    work: float = 0  # that a second opinion may take
    _opinions: dict[str, Check] = field(default_factory=dict)

    @cached_property
    def reference(self) -> Check:
        if self.question is None:
            return Check(blank(self.asked), self.fault)
        try:
            return Check(reference(self.question))
        except (AccuracyError, InputError) as error:
            return Check(blank(self.asked), f"no reference: {error}")

    def check_of(self, solver: str) -> Check:
        """By a method that is independent of the `solver` that ran."""
        if self.question is None or not needs_second_opinion(self.question, solver):
            return self.reference
        if solver not in self._opinions:
            self._opinions[solver] = self._second_opinion(self.question, solver)
        return self._opinions[solver]

    def _second_opinion(self, question: Question, solver: str) -> Check:
        if not self.work:
            return Check(blank(self.asked))
        try:
            found = second_opinion(question, solver, self.work)
        except (AccuracyError, InputError) as error:
            return Check(blank(self.asked), f"no reference: {error}")
        # At t = 0 every method copies the initial condition, which checks nothing.
        reached = np.isfinite(found.values[question.times > 0, 0]).any()
        return Check(found if reached else blank(self.asked))


def blank(asked: Layout) -> Estimate:
    nothing = np.broadcast_to(np.nan, (asked.sorted_times.size, asked.sorted_states.size))
    return Estimate(nothing, nothing, "")


def prepared_case(
    study: Study, asked: Layout, parameters: dict[str, float], initial: Initial, work: float = 0
) -> Case:
    try:
        return Case(asked, asked.question(study.process(parameters), initial), work=work)
    except (AccuracyError, InputError) as error:
        return Case(asked, None, str(error))


def sampled_work(cases: int) -> dict[int, float]:
    """The work for a second opinion, by case: for one from each of SAMPLE equal runs of cases.

    Python, unlike NumPy, promises the same random stream in every version.
    """
    count, draw = min(cases, SAMPLE), random.Random(_SEED).random
    runs = [range(k * cases // count, (k + 1) * cases // count) for k in range(count)]
    return {run[int(draw() * len(run))]: min(_CASE_WORK, _STUDY_WORK / count) for run in runs}
