"""A case of a study, and the independent values that its points are measured against."""

import random
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eigenstep.analysis.start import Start as Law
from eigenstep.analysis.start import starting
from eigenstep.config.starts import STATIONARY, Start
from eigenstep.config.study import Study, Values
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import distribution
from eigenstep.processes.process import Process
from eigenstep.solvers.interface import Method
from eigenstep.solvers.question import Estimate, Layout, Question
from eigenstep.solvers.reference import needs_second_opinion, reference, second_opinion
from eigenstep.solvers.settings import Settings

SAMPLE = 50  # cases of a study that get a second opinion
_SEED = 0
# For second opinions, in units of about 2 ns: on one case, and on all those of a method.
_CASE_WORK, _STUDY_WORK = 5e8, 2.5e9
_NETWORK_WORK = 2.5e9, 5e10  # the same for a network, whose check holds a whole box of states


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
    law: Law | None = None  # a stationary start, of which the question holds the bulk
    _opinions: dict[str, Check] = field(default_factory=dict)

    def checked(self, method: Method, settings: Settings) -> Question:
        if (question := self.question) is None:
            raise InputError(self.fault)
        method.check(question.process, question.initial, int(question.states[-1]), settings)
        return question

    def estimate(self, method: Method, settings: Settings) -> Estimate:
        question = self.checked(method, settings)
        if self.law is None:
            return method.solve(question, settings)
        if "rtol" not in settings:
            return method.solve(question, settings).widened(self.law.bulk()[1])
        return self.law.relatively(
            lambda weights: method.solve(self.asked.posed(question.process, weights), settings),
            lambda found: found.logs,
            question.states,
        )

    @cached_property
    def reference(self) -> Check:
        if self.question is None:
            return Check(blank(self.asked), self.fault)
        try:
            return Check(self._widened(reference(self.question)))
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
        return Check(self._widened(found) if reached else blank(self.asked))

    def _widened(self, estimate: Estimate) -> Estimate:
        return estimate.widened(self.law.bulk()[1]) if self.law else estimate


def blank(asked: Layout) -> Estimate:
    nothing = np.broadcast_to(np.nan, (asked.sorted_times.size, asked.sorted_states.size))
    return Estimate(nothing, nothing, "")


def started(study: Study, parameters: Values, initial: Start | None) -> Law:
    """A case of one species: its process, and its initial distribution."""
    process, start = study.posed(parameters, initial)
    assert isinstance(process, Process)
    return starting(process, start) if start == STATIONARY else Law(process, distribution(start))


def prepared_case(
    study: Study, asked: Layout, parameters: Values, initial: Start | None, work: float = 0
) -> Case:
    """Of one species."""
    try:
        start = started(study, parameters, initial)
        question = asked.posed(start.process, start.bulk()[0])
        return Case(asked, question, work=work, law=start if start.is_law else None)
    except (AccuracyError, InputError) as error:
        return Case(asked, None, str(error))


def spread_sample(cases: int, most: int) -> list[int]:
    """One case from each of at `most` so many equal runs of cases.

    Python, unlike NumPy, promises the same random stream in every version.
    """
    count, draw = min(cases, most), random.Random(_SEED).random
    runs = [range(k * cases // count, (k + 1) * cases // count) for k in range(count)]
    return [run[int(draw() * len(run))] for run in runs]


def sampled_work(study: Study) -> dict[int, float]:
    """The work for a second opinion, by case of the sample."""
    each, whole = _NETWORK_WORK if study.is_network else (_CASE_WORK, _STUDY_WORK)
    sample = spread_sample(study.cases, SAMPLE)
    return dict.fromkeys(sample, min(each, whole / len(sample)))
