"""log p on ever wider windows, until the paths that leave one are shown not to matter.

A window that absorbs at its edges gives too little. What is missing is at most what has left, and
at most what the twins of the network receive.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.tree import evaluate_widely
from eigenstep.processes.reach import UNBOUNDED, Reach, reach
from eigenstep.solvers.positive import constant, varying
from eigenstep.solvers.positive.constant import Means
from eigenstep.solvers.positive.course import Course
from eigenstep.solvers.positive.network import Network
from eigenstep.solvers.positive.outside import outside
from eigenstep.solvers.positive.traps import Traps
from eigenstep.solvers.question import Question

_DEVIATIONS = 9  # of the first margins
_LEAST_JUMPS, _LEAST_STATES = 4, 20  # in a margin
_HINTED = 200  # states
_WIDEN = 2.2
_SHARE = 1e-3  # of the aim, for what the window misses; a wider one costs little
_UNRESOLVED = 1e10  # past this |log p|, a ratio of two probabilities has no digits left
_UNDERFLOWED = 1e-300  # a rate below this may be 0 as a float, because one of its factors is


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
def logs_of(question: Question, means: Means, absolute: bool = False) -> Logs:
    """`means.aim` is a relative error of p, or with `absolute` an absolute one."""
    found, later = reach(question.process, question.initial), question.times > 0
    possible = (question.states >= found.low) & (question.states <= found.high)
    logs = np.full(question.shape, -np.inf)
    relative, log_missed, extrapolated = np.zeros(question.shape), logs.copy(), False
    logs[~later] = np.log(question.at_start())
    if later.any() and possible.any():
        rest = Question(
            found.process, question.times[later], question.states[possible], question.initial
        )
        part, cells = _widened(found, rest, means, absolute), np.ix_(later, possible)
        logs[cells], relative[cells], log_missed[cells] = part.logs, part.relative, part.log_missed
        extrapolated = part.extrapolated
    lost = np.isneginf(logs) & later[:, None] & _behind_underflow(found, question.states)
    if lost.any():
        if not absolute:
            raise AccuracyError(
                f"state {question.states[lost.any(axis=0)][0]} lies behind a rate that is too"
                " small for a float. Ask for states nearer the start."
            )
        most = math.log(_UNDERFLOWED * max(question.times[-1], 1))
        log_missed[lost] = np.logaddexp(log_missed[lost], most)
    return Logs(logs, relative, log_missed, extrapolated)


def _behind_underflow(found: Reach, states: Integers) -> NDArray[np.bool_]:
    """Those past the end of a run of births or deaths, where the rate is 0 only as a float."""
    process, behind = found.process, np.zeros(states.size, dtype=bool)
    if process.is_birth_death:
        top = UNBOUNDED if process.max_state is None else process.max_state
        ends = [(+1, last) for _, last in found.climbs if last < top]
        for step, end in ends + [(-1, first) for first, _ in found.descents if first]:
            rate = evaluate_widely(process.jumps[step].tree, np.array([float(end)]))
            if rate.mantissa[0] > 0 and rate.floats()[0] < _UNDERFLOWED:
                behind |= (step * (states - end) > 0) & (states <= top)
    return behind


def _widened(found: Reach, question: Question, means: Means, absolute: bool) -> Logs:
    ends = question.states[[0, -1]].tolist()
    # An absolute error needs no far state, but near ones hint at where the process goes.
    near = [n for n in ends if abs(n - max(question.initial)) <= _HINTED]
    held = [*question.initial, *(near if absolute else ends)]
    core, duration = (min(held), max(held)), float(question.times[-1])
    margins, before = _first_margins(found, core, duration), None
    while True:
        low, high = (
            max(core[0] - int(margins[0]), found.low),
            min(core[1] + int(margins[1]), found.high),
        )
        beyond = None if before is None else outside(found, low, high, question.initial, duration)
        network = Network(found.process, low, high, beyond)
        inside = (question.states >= low) & (question.states <= high)
        places, traps = network.places(question.states[inside]), Traps(network)
        course = _course(network, question, places, means, traps)
        logs = np.full(question.shape, -np.inf)
        logs[:, inside] = np.minimum(course.logs[:, places], 0)
        depth = np.where(logs > -np.inf, np.maximum(-logs, 1), 0)
        allowed = math.log(_SHARE * means.aim) + (np.zeros(logs.shape) if absolute else logs)
        leaks = network.leaks(course.logs)
        missed = np.logaddexp(leaks[:, :1], leaks[:, 1:]) + np.zeros(logs.shape)
        if beyond:
            twins = course.logs[:, network.places(question.states[inside], twin=True)]
            missed[:, inside] = np.minimum(missed[:, inside], twins - math.log(beyond.share))
            # Here the twins can only rule out a slower decay; two windows have to agree as well.
            slack = _SHARE * means.aim * depth
            same = (np.abs(logs - before) <= slack) & (missed - logs <= slack)
            missed[(depth > _UNRESOLVED) & same] = -np.inf
            allowed += 0 if absolute else np.log(np.maximum(depth * _SHARE, 1))
        unresolved = (depth > _UNRESOLVED) & (missed > -np.inf) & (not absolute)
        if (short := (missed > allowed) | unresolved).any():
            least = np.where(short, allowed, np.inf).min(axis=1, keepdims=True)
            margins, before = margins * np.where((leaks >= least - 1).any(axis=0), _WIDEN, 1), logs
            continue
        if traps.log_held > allowed.min():
            raise traps.error()
        missed = np.logaddexp(missed, traps.log_held)
        relative = (course.drift[:, None] + course.blur[:, None] * depth) * (depth > 0)
        return Logs(logs, relative, missed, course.extrapolated)


def _first_margins(found: Reach, core: tuple[int, int], duration: float) -> Floats:
    """As far as the process drifts and spreads, but no farther than it would settle."""
    process, n = found.process, np.array(core, dtype=float)
    drift, spread, longest = process.drift_and_spread(
        np.nan_to_num(process.table(n)).clip(0, 1e290)
    )
    moving = np.maximum(drift * [-1, 1], 0) * duration + _DEVIATIONS * np.sqrt(spread * duration)
    settled = _DEVIATIONS * np.sqrt(n * longest) * 1.5
    lengths = np.array([max([1, *(-step for step in process.jumps)]), longest])
    return np.fmin(moving, settled) + _LEAST_JUMPS * lengths + _LEAST_STATES


def _course(
    network: Network, question: Question, judged: np.ndarray, means: Means, traps: Traps
) -> Course:
    logs = np.full(network.size, -np.inf)
    logs[network.places(np.array(list(question.initial)))] = np.log(list(question.initial.values()))
    if question.process.depends_on_time:
        return varying.course(network, logs, question.times, means, traps)
    table = question.process.table(network.n)
    if question.process.is_birth_death and not question.process.linear:
        table = np.array(reach(question.process, question.initial).unchecked_rates(network.n))
    (rates,), (faults,) = network.rates(table[None])
    course = constant.course(network, logs, rates, question.times, judged, means)
    traps.note(course.logs[-1], faults, 0, np.zeros(faults.size))
    return course
