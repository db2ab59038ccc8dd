"""log p on ever wider windows, until the paths that leave one are shown not to matter.

A window that absorbs at its edges gives too little. What is missing is at most what has left, and
at most what the twins of the network receive.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from eigenstep.chains.uniformization import transient as constant
from eigenstep.chains.uniformization.solution import Course
from eigenstep.chains.uniformization.transient import Means
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.survey import NEAR
from eigenstep.processes.reach import Reach, reach
from eigenstep.processes.underflow import UNNOTICED, behind_underflow, log_lost, raised
from eigenstep.solvers.question import Question
from eigenstep.solvers.uniformization import varying
from eigenstep.truncation.bounds.returns import outside
from eigenstep.truncation.faulty import Traps
from eigenstep.truncation.return_paths import Network

_DEVIATIONS = 9  # of the first margins
_LEAST_JUMPS, _LEAST_STATES = 4, 20  # in a margin
_HINTED = 200  # states
_WIDEN = 2.2
_SHARE = 1e-3  # of the aim, for what the window misses; a wider one costs little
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
def logs_of(question: Question, means: Means, absolute: bool = False) -> Logs:
    """`means.aim` is a relative error of p, or with `absolute` an absolute one."""
    found, n = _in_floats(question, means, absolute)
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
    most = _in_floats(replace(question, process=above), means, absolute)[0].logs
    gaps = np.where(deep & (most > -np.inf), np.abs(most - found.logs), 0)
    if (apart := ~(gaps <= means.aim * np.maximum(-most, 1))).any():
        raise behind_underflow(question.states[apart.any(axis=0)][0])
    return replace(found, relative=found.relative + gaps)


def _in_floats(question: Question, means: Means, absolute: bool) -> tuple[Logs, Floats]:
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
        (part, n), cells = _widened(found, rest, means, absolute), np.ix_(later, possible)
        logs[cells], relative[cells], log_missed[cells] = part.logs, part.relative, part.log_missed
        extrapolated = part.extrapolated
    return Logs(logs, relative, log_missed, extrapolated), n


def _widened(found: Reach, question: Question, means: Means, absolute: bool) -> tuple[Logs, Floats]:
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
            twins -= math.log(beyond.share)
            if absolute:
                # Where stays end, the twins count only the first. That is enough if they are small
                # beside p, but once the window has run empty they are small and so is p.
                ending = np.where(beyond.ends > 0, leaks, -np.inf)
                twins = np.logaddexp(twins, np.logaddexp(ending[:, :1], ending[:, 1:]))
            missed[:, inside] = np.minimum(missed[:, inside], twins)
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
        return Logs(logs, relative, missed, course.extrapolated), network.n


def _first_margins(found: Reach, core: tuple[int, int], duration: float) -> Floats:
    """As far as the process drifts and spreads, but no farther than it would settle."""
    process, n = found.process, np.array(core, dtype=float)
    drift, spread, longest = process.drift_and_spread(
        np.nan_to_num(process.table(n)).clip(0, 1e290)
    )
    moving = np.maximum(drift * [-1, 1], 0) * duration + _DEVIATIONS * np.sqrt(spread * duration)
    settled = _DEVIATIONS * np.sqrt(n * longest) * 1.5
    lengths = np.array([process.longest_steps[0], longest])
    return np.fmin(moving, settled) + _LEAST_JUMPS * lengths + _LEAST_STATES


def _course(
    network: Network, question: Question, judged: Integers, means: Means, traps: Traps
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
