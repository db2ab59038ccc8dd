"""A first passage of a network: its statistics, and its distribution in time."""

import contextlib
import math
import sys
from functools import cached_property

import numpy as np

from eigenstep.analysis.networks.passage import NAMES, Passage
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import Tree
from eigenstep.processes.networks import fluid
from eigenstep.processes.networks.conditions import Condition, either
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import state_text
from eigenstep.solvers.networks.cells import Event
from eigenstep.solvers.networks.logs import bounded_logs, require_accurate
from eigenstep.solvers.networks.problem import Problem
from eigenstep.tolerances import ACCURACY

_GROWING = 10  # times the start plus this: a count to which following every path becomes slow


class Arrival:
    def __init__(self, problem: Problem, target: Condition, avoid: Condition | None) -> None:
        start = (
            "the stationary law" if problem.is_stationary else state_text(problem.network.initial)
        )
        before = f" before {avoid.text}" if avoid else ""
        self.heading = f"First passage from {start} to {target.text}{before} ({problem.network})"
        self._stop = either(target.tree, avoid.tree) if avoid else target.tree
        part = problem.asked(self._stop)
        self._problem, self._target = Problem(part.network, part.is_stationary, self._stop), target
        self._failure: tuple[int, AccuracyError] | None = None  # each value needs those before it

    @cached_property
    def _passage(self) -> Passage:
        return Passage(self._problem, self._target)

    def probability(self) -> float:
        return self._value(0)

    def mean(self) -> float:
        return self._value(1)

    def variance(self) -> float:
        return self._value(2)

    def _value(self, order: int) -> float:
        if self._problem.network.depends_on_time:
            raise InputError(
                f"the {NAMES[order]} is not computed for rates that change in time. Ask for cdf at"
                " a late time, or give the rates as constants."
            )
        if self._failure and order >= self._failure[0]:
            raise self._failure[1]
        try:
            return self._passage.value(order)
        except (AccuracyError, InputError) as error:
            if isinstance(error, AccuracyError):
                self._failure = order, AccuracyError(str(error))  # a traceback would hold the sets
            vars(self).pop("_passage", None)  # its search has stopped half way
            raise

    def cdf(self, times: Floats) -> Floats:
        """At sorted, finite times without repeats. A value below the range of a float is 0."""
        problem, least = self._without_escapes(times[-1:]), math.log(sys.float_info.min)
        cells = Event(problem.lattice, self._target)
        logs, errors = bounded_logs(problem, cells, times, ACCURACY, least)
        held = logs >= least
        require_accurate(logs[held], errors[held])
        return np.where(held, np.exp(logs), 0)[:, 0]

    def _without_escapes(self, end: Floats) -> Problem:
        """Paths that grow without bound are stopped where they would no longer arrive."""
        problem = self._problem
        if problem.network.depends_on_time or problem.is_stationary:
            return problem
        lattice = Lattice(problem.network)
        grows = fluid.fates(lattice, lattice.start, edges=end).peaks.max()
        if grows <= _GROWING * (_GROWING + max(problem.network.initial.values())):
            return problem
        with contextlib.suppress(AccuracyError):
            escapes = fluid.fates(lattice, lattice.start).escaped[0] and self.probability()
            if escapes and (tops := self._passage.ceilings()) is not None:
                pairs = zip(problem.network.species, tops.tolist(), strict=True)
                beyond: list[Tree] = [("greater", name, top) for name, top in pairs]
                return Problem(problem.network, False, either(self._stop, *beyond))
        return problem
