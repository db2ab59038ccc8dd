"""The fastest deterministic method that meets the tolerance."""

from eigenstep.errors import AccuracyError
from eigenstep.solvers import relative
from eigenstep.solvers.changes import require_few_changes
from eigenstep.solvers.closed_form import costs, exact
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.interface import Method
from eigenstep.solvers.master import method as master
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import RTOL, TOL, Settings


class Auto(Method):
    name = "auto"
    settings = (TOL, RTOL)
    foresees_by_trial = True

    def is_quick(self, linear: bool) -> bool:
        return linear

    def foresee(self, question: Question, settings: Settings) -> None:
        if "rtol" in settings:
            require_few_changes(question)
        elif not (question.process.linear and costs.has_closed_form(question)):
            master.METHOD.foresee(question, settings)

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        """Of the first candidate that meets `tol`, or else of the best."""
        if "rtol" in settings:
            return relative.estimate(question, settings["rtol"], settings.get("tol", 1))
        estimates: list[Estimate] = []
        candidates = _candidates(question)
        for method in candidates:
            try:
                estimates.append(method.estimate(question, settings))
            except (AccuracyError, NoClosedForm):
                if method is candidates[-1] and not estimates:
                    raise
            if estimates and estimates[-1].worst <= settings["tol"]:
                break
        return min(estimates, key=lambda estimate: estimate.worst)


def _candidates(question: Question) -> list[Method]:
    if not costs.has_closed_form(question):
        return [master.METHOD]
    both = [exact.METHOD, master.METHOD]
    return both if costs.is_quicker(question) else both[::-1]


METHOD = Auto()
