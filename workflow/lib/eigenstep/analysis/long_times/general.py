"""The long-time quantities for jumps of any size, where there is no detailed balance.

Each is found on ever larger truncations, until two agree and the rest is negligible.
"""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from eigenstep.analysis.long_times.birth_death import EXTINCTION, pointer
from eigenstep.analysis.long_times.laws import Tabulated
from eigenstep.chains import modes
from eigenstep.chains.relaxation import relaxation_rate
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.survey import COUNTABLE
from eigenstep.processes.reach import Reach
from eigenstep.tolerances import AGREEMENT, LOG_NEGLIGIBLE, SMALLEST
from eigenstep.truncation.bounds.diffusion import Above, above, spectral_edge
from eigenstep.truncation.sequence import Truncation, truncations

Initial = Mapping[int, float]

_FASTER = 2.0  # the states above a truncation have to be this much faster than the decay rate
_MOST_DENSE = 2500  # states, where all eigenvalues are found
_ENOUGH_STATES = 2**15  # past these, an array may end where it is negligible and not yet zero


def _with_rest(
    sequence: Iterator[Truncation], what: str
) -> Iterator[tuple[Truncation, Above | None]]:
    for held in sequence:
        rest = above(held.found, held.high) if held.above.any() else None
        if rest and rest.escapes:
            raise InputError(
                f"there is no {what}: the jumps down do not outweigh those up at large n. Set"
                f" max_state.{pointer(what)}"
            )
        if not (rest and rest.opens):
            yield held, rest


def _log_weight_above(held: Truncation, rest: Above | None, weights: Floats) -> float:
    """About log Σ n p_n above the truncation, at most, for the distribution `weights` on it."""
    if rest is None:
        return -math.inf
    # A flux that has underflowed is small, but a far well could still outweigh it.
    return math.log(max(float(weights @ held.above), 1e-320)) + rest.tail.log_weight()


def _settled_law(
    sequence: Iterator[tuple[Truncation, Above | None]],
    weights_on: Callable[[Truncation, Above | None], Floats | None],
) -> Tabulated:
    """The part of the distribution that two truncations agree on, once the rest is negligible."""
    before = Tabulated(np.empty(0))
    for held, rest in sequence:
        if (weights := weights_on(held, rest)) is None:
            continue
        timed, n = held.chain.timed, np.arange(held.low, held.n[-1] + 1)
        weights, law = weights / weights[timed].sum(), np.zeros(n.size)
        law[held.n[timed] - held.low] = weights[timed]
        law[law < SMALLEST] = 0
        if rest is None:
            return Tabulated(law, held.low)
        differs = np.abs(law - before.at(n)) > AGREEMENT * law + 2 * SMALLEST
        sound = int(np.argmax(np.append(differs | (n >= before.low + before.values.size), True)))
        wide = held.last or n.size > _ENOUGH_STATES
        small = law[sound:] @ (n[sound:] + 1) <= (math.exp(LOG_NEGLIGIBLE) if wide else 0)
        # A law that the truncation does not touch needs only that the process comes back.
        untouched = any(weights[end].any() and not held.above[end].any() for end in held.closed)
        harmless = (
            rest.tail.surely_returns
            if untouched
            else _log_weight_above(held, rest, weights) < LOG_NEGLIGIBLE
        )
        if small and harmless:
            return Tabulated(law[: np.flatnonzero(law[:sound])[-1] + 1], held.low)
        before = Tabulated(law, held.low)
    raise AssertionError  # the truncations end in an error


def stationary(sequence: Iterator[Truncation], what: str) -> Tabulated:
    def weights_on(held: Truncation, rest: Above | None) -> Floats | None:
        if len(ends := _ends(held)) > 1:
            first, second, *_ = sorted(held.n[states[0]] for states in ends)
            raise InputError(
                f"there is no single stationary distribution: the process ends at state {first} or"
                f" at state {second}. See quasi_stationary, or first_passage for the chance of"
                " each."
            )
        if len(held.closed) != 1:
            return None
        weights = np.zeros(held.n.size)
        weights[held.closed[0]] = modes.balance(held.chain.part(held.closed[0]))
        return weights

    return _settled_law(_with_rest(sequence, what), weights_on)


def mean_extinction_time(found: Reach, initial: Initial) -> float:
    what, before = EXTINCTION, math.nan
    for held, rest in _with_rest(truncations(found, initial, what), what):
        for states in _ends(held):
            if (state := held.n[states[0]]) > 0:
                raise InputError(
                    f"there is no {what}: the process can end at state {state}, and never reach 0."
                    + pointer(what)
                )
        alive, stays = np.flatnonzero(held.n > 0), np.zeros(held.n.size)
        with np.errstate(all="ignore"):
            stays[alive] = held.chain.part(alive).factors().solve(held.start(initial)[alive])
            time = float(stays[held.chain.timed].sum())
        if not math.isfinite(time) and len(held.closed) == 1 and held.n[0] == 0:
            if rest is None or rest.tail.log_weight() < math.inf:
                return math.inf
        elif rest is None or (
            abs(time - before) <= AGREEMENT * time
            and _log_weight_above(held, rest, stays / time) < LOG_NEGLIGIBLE
        ):
            return time
        before = time
    raise AssertionError


def _ends(held: Truncation) -> list[Integers]:
    """The closed classes, but for those so high up that only the truncation may close them."""
    middle = (held.low + held.high) / 2
    return [each for each in held.closed if not held.above[each].any() or held.n[each[0]] < middle]


