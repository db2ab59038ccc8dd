"""The slowest decay of a process that is not linear: its rate, and its shape.

Cutting the states makes the slowest rate too high, as does the edge of a continuous spectrum. So
the smaller of the two is the answer once a Sturm count, closed by the bound on the tail, finds no
eigenvalue just below it.
"""

import math

import numpy as np

from eigenstep.analysis.long_times.birth_death import (
    TruncatedRates,
    by_state,
    from_the_bottom,
    require_settling,
)
from eigenstep.analysis.long_times.laws import Tabulated
from eigenstep.chains.tridiagonal import decay_rates, resolvent
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.reach import Reach
from eigenstep.tolerances import LOG_NEGLIGIBLE, SMALLEST, SMALLEST_RATE

_MARGIN = 2e-10  # relative: no eigenvalue may lie further than this below the answer
_SMALLEST_SHIFT = 1e-250  # as a share of the largest rate: a shift of zero would overflow
_BENT = 1e-12  # the most that the truncation may change a component that is returned


def decay_rate(found: Reach) -> float:
    require_settling(found, "decay rate")
    return next(
        rate for held in from_the_bottom(found, "decay rate") if (rate := _rate(held)) is not None
    )


def _rate(held: TruncatedRates, what: str = "decay rate") -> float | None:
    """None if the states above the truncation could change it."""
    zeros, tail = len(held.closed), held.tail
    if zeros == held.birth.size:
        raise InputError(f"there is no {what}: the process never leaves state {held.low}.")
    if tail and tail.excursion(SMALLEST_RATE) == math.inf:
        return None
    rate = float(decay_rates(held.birth, held.death, zeros, zeros)[0])
    if tail is None or rate < SMALLEST_RATE:
        return rate
    rate = min(rate, tail.edge)
    if _eigenvalues_below(held, rate * (1 - _MARGIN)) <= zeros:
        return rate
    if not tail.is_constant:
        return None
    # The bound on a constant tail is exact, so the count can find the eigenvalue by itself.
    below, above = SMALLEST_RATE, rate
    while above > below * (1 + 1e-13):
        middle = math.sqrt(below) * math.sqrt(above)
        below, above = (
            (below, middle) if _eigenvalues_below(held, middle) > zeros else (middle, above)
        )
    return above


def _eigenvalues_below(held: TruncatedRates, x: float) -> float:
    """At most this many: the negative pivots of -A - x, eliminated from the top down."""
    w = held.tail.excursion(x) if held.tail else 0.0
    if w == math.inf:
        return w
    count, births = 0, [held.leaving, *held.birth[-2::-1].tolist()]
    for birth, death in zip(births, held.death[::-1].tolist(), strict=True):
        load = x + birth * w
        count += death <= load
        w = load / (death - load or -1e-16 * load)
    return count


def quasi_stationary(found: Reach) -> Tabulated:
    what = "quasi-stationary distribution"
    require_settling(found, what)
    shapes = (_quasi_stationary(held, what) for held in from_the_bottom(found, what))
    return next(shape for shape in shapes if shape is not None)


def _quasi_stationary(held: TruncatedRates, what: str) -> Tabulated | None:
    if any(first != last for first, last in held.closed):
        raise InputError(f"there is no {what}: no state is absorbing. See stationary.")
    if not held.last and held.log_tail_weight(0) > math.log(SMALLEST):
        return None
    if (rate := _rate(held, what)) is None:
        return None
    if held.tail and rate > held.tail.edge * (1 - 2 * _MARGIN):
        raise AccuracyError(
            f"the {what} is out of reach: the slowest rate, {rate:.6g}, is the edge of a continuous"
            " spectrum. Set max_state."
        )
    moving = np.flatnonzero(held.birth + held.death)
    if moving[-1] - moving[0] >= moving.size:
        raise InputError(
            f"there is no single {what}: an absorbing state lies between the initial states."
        )
    shape = _inverse_iteration(held.birth[moving], held.death[moving], rate)
    if held.tail:
        w = held.tail.excursion(max(rate, SMALLEST_RATE))
        sound = shape.size - _bent_states(held, max(rate, SMALLEST_RATE), w)
        # Σ n q_n above the truncation is about the flux across it times the mean time spent there.
        beyond = shape[-1] * held.leaving * w / max(rate, SMALLEST_RATE)
        left_out = (shape[max(sound, 0) :].sum() + beyond) * (held.low + held.birth.size)
        if not left_out < (math.exp(LOG_NEGLIGIBLE) if held.last else SMALLEST):
            return None
        shape[sound:] = 0
    shape[shape < SMALLEST] = 0
    return by_state(shape, int(moving[0]), held)


def _bent_states(held: TruncatedRates, rate: float, w: float) -> int:
    """How many states at the top have a ratio to the state below that depends on the tail."""
    births, without = [held.leaving, *held.birth[-2::-1].tolist()], 0.0
    for count, (birth, death) in enumerate(zip(births, held.death[::-1].tolist(), strict=True)):
        if death <= rate + birth * w:
            break
        w, without = ((rate + birth * v) / (death - rate - birth * v) for v in (w, without))
        # The differences fall about geometrically, by birth/death, and add up.
        if (w - without) * death <= _BENT * (death - birth):
            return count
    return held.birth.size


def _inverse_iteration(birth: Floats, death: Floats, rate: float) -> Floats:
    """The solves keep every component to relative accuracy."""
    if birth.size == 1:
        return np.ones(1)
    scale, floor = float((birth + death).max()), _SMALLEST_SHIFT
    birth, death, rate = birth / scale, death / scale, rate / scale
    if decay_rates(birth, death, 1, 1)[0] < max(rate * (1 + 1e-5), 1e20 * floor):
        raise AccuracyError(
            "the quasi-stationary distribution is ill-defined: the two slowest decay rates cannot"
            " be told apart."
        )
    # Two idle states pad the system to the size that the solver needs.
    shift = -rate * (1 - 1e-8) if rate > floor else floor
    solve = resolvent(np.pad(birth, (0, 2)), np.pad(death, (0, 2)), shift)
    vector = np.pad(np.ones(birth.size), (0, 2))
    for _ in range(400):
        previous, vector = vector, solve(vector * max(rate, floor))
        vector[-2:] = 0
        vector /= vector.sum()
        if np.allclose(vector, previous, rtol=1e-12, atol=1e-300):
            return vector[:-2]
    raise AccuracyError("the quasi-stationary distribution did not converge. Set max_state.")
