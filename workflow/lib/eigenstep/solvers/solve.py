"""The one path from a question to an estimate. The workflow puts Parquet between its two halves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers, distribution, state_vector, vector
from eigenstep.processes.process import Process, examined
from eigenstep.solvers.interface import Estimate, Modes, Question
from eigenstep.solvers.methods import METHODS, Method, Settings

_REFERENCE_TOL = 1e-12


@dataclass(frozen=True)
class Layout:
    """Times and states as the user gave them: in any order, perhaps repeated."""

    times: Floats
    states: Integers
    sorted_times: Floats
    sorted_states: Integers

    def question(self, process: Process, initial: object) -> Question:
        weights, states = distribution(initial), self.sorted_states
        process = examined(process, (min(weights), max(weights), states[0], states[-1]))
        return Question(process, self.sorted_times, states, weights)

    def arrange(self, table: Floats) -> Floats:
        """A table over a question's times and states, in the user's order."""
        if self.sorted_times is not self.times:
            table = table[np.searchsorted(self.sorted_times, self.times)]
        if self.sorted_states is not self.states:
            table = table[:, np.searchsorted(self.sorted_states, self.states)]
        return table


def layout(times: ArrayLike, states: ArrayLike) -> Layout:
    t, n = vector(times, "times") + 0.0, state_vector(states)
    if t.size * n.size > limits.VALUES:
        raise InputError(
            f"{t.size:,} times by {n.size:,} states is past the limit of {limits.VALUES:,} values. "
            "Ask for fewer at once."
        )
    return Layout(
        t,
        n,
        t if (t[1:] > t[:-1]).all() else np.unique(t),
        n if (n[1:] > n[:-1]).all() else np.unique(n),
    )


def solve(method: Method, question: Question, settings: Settings) -> Estimate:
    if not method.has_modes:
        return _within(method.module.solve(question, **settings), settings)
    if "tol" in settings:  # choosing the modes has already evaluated them
        return _finished(method, method.module.choose(question, **settings)[1], settings)
    return evaluate(method, find_modes(method, question, settings), question, settings)


def find_modes(method: Method, question: Question, settings: Settings) -> Modes:
    """With fixed settings the modes depend on the process alone."""
    module = method.module
    if method.is_fixed(settings):
        fixed = {name: value for name, value in settings.items() if name != "tol"}
        modes: Modes = module.eigenpairs(question.process, **fixed)
    else:
        modes = module.choose(question, **settings)[0]
    return modes


def evaluate(method: Method, modes: Modes, question: Question, settings: Settings) -> Estimate:
    estimate: Estimate = method.module.evaluate(modes, question)
    if "tol" not in settings:
        return estimate
    if not estimate.worst <= settings["tol"]:
        method.module.choose(question, **settings)  # raises, saying which setting is to blame
    return _finished(method, estimate, settings)


def reference(question: Question) -> Estimate:
    """The closed form for a linear process, otherwise the master equation at a tight tolerance."""
    exact = METHODS["exact"].module
    closed = question.process.linear and exact.work(question) <= limits.EXACT_WORK
    estimate: Estimate = (exact if closed else METHODS["master"].module).solve(
        question, _REFERENCE_TOL
    )
    return estimate


def _finished(method: Method, estimate: Estimate, settings: Settings) -> Estimate:
    """A sum over modes can stray below 0 by its error. Only fixed settings get to see that."""
    if not method.is_fixed(settings):
        np.clip(estimate.values, 0, 1, out=estimate.values)
    return _within(estimate, settings)


def _within(estimate: Estimate, settings: Settings) -> Estimate:
    """The promise: with a tolerance, the answer is within it or the call raises."""
    if "tol" in settings and not estimate.worst <= settings["tol"]:
        raise AccuracyError(
            f"{estimate.method} cannot reach tol = {settings['tol']:g}: rounding may add up to "
            f"{estimate.worst:.1e}. Raise tol above that."
        )
    return estimate
