"""The master equation, solved directly for any process."""

from dataclasses import replace

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.solvers.changes import require_few_changes
from eigenstep.solvers.interface import Method
from eigenstep.solvers.master.integration import integrate
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import TOL, Settings

_SURELY_EARLY = 1e280  # t times the rates at the start; others may be many decades faster


class Master(Method):
    name = "master"
    settings = (TOL,)
    foresees_by_trial = True

    def foresee(self, question: Question, settings: Settings) -> None:
        """Past the limit only a process that has come to rest has an answer, which a try shows."""
        require_few_changes(question)
        process, t = question.process, float(question.times[-1])
        rates = process.table(np.array(list(question.initial), dtype=float))
        if process.depends_on_time or t * float(rates.max(initial=1)) < _SURELY_EARLY:
            return
        try:
            self.estimate(replace(question, times=question.times[-1:]), settings)
        except AccuracyError as error:
            raise InputError(f"t = {t:g} is past the limit. {error}") from None

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        """The error at each time is of the sum over all states, and so holds for each of them."""
        states = question.states
        values, errors = np.zeros(question.shape), np.empty((question.times.size, 1))
        for block in integrate(question.process, question.initial, question.times, settings["tol"]):
            ends = [block.low, block.low + block.values.shape[1]]
            first, last = np.searchsorted(states, ends).tolist()
            if last > first:
                columns = states[first:last] - block.low
                consecutive = columns[-1] - columns[0] == columns.size - 1
                held = slice(columns[0], columns[-1] + 1) if consecutive else columns
                values[block.rows, first:last] = block.values[:, held].clip(0.0, 1.0)
            errors[block.rows] = block.error
        errors[question.times == 0] = 0
        return Estimate(values, errors, self.name)


METHOD = Master()
