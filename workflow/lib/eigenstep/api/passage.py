"""When a process first reaches a set of states."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.analysis.passage import QUANTITIES
from eigenstep.api.start import starting
from eigenstep.api.times import times_or_limit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, InitialLike, shown
from eigenstep.isolation import isolated, isolated_members
from eigenstep.processes.conditions import NOWHERE, States, condition
from eigenstep.processes.process import Process

if TYPE_CHECKING:
    from eigenstep.processes.stopping import Stopping


@isolated_members
class Passage:
    """What `first_passage` returns. Each value is computed when asked for, and fails on its own."""

    def __init__(self, problem: "Stopping") -> None:
        from eigenstep.analysis.passage.statistics import Statistics

        self._problem, self._statistics = problem, Statistics(problem)

    @cached_property
    def probability(self) -> float:
        """Of ever reaching the target, before any state to avoid."""
        return self._statistics.probability()

    @cached_property
    def mean(self) -> float:
        """Of the time, given that the process arrives. It may be inf."""
        return self._statistics.mean()

    @cached_property
    def variance(self) -> float:
        """Of the time, given that the process arrives. It may be inf."""
        return self._statistics.variance()

    def cdf(self, times: ArrayLike) -> Floats:
        """The probability of having arrived by each time. At inf it is `probability`."""
        from eigenstep.analysis.passage.distribution import cdf

        checked = times_or_limit(times)
        never = checked == np.inf
        values = np.full(checked.size, self.probability if never.any() else 0.0)
        if not never.all():
            finite, order = np.unique(checked[~never], return_inverse=True)
            values[~never] = cdf(self._problem, finite)[order]
        return values

    def __str__(self) -> str:
        problem = self._problem
        before = "" if problem.avoid is NOWHERE else f" before {problem.avoid.text}"
        start = next(iter(problem.initial)) if len(problem.initial) == 1 else shown(problem.initial)
        heading = f"First passage from {start} to {problem.target.text}{before} ({problem.process})"
        return "\n".join([heading, *self._lines()])

    __repr__ = __str__

    def _lines(self) -> Iterator[str]:
        for name in QUANTITIES:
            try:
                text = f"{getattr(self, name):.9g}"
            except (InputError, AccuracyError) as error:
                text = f"({error})"
            yield f"  {name:<12} {text}"


@isolated
def first_passage(
    process: Process,
    target: States,
    initial: InitialLike | None = None,
    avoid: States | None = None,
) -> Passage:
    """Whether and when the process first reaches `target`, before it reaches `avoid`.

    Each is a state, a list of states, or a condition in n and the parameters, such as `"n >= N"`.
    A state that is in both belongs to the target. Values have a relative error below 1e-9;
    for the cdf, the bound is that times max(1, |log cdf|).
    """
    from eigenstep.processes.stopping import Stopping

    start = starting(process, initial)
    process, weights = start.process, start.weights
    barred = NOWHERE if avoid is None else condition(avoid, process, "avoid")
    return Passage(Stopping(process, condition(target, process, "target"), barred, weights))
