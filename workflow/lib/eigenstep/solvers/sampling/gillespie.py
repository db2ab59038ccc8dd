"""Direct simulation, many paths at a time: a check that shares nothing with the other methods."""

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.solvers.interface import Method
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.sampling.walk import TooLong, walk
from eigenstep.solvers.settings import SAMPLES, SEED, Settings

_SCOUTS = 32  # paths of a trial
_MARGIN = 2  # by which they have to overstate the work of all, for a refusal to be unjust


class Gillespie(Method):
    name = "gillespie"
    settings = (SAMPLES, SEED)
    is_random = foresees_by_trial = True

    @np.errstate(all="ignore")
    def foresee(self, question: Question, settings: Settings) -> None:
        samples, seed, end = int(settings["samples"]), int(settings["seed"]), question.times[-1:]
        scouts = min(_SCOUTS, samples)
        weight = max(samples / scouts / _MARGIN, 1)
        try:
            list(walk(question.process, question.initial, end, scouts, seed, weight))
        except TooLong:
            raise TooLong(samples, end[0]) from None

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        values, errors = _sampled(question, int(settings["samples"]), int(settings["seed"]))
        return Estimate(values, errors, self.name, settings)


@np.errstate(all="ignore")
def _sampled(question: Question, samples: int, seed: int) -> tuple[Floats, Floats]:
    """The share of paths in each state, and its standard error."""
    # Holding a state over the times a..b-1 adds +1 at a and -1 at b.
    changes, states = np.zeros((question.times.size + 1, question.states.size)), question.states
    for stays in walk(question.process, question.initial, question.times, samples, seed):
        columns = np.minimum(np.searchsorted(states, stays.states), states.size - 1)
        asked = states[columns] == stays.states
        np.add.at(changes, (stays.first[asked], columns[asked]), 1)
        np.add.at(changes, (stays.stop[asked], columns[asked]), -1)
    counts = np.cumsum(changes[:-1], axis=0)
    values, errors = counts / samples, standard_errors(counts, samples)
    if question.times[0] == 0:
        values[0], errors[0] = question.at_start(), 0
    return values, errors


def standard_errors(counts: Floats, samples: int) -> Floats:
    """Of the shares of the paths. They stay positive where a count is 0."""
    smoothed = (counts + 1) / (samples + 2)
    return np.sqrt(smoothed * (1 - smoothed) / samples)


METHOD = Gillespie()
