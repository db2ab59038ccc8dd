"""The master equation, solved directly for any process."""

import numpy as np

from eigenstep.solvers.interface import Method
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import TOL, Settings
from eigenstep.solvers.stepping.march import march


class Master(Method):
    name = "master"
    settings = (TOL,)

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        """The error at each time bounds the sum over all states, and so each of them."""
        states = question.states
        values, errors = np.zeros(question.shape), np.empty((question.times.size, 1))
        for block in march(question.process, question.initial, question.times, settings["tol"]):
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
