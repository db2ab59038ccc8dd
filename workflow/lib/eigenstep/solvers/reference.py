"""The values that a study's methods are compared with."""

from eigenstep import limits
from eigenstep.solvers.closed_form import exact
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.stepping import master

_TOL = 1e-12
IDENTICAL = (exact.METHOD.name,)  # the solvers that give the reference itself, whatever their `tol`


def reference(question: Question) -> Estimate:
    """The closed form for a linear process, otherwise the master equation at a tight tolerance."""
    closed = question.process.linear and exact.work(question) <= limits.EXACT_WORK
    return (exact.METHOD if closed else master.METHOD).estimate(question, {"tol": _TOL})
