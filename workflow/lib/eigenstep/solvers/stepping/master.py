"""The master equation, solved directly for any process."""

import numpy as np

from eigenstep.solvers.interface import Estimate, Question
from eigenstep.solvers.stepping.march import march


def solve(question: Question, tol: float) -> Estimate:
    """The error at each time bounds the sum over all states, and so each of them."""
    states = question.states
    values, errors = np.zeros(question.shape), np.empty(question.times.size)
    for block in march(question.process, question.initial, question.times, tol):
        first, last = np.searchsorted(
            states, [block.low, block.low + block.values.shape[1]]
        ).tolist()
        if last > first:
            columns = states[first:last] - block.low
            consecutive = columns[-1] - columns[0] == columns.size - 1
            held = block.values[:, slice(columns[0], columns[-1] + 1) if consecutive else columns]
            values[block.rows, first:last] = held.clip(0.0, 1.0)
        errors[block.rows] = block.error
    errors[question.times == 0] = 0
    return Estimate(values, np.broadcast_to(errors[:, None], question.shape), "master")