def _class_rates(held: Truncation) -> list[float]:
    """The slowest non-zero rate of each class, smallest first."""
    chain = held.chain
    counts, total = np.bincount(chain.labels), chain.outflow + held.above
    alone = (counts[chain.labels] == 1) & chain.timed
    rates = np.sort(total[alone & (total > 0)])[:2].tolist()
    closed = {chain.labels[states[0]] for states in held.closed}
    for label in np.flatnonzero(counts > 1):
        if label not in closed and not chain.timed[chain.labels == label].all():
            # `escape_rate` would count the auxiliary states of a burst as taking time.
            raise InputError(
                "the decay rate and the quasi-stationary distribution are not computed for bursts"
                " that can die out. See mean_extinction_time or first_passage, or write the steps"
                " out with jumps."
            )
        rate = relaxation_rate if label in closed else modes.escape_rate
        rates.append(rate(chain.part(np.flatnonzero(chain.labels == label))))
    return sorted(rates)


def _is_slowest(rate: float, rest: Above | None) -> bool:
    return rest is None or rest.tail.excursion(max(_FASTER * rate, 1e-300)) < math.inf


def decay_rate(found: Reach, initial: Initial) -> float:
    before = math.nan
    for held, rest in _with_rest(truncations(found, initial, "decay rate"), "decay rate"):
        if not _is_slowest(0, rest):
            continue
        if rest and rest.limits is not None:
            rate, final = _beside_a_continuum(found, held, rest.limits)
        elif not (rates := _class_rates(held)):
            raise InputError(f"there is no decay rate: the process never leaves state {held.n[0]}.")
        else:
            rate, final = rates[0], rest is None
        constant = rest and rest.limits is not None and _is_constant_above(found, held, rest.limits)
        if final or (
            abs(rate - before) <= AGREEMENT * rate and (constant or _is_slowest(rate, rest))
        ):
            return rate
        before = rate
    raise AssertionError


def _is_constant_above(found: Reach, held: Truncation, limits: Floats) -> bool:
    """From a quarter of the way up the truncation."""
    process = found.process
    n = np.union1d(process.landmarks, np.arange(held.high // 4, held.high + 1))
    rates = process.table(n[(n >= held.high // 4) & (n <= COUNTABLE)])
    return bool((np.abs(rates - limits[:, None]) <= 1e-13 * limits[:, None]).all())


def _beside_a_continuum(found: Reach, held: Truncation, limits: Floats) -> tuple[float, bool]:
    """The slowest rate on the truncation, or the edge of the spectrum; and whether that is final.

    On N states the continuum's lowest mode lies about c (π/N)² above the edge. A mode that is
    bound below the edge, however weakly, pulls that down to a quarter or less.
    """
    steps = np.array(list(found.process.jumps), dtype=float)
    lowest, theta, curvature = spectral_edge(steps, limits)
    if held.n.size > _MOST_DENSE:
        raise AccuracyError(
            f"the decay rate is at or just below {lowest:.6g}, the edge of a continuous spectrum,"
            " and cannot be told from it. Set max_state."
        )
    # Tilted by e^(θn), the matrix is close to normal, and its eigenvalues are well-conditioned.
    links = held.chain.matrix.tocoo()
    matrix = np.diag(held.chain.outflow + held.above)
    matrix[links.row, links.col] = -links.data * np.exp(
        theta * (held.n[links.col] - held.n[links.row])
    )
    rate = float(np.sort(np.linalg.eigvals(matrix).real)[len(_ends(held))])
    if rate < 1e-4 * held.chain.outflow.max():  # too small for that to have its digits
        rate = rate if rate > lowest else _class_rates(held)[0]
    free = (rate - lowest) * held.high**2 > 0.5 * curvature * math.pi**2
    return (lowest, True) if free and _is_constant_above(found, held, limits) else (rate, False)


def quasi_stationary(found: Reach, initial: Initial) -> Tabulated:
    what = "quasi-stationary distribution"

    def weights_on(held: Truncation, rest: Above | None) -> Floats | None:
        if any(states.size > 1 for states in _ends(held)):
            raise InputError(f"there is no {what}: no state is absorbing. See stationary.")
        moving = np.flatnonzero(held.chain.outflow + held.above)
        if not moving.size:
            raise InputError(f"there is no {what}: the process never leaves state {held.n[0]}.")
        if any(states.size > 1 for states in held.closed) or not _is_slowest(0, rest):
            return None
        rate, *others = _class_rates(held)
        if not _is_slowest(rate, rest):
            if rest and rest.limits is not None and held.n.size <= _MOST_DENSE:
                rate, at_edge = _beside_a_continuum(found, held, rest.limits)
                if at_edge:
                    raise AccuracyError(
                        f"the {what} is out of reach: the slowest rate, {rate:.6g}, is the edge of"
                        " a continuous spectrum. Set max_state."
                    )
            return None
        if others and others[0] < rate * (1 + 1e-5):
            raise AccuracyError(
                f"the {what} is ill-defined: the two slowest decay rates cannot be told apart."
            )
        weights = np.zeros(held.n.size)
        start = held.start(initial)[moving]
        weights[moving] = modes.quasi_stationary(held.chain.part(moving), start, rate)
        return weights

    return _settled_law(_with_rest(truncations(found, initial, what), what), weights_on)
