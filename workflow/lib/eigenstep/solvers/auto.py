"""The fastest deterministic method that meets the tolerance."""

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.solvers.interface import Estimate, Question
from eigenstep.solvers.methods import METHODS

_QUICK = 10**7  # terms of the closed form; past this the master equation tends to be faster


def solve(question: Question, tol: float) -> Estimate:
    """The closed form where there is one, unless it is a long sum; otherwise the master
    equation.
    """
    order = ["master"]
    if question.process.linear:
        work = METHODS["exact"].module.work(question)
        short = work < _QUICK or max(question.initial) == 0
        order = ["exact", "master"] if short else ["master", "exact"]
        if work > limits.EXACT_WORK:
            order.remove("exact")
    estimates: list[Estimate] = []
    for name in order:
        try:
            estimates.append(METHODS[name].module.solve(question, tol))
        except AccuracyError:
            if name == order[-1] and not estimates:
                raise
        if estimates and estimates[-1].worst <= tol:
            break
    return min(estimates, key=lambda estimate: estimate.worst)
