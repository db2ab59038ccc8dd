"""log p on ever larger truncations, until the paths that leave one are shown not to matter.

A truncation that absorbs at its ends gives too little. What is missing is at most what has left,
and at most what the copies of its states receive.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from eigenstep.chains.uniformization import transient
from eigenstep.chains.uniformization.solution import Solution
from eigenstep.chains.uniformization.transient import Effort
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.survey import NEAR
from eigenstep.processes.reach import Reach, reach
from eigenstep.processes.rounding import UNNOTICED, behind_underflow, log_lost, raised
from eigenstep.solvers.question import Question
from eigenstep.solvers.uniformization import varying
from eigenstep.truncation.bounds.returns import returns
from eigenstep.truncation.faulty import FaultyStates
from eigenstep.truncation.return_paths import Projection
from eigenstep.truncation.states import States, first_margins

_HINTED = 200  # states
_SHARE = 1e-3  # of the aim, for what the truncation misses; a wider one costs little
_UNRESOLVED = 1e10  # past this |log p|, a ratio of two probabilities has no digits left


@dataclass(frozen=True)
class Logs:
    """log p by time and state. The error of p is at most p × `relative` + exp(`log_missed`)."""

    logs: Floats
    relative: Floats
    log_missed: Floats
    extrapolated: bool

    @property
    @np.errstate(all="ignore")
    def errors(self) -> Floats:
        """Of the logarithms."""
        missed = np.where(self.log_missed > -np.inf, np.exp(self.log_missed - self.logs), 0)
        return self.relative + missed


@np.errstate(all="ignore")
def logs_of(question: Question, effort: Effort, absolute: bool = False) -> Logs:
    """`effort.aim` is a relative error of p, or with `absolute` an absolute one."""
    found, n = _in_floats(question, effort, absolute)
    later, process, until = question.times > 0, question.process, float(question.times[-1])
    lost = log_lost(process, until)
    deep = (found.logs < lost + UNNOTICED) & later[:, None]
    if not deep.any():
        return found
    if np.isneginf(found.logs[deep]).any():  # a way there may lead through any state
        states = reach(process, question.initial)
        n = np.concatenate([n, np.arange(NEAR), process.landmarks, [*question.initial, states.low]])
        n = n[(n >= states.low) & (n <= states.high)]
    if not (above := raised(process, n, until)):
        return found
    if absolute:
        missed = np.where(deep, np.logaddexp(found.log_missed, lost), found.log_missed)
        return replace(found, log_missed=missed)
    most = _in_floats(replace(question, process=above), effort, absolute)[0].logs
    gaps = np.where(deep & (most > -np.inf), np.abs(most - found.logs), 0)
    if (apart := ~(gaps <= effort.aim * np.maximum(-most, 1))).any():
        raise behind_underflow(question.states[apart.any(axis=0)][0])
    return replace(found, relative=found.relative + gaps)


def _in_floats(question: Question, effort: Effort, absolute: bool) -> tuple[Logs, Floats]:
    """With the rates as floats give them. Also the states at which those were taken."""
    found, later = reach(question.process, question.initial), question.times > 0
    possible = (question.states >= found.low) & (question.states <= found.high)
    logs = np.full(question.shape, -np.inf)
    relative, log_missed, extrapolated = np.zeros(question.shape), logs.copy(), False
    n = np.empty(0)
    logs[~later] = np.log(question.at_start())
    if later.any() and possible.any():
        rest = Question(
            found.process, question.times[later], question.states[possible], question.initial
        )
        (part, n), cells = _widened(found, rest, effort, absolute), np.ix_(later, possible)
        logs[cells], relative[cells], log_missed[cells] = part.logs, part.relative, part.log_missed
        extrapolated = part.extrapolated
    return Logs(logs, relative, log_missed, extrapolated), n


def _widened(
    found: Reach, question: Question, effort: Effort, absolute: bool
) -> tuple[Logs, Floats]:
    ends = question.states[[0, -1]].tolist()
    # An absolute error needs no far state, but near ones hint at where the process goes.
    near = [n for n in ends if abs(n - max(question.initial)) <= _HINTED]
    held = [*question.initial, *(near if absolute else ends)]
    core, duration = (min(held), max(held)), float(question.times[-1])
    states = States(core, first_margins(found.process, core, duration), found.low, found.high)
    before = None
    while True:
        low, high = states.low, states.high
        outside = None if before is None else returns(found, low, high, question.initial, duration)
        projection = Projection(found.process, low, high, outside)
        inside = (question.states >= low) & (question.states <= high)
        judged, faulty = projection.index(question.states[inside]), FaultyStates(projection)
        solution = _solved(projection, question, judged, effort, faulty)
        logs = np.full(question.shape, -np.inf)
        logs[:, inside] = np.minimum(solution.logs[:, judged], 0)
        depth = np.where(logs > -np.inf, np.maximum(-logs, 1), 0)
        allowed = math.log(_SHARE * effort.aim) + (np.zeros(logs.shape) if absolute else logs)
        leaks = projection.leaks(solution.logs)
        missed = np.logaddexp(leaks[:, :1], leaks[:, 1:]) + np.zeros(logs.shape)
        if outside:
            copies = solution.logs[:, judged - 1] - math.log(outside.share)
            if absolute:
                # Where stays end, the copies count only the first. That is enough if they are small
                # beside p, but once the truncation has run empty they are small and so is p.
                ending = np.where(outside.ends > 0, leaks, -np.inf)
                copies = np.logaddexp(copies, np.logaddexp(ending[:, :1], ending[:, 1:]))
            missed[:, inside] = np.minimum(missed[:, inside], copies)
            # Here the copies can only rule out a slower decay; two truncations must agree too.
            slack = _SHARE * effort.aim * depth
            same = (np.abs(logs - before) <= slack) & (missed - logs <= slack)
            missed[(depth > _UNRESOLVED) & same] = -np.inf
            allowed += 0 if absolute else np.log(np.maximum(depth * _SHARE, 1))
        unresolved = (depth > _UNRESOLVED) & (missed > -np.inf) & (not absolute)
        if (short := (missed > allowed) | unresolved).any():
            least = np.where(short, allowed, np.inf).min(axis=1, keepdims=True)
            states, before = states.widened((leaks >= least - 1).any(axis=0)), logs
            continue
        if faulty.log_held > allowed.min():
            raise faulty.error()
        missed = np.logaddexp(missed, faulty.log_held)
        if effort.in_norm and question.process.varies_continuously:
            missed = np.logaddexp(missed, np.log(solution.blur)[:, None])
        relative = (solution.drift[:, None] + solution.blur[:, None] * depth) * (depth > 0)
        return Logs(logs, relative, missed, solution.extrapolated), projection.n


def _solved(
    projection: Projection,
    question: Question,
    judged: Integers,
    effort: Effort,
    faulty: FaultyStates,
) -> Solution:
    logs = projection.start(question.initial)
    if question.process.depends_on_time:
        return varying.solve(projection, logs, question.times, effort, faulty)
    table = question.process.table(projection.n)
    if question.process.is_birth_death and not question.process.linear:
        table = np.array(reach(question.process, question.initial).unchecked_rates(projection.n))
    (rates,), (faults,) = projection.rates(table[None])
    solution = transient.solve(projection.graph, logs, rates, question.times, judged, effort)
    faulty.note(solution.logs[-1], faults, 0, np.zeros(faults.size))
    return solution
