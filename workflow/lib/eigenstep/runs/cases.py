"""A method's values beside the reference."""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Initial
from eigenstep.solvers.question import Estimate, Layout, Question
from eigenstep.solvers.reference import reference

_RESOLVED = 1e3  # a relative error counts where the reference is this far above its own error


@dataclass(frozen=True)
class Case:
    """A question and its reference. Where either cannot be had, `reason` says why."""

    question: Question | None
    reference: Estimate
    reason: str | None

    def largest_errors(self, values: Floats) -> tuple[float, float]:
        """The largest absolute error, and the largest relative error where it means something."""
        truth = self.reference
        with np.errstate(all="ignore"):
            errors = np.abs(values - truth.values)
            resolved = truth.values > _RESOLVED * truth.errors + 1e-300
            relative = errors[resolved] / truth.values[resolved]
        return float(errors.max()), float(relative.max()) if relative.size else math.nan


def blank(asked: Layout) -> Estimate:
    nothing = np.broadcast_to(np.nan, (asked.sorted_times.size, asked.sorted_states.size))
    return Estimate(nothing, nothing, "")


def prepared_case(
    study: Study, asked: Layout, parameters: dict[str, float], initial: Initial
) -> Case:
    question = None
    try:
        question = asked.question(study.process(parameters), initial)
        return Case(question, reference(question), None)
    except (AccuracyError, InputError) as error:
        return Case(question, blank(asked), f"no reference: {error}" if question else str(error))
