"""Runs sample paths past a list of times, and tells in which state each time finds them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.processes.reach import reach
from eigenstep.solvers.sampling import long_paths
from eigenstep.solvers.sampling.paths import ROUND_COST, Direct, Events
from eigenstep.solvers.sampling.thinning import Thinning

_BATCH = 2**14
_FORESIGHT = 1.2  # the work is refused early once it looks to pass the limit by this factor


class TooLong(InputError):
    def __init__(self, paths: int, t: float) -> None:
        super().__init__(
            f"gillespie: {paths:,} paths to t = {t:g} need more than the limit of"
            f" {limits.SIMULATION_WORK:.0e} jumps. Lower samples, ask for earlier times, or use"
            " method master."
        )


@dataclass(frozen=True)
class Stays:
    """Each of these paths is in its state at the times from index `first` up to `stop`."""

    paths: Integers
    states: Integers
    first: Integers
    stop: Integers


def walk(
    process: Process,
    initial: Mapping[int, float],
    times: Floats,
    paths: int,
    seed: int,
    weight: float = 1,
    changes: Integers | None = None,
) -> Iterator[Stays]:
    """The `times` are sorted. Callers silence NumPy's warnings.

    Towards the limit of work, each path counts as `weight` of them. Given `changes`, a few
    paths that prove long are finished by `long_paths`, which adds their stays to that table.
    """
    random, direct = np.random.default_rng(seed), Direct(reach(process, initial))
    deadlines, work = np.append(times, np.inf), 0.0
    few = long_paths.are_few(process, paths)
    for start in range(0, paths, _BATCH):
        number = np.arange(start, min(start + _BATCH, paths))
        n = random.choice(list(initial), number.size, p=list(initial.values()))
        events: Events = direct
        if process.depends_on_time:
            events = Thinning(process, float(times[-1]), n.size)
        clock, seen = np.zeros(n.size), np.zeros(n.size, dtype=np.int64)
        due, rounds = np.full(n.size, times[0]), 0
        while n.size:
            if changes is not None and few:
                if long_paths.are_long(process, n, clock, times[-1], rounds, events.cost):
                    running = number, n, clock, seen
                    for cost in long_paths.finish(events, random, running, times, changes):
                        if (work := work + cost) > limits.SIMULATION_WORK:
                            raise TooLong(paths, times[-1])
                    return
                rounds += 1
            work += (n.size * weight + ROUND_COST) * events.cost
            if work > limits.SIMULATION_WORK:
                raise TooLong(paths, times[-1])
            clock, steps = events.next(n, clock, random)
            if (passed := np.flatnonzero(clock > due)).size:
                reached = np.searchsorted(times, clock[passed])
                yield Stays(number[passed], n[passed], seen[passed], reached)
                seen[passed], due[passed] = reached, deadlines[reached]
                if reached.max() == times.size:
                    events.keep(going := due < np.inf)
                    number, n, seen, steps = number[going], n[going], seen[going], steps[going]
                    clock, due = clock[going], due[going]
            n = n + steps
        if work * paths / min(start + _BATCH, paths) > _FORESIGHT * limits.SIMULATION_WORK:
            raise TooLong(paths, times[-1])
