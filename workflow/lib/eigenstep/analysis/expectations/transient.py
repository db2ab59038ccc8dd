"""E f at positive, finite times, from the master equation with its tails followed.

The integration misplaces a known probability. That is weighed by the most that f could make of it,
and the tails are followed deeper until the product is negligible.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from eigenstep.analysis.expectations.observable import LOG_NEGLIGIBLE_TERM, Observable, allowed
from eigenstep.analysis.expectations.profile import Profile
from eigenstep.analysis.expectations.sums import from_logs
from eigenstep.analysis.moments import FIRST_LOG_FLOOR, LOWEST_LOG_FLOOR, integrate_tightly
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.solvers.master.integration import Block
from eigenstep.truncation.bounds.chernoff import climb_bound
from eigenstep.truncation.bounds.moment_growth import growth

_POWERS = (0, 1, 2, 4, 8, 16, 32, 64, 128)  # of n, which are tried as bounds on f
_ATTEMPTS = 4
_LOST_SHARE = 0.1  # of the error allowed, for the probability that is misplaced
_FORMULA_ERROR = 1e-13  # of a value of f, in all but the rarest cases
_LOG_DEEPER = 5.0  # a further attempt goes this far below what seemed necessary


def transient(profiles: Sequence[Profile], times: Floats, initial: Mapping[int, float]) -> Floats:
    """There is a profile for each of the sorted `times`; those that are alike are one object."""
    found, end = profiles[0].found, float(times[-1])
    process = found.process
    climbs = cache(lambda: climb_bound(found, end))
    last_state = cache(
        lambda profile: climbs().last_state(profile.largest(climbs().edges), LOG_NEGLIGIBLE_TERM)
    )
    power_of = cache(lambda profile: next(filter(profile.is_within, _POWERS), None))

    def top_of(profile: Profile) -> int:
        if (top := last_state(profile)) is None:
            raise AccuracyError(
                f"{profile.f.name} may have no finite expectation by t = {end:g}: at large n the"
                " probabilities cannot be shown to fall faster than it grows. Ask for earlier"
                " times, bound it with min(), or set max_state."
            )
        return top

    def log_gains(steps: list[tuple[float, float]], highest: int) -> Floats:
        """For each time, the most that probability lost at up to `highest` adds, for its size."""
        size = cache(lambda power: growth(found, steps, max(power, 2)).log_size(highest))

        @cache
        def gain(profile: Profile) -> float:
            power, bound = power_of(profile), float(profile.logs.max())
            if power:
                bound = min(bound, profile.log_factor(power) + power * size(power))
            if LOG_NEGLIGIBLE_TERM - bound < FIRST_LOG_FLOOR:
                top = top_of(profile) if power is None else last_state(profile)
                if top is not None:
                    bound = min(bound, profile.largest(np.unique([found.low, float(top)]))[0])
            return bound

        return np.array([gain(profile) for profile in profiles])

    # Where rates change in time, only a run shows which times stand for the rest.
    steps = [(0.0, 0.0 if process.depends_on_time else end)]
    needed = LOG_NEGLIGIBLE_TERM - max(log_gains(steps, max(initial)).max(), 0)
    log_floor, stop_at_times = max(needed, FIRST_LOG_FLOOR), False
    values, errors, lost = np.zeros((3, times.size))
    waiting = np.arange(times.size)
    for _ in range(_ATTEMPTS):
        taken: list[tuple[float, float]] = []
        highest = max(initial)
        for block in integrate_tightly(
            process, initial, times[waiting], math.exp(log_floor), stop_at_times
        ):
            rows = waiting[block.rows]
            values[rows], errors[rows] = _summed(block, [profiles[row].f for row in rows])
            lost[rows], highest = block.lost, max(highest, block.low + block.values.shape[1])
            taken += block.steps
        gains = log_gains(taken if process.depends_on_time and taken else steps, highest)
        excess = (np.log(lost) + gains - np.log(_LOST_SHARE * allowed(values)))[waiting]
        noisy = ~(errors <= (1 - 2 * _LOST_SHARE) * allowed(values))[waiting]
        noisy |= ~np.isfinite(values[waiting])
        waiting, short = waiting[noisy | (excess > 0)], float(np.fmax.reduce(excess, initial=0))
        if not waiting.size:
            return values
        if log_floor - short <= LOWEST_LOG_FLOOR or (stop_at_times and not short):
            break
        log_floor = max(log_floor - short - _LOG_DEEPER, LOWEST_LOG_FLOOR)
        stop_at_times = stop_at_times or bool(noisy.any())
    left = [profiles[row] for row in waiting.tolist()]
    values[waiting] = from_logs(left, times[waiting], initial, max(map(top_of, left)))
    return values


def _summed(block: Block, functions: Sequence[Observable]) -> Floats:
    """Rows of the sums and of their errors, but for the probability lost.

    The states where |f| is smallest are covered by the bound in the 1-norm, and the rest by their
    relative errors. The best split is taken.
    """
    n = block.low + np.arange(block.values.shape[1], dtype=float)

    @cache
    def ranked(f: Observable) -> tuple[Floats, Floats, np.typing.NDArray[np.intp]]:
        values = f.values(n)
        if (odd := ~np.isfinite(values)).any():
            values[odd] = np.where(np.isnan(f.sizes(n[odd])), 0, np.inf)
        order = np.argsort(-np.abs(values))
        return values, np.abs(values[order]), order

    results = []
    for f, p in zip(functions, np.maximum(block.values, 0), strict=True):
        values, sizes, order = ranked(f)
        slack = block.relative * p + (0 if block.noise is None else block.noise)
        by_state = np.append(0, np.cumsum(sizes * slack[order]))
        error = (by_state + block.error * np.append(sizes, 0)).min()
        results.append((values @ p, error + _FORMULA_ERROR * (sizes @ p[order])))
    return np.array(results).T
