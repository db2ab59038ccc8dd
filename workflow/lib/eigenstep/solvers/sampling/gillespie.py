"""Direct simulation, many paths at a time: a check that shares nothing with the other methods."""

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.reach import Reach, reach
from eigenstep.solvers.generator import RateCache
from eigenstep.solvers.interface import Method
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import SAMPLES, SEED, Settings

_BATCH = 2**14
_ROUND_COST = 1500  # Python's overhead per round of jumps, in jumps


class Gillespie(Method):
    name = "gillespie"
    settings = (SAMPLES, SEED)
    is_random = True

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        values, errors = _sampled(question, int(settings["samples"]), int(settings["seed"]))
        return Estimate(values, errors, self.name, settings)


def _sampled(question: Question, samples: int, seed: int) -> tuple[Floats, Floats]:
    """The share of paths in each state, and a standard error that stays positive where none is."""
    random = np.random.default_rng(seed)
    table = _RateTable(reach(question.process, question.initial))
    changes = np.zeros((question.times.size + 1, question.states.size))
    allowance = float(limits.SIMULATION_WORK)
    for first in range(0, samples, _BATCH):
        size = min(_BATCH, samples - first)
        starts = random.choice(list(question.initial), size, p=list(question.initial.values()))
        used = _simulate(question, table, starts, random, changes, allowance)
        allowance -= used
        if used * (samples - first - size) / size > 1.2 * allowance:
            raise _too_long(samples)
    counts = np.cumsum(changes[:-1], axis=0)
    smoothed = (counts + 1) / (samples + 2)
    values, errors = counts / samples, np.sqrt(smoothed * (1 - smoothed) / samples)
    if question.times[0] == 0:
        values[0], errors[0] = question.at_start(), 0
    return values, errors


class _RateTable:
    """Mean waiting times and birth probabilities, on the states that the paths are in."""

    def __init__(self, states: Reach) -> None:
        self.cache = RateCache(states)

    def at(self, n: Integers) -> tuple[Floats, Floats]:
        low, high = int(n.min()), int(n.max())
        if high - low >= limits.WINDOW:
            raise InputError(
                f"gillespie: the paths spread over more than the limit of {limits.WINDOW:,}"
                " states. Ask for earlier times, or set max_state."
            )
        if self.cache.cover(low, high):
            self.wait = 1 / self.cache.rates.sum(axis=0)
            self.up = self.cache.rates[0] / self.cache.rates.sum(axis=0)
        index = n - self.cache.low
        return self.wait[index], self.up[index]


@np.errstate(all="ignore")
def _simulate(
    question: Question,
    table: _RateTable,
    n: Integers,
    random: np.random.Generator,
    changes: Floats,
    allowance: float,
) -> float:
    """Run paths to the last time. Holding a state over times a..b-1 adds +1 at a and -1 at b."""
    times, states = np.append(question.times, np.inf), question.states
    clock, seen, due = np.zeros(n.size), np.zeros(n.size, dtype=np.intp), np.full(n.size, times[0])
    work = 0.0
    while n.size:
        work += n.size + _ROUND_COST
        if work > allowance:
            raise _too_long(n.size)
        wait, up = table.at(n)
        clock += wait * (random.standard_exponential(n.size) + 1e-300)
        rises = random.random(n.size) < up
        passed = np.flatnonzero(clock > due)
        if passed.size:
            reached = np.searchsorted(question.times, clock[passed])
            columns = np.minimum(np.searchsorted(states, n[passed]), states.size - 1)
            asked = states[columns] == n[passed]
            np.add.at(changes, (seen[passed][asked], columns[asked]), 1)
            np.add.at(changes, (reached[asked], columns[asked]), -1)
            seen[passed], due[passed] = reached, times[reached]
            if reached.max() == question.times.size:
                going = due < np.inf
                n, clock, seen, due, rises = (
                    n[going],
                    clock[going],
                    seen[going],
                    due[going],
                    rises[going],
                )
        n += 2 * rises - 1
    return work


def _too_long(samples: int) -> InputError:
    return InputError(
        f"gillespie: {samples:,} paths need more than the limit of {limits.SIMULATION_WORK:.0e}"
        " jumps. Lower samples, ask for earlier times, or use method master."
    )


METHOD = Gillespie()
