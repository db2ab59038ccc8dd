"""A few long paths, in compiled loops. A round of NumPy calls costs as much as 1,500 jumps there.

Whether paths come here depends on the question and the seed alone, so a seed keeps its paths.
Where rates do not depend on time, they are also the very paths that `Direct` gives.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.solvers.sampling.paths import ROUND_COST, Direct, Events
from eigenstep.solvers.sampling.squeeze import Squeeze, is_separable
from eigenstep.solvers.sampling.thinning import COARSEST, Thinning
from eigenstep.tolerances import EPSILON

Running = tuple[Integers, Integers, Floats, Integers]  # by path: number, state, time, times passed

# Paths. Each needs exact values, and perhaps tables, of its own, while NumPy serves many at once.
_FEW_SEPARABLE, _FEW_OTHERWISE = 256, 32
_LONG = 6000  # rounds of the cheapest kind, which take about as long as loading Numba
_REVIEW = 128  # rounds between two forecasts of the length
_DRAWS = 2**20  # in one call of a loop, which can be neither interrupted nor refused
_MARGIN = 2048  # states asked for on each side, once paths have left a table of rates
_MISSES = 256  # returns to Python after which a table of bounds no longer suits the paths


def are_few(process: Process, paths: int) -> bool:
    """Whether they go to the loops if they are long. A Python function has no bounds in time."""
    if process.depends_on_time:
        few = _FEW_SEPARABLE if is_separable(process) else _FEW_OTHERWISE
        return paths <= few and not process.is_opaque
    return paths <= ROUND_COST


def are_long(
    process: Process, n: Integers, clock: Floats, end: float, rounds: int, cost: float
) -> bool:
    """By the `rounds` so far, and the present rates of the path that is furthest behind."""
    if rounds % _REVIEW:
        return False
    state, t = n[[clock.argmin()]].astype(float), clock.min()
    rates = process.table(state, t)
    fall = -process.drift_and_spread(rates)[0][0]
    lasts = min(end - t, state[0] / fall) if fall > 0 else end - t
    return bool((rounds + rates[: process.kinds_of_event].sum() * lasts) * cost > _LONG)


def finish(
    events: Events, random: np.random.Generator, paths: Running, times: Floats, changes: Integers
) -> Iterator[float]:
    """Runs the paths past the last time, and yields the work as it is done, in jumps."""
    if isinstance(events, Direct):
        return _direct(events, random, paths, times, changes)
    assert isinstance(events, Thinning)
    return _thinned(events.process, random, paths, times, changes)


def _direct(
    events: Direct, random: np.random.Generator, paths: Running, times: Floats, changes: Integers
) -> Iterator[float]:
    from eigenstep.solvers.sampling import loops

    (number, n, clock, seen), margin = paths, 0
    while n.size:
        events.index(n, margin)
        wait, rates = np.where(events.faulty, np.nan, events.wait), events.cache.rates
        table = events.cache.low, wait, events.shares[0], events.ladder, rates[-1].copy()
        running = number, n, clock, seen
        live, jumps = loops.direct(random, running, times, changes, table, events.steps, _DRAWS)
        number, n, clock, seen = number[:live], n[:live], clock[:live], seen[:live]
        if jumps < _DRAWS and not events.process.is_opaque:  # a function may cover few states
            margin = _MARGIN
        yield jumps * events.cost + rates.size + 8 * ROUND_COST


def _thinned(
    process: Process, random: np.random.Generator, paths: Running, times: Floats, changes: Integers
) -> Iterator[float]:
    """The path that is furthest behind goes first, so that the others can use its table."""
    from eigenstep.solvers.sampling import loops

    squeeze = Squeeze(process, float(times[-1]))
    careful = Thinning(process, float(times[-1]), 1)
    steps, misses, reached = careful.steps, 0.0, 0.0
    limits = _DRAWS // steps.size, COARSEST / EPSILON
    queue = sorted(zip(*(paths[part].tolist() for part in (2, 0, 1, 3)), strict=True))
    while queue:
        clock, number, n, seen = heapq.heappop(queue)
        if misses > _MISSES or not squeeze.holds(n, clock):
            table = squeeze.table(n, clock, reached, [other[2] for other in queue])
            misses, reached = 0, clock
        while seen < times.size and misses <= _MISSES and squeeze.holds(n, clock):
            (n, clock, seen), draws, reason, draw = loops.thinned(
                random, (n, clock, seen), times, changes[number], table, steps, limits
            )
            if reason == loops.UNBOUNDED:
                later, step = careful.next(np.array([n]), np.array([clock]), random)
                clock = float(later[0])
                seen, n = loops.record(changes[number], times, seen, n, clock), n + int(step[0])
                misses += careful.cost
                yield careful.cost * ROUND_COST
            elif reason >= 0:
                value, misses = squeeze.exact(reason, n, clock), misses + 1
                if reason == steps.size:
                    n += loops.burst(draw, value)
                elif draw < value:
                    n += int(steps[reason]) or loops.burst(
                        random.standard_exponential(), squeeze.exact(steps.size, n, clock)
                    )
            yield squeeze.work + ROUND_COST + draws * (1 + steps.size / 8)
            squeeze.work = 0
        reached = max(reached, clock)
        if seen < times.size:
            heapq.heappush(queue, (clock, number, n, seen))
