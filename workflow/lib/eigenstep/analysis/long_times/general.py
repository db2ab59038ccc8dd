"""The four long-time quantities. Each is found on ever higher cuts, until the rest is moot."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from eigenstep.analysis.long_times.birth_death import EXTINCTION, pointer
from eigenstep.chains import modes
from eigenstep.chains.relaxation import relaxation_rate
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.survey import COUNTABLE
from eigenstep.processes.reach import Reach
from eigenstep.tolerances import AGREEMENT, LOG_NEGLIGIBLE, SMALLEST
from eigenstep.truncation.bounds.diffusion import Beyond, beyond, edge
from eigenstep.truncation.sequence import Chain, chains

Initial = Mapping[int, float]

_FASTER = 2.0  # the states above a cut have to be this much faster than the decay rate
_MOST_DENSE = 2500  # places, where all eigenvalues are found
_ENOUGH_STATES = 2**15  # past these, an array may end where it is negligible and not yet zero


def _cuts(found: Reach, initial: Initial, what: str) -> Iterator[tuple[Chain, Beyond | None]]:
    for chain in chains(found, initial, what):
        rest = None if chain.whole else beyond(found, chain.top)
        if rest and rest.escapes:
            raise InputError(
                f"there is no {what}: the jumps down do not outweigh those up at large n. Set"
                f" max_state.{pointer(what)}"
            )
        if not (rest and rest.opens):
            yield chain, rest


def _log_weight_beyond(chain: Chain, rest: Beyond | None, weights: Floats) -> float:
    """About log Σ n p_n above the cut, at most, for the distribution `weights` on the places."""
    if rest is None:
        return -math.inf
    # A flux that has underflowed is small, but a far well could still outweigh it.
    return math.log(max(float(weights @ chain.leaving), 1e-320)) + rest.tail.log_weight()


def _settled_law(
    cuts: Iterator[tuple[Chain, Beyond | None]],
    weights_on: Callable[[Chain, Beyond | None], Floats | None],
) -> Floats:
    """The part of the distribution that two cuts in a row agree on, once the rest is negligible."""
    before = np.empty(0)
    for chain, rest in cuts:
        if (weights := weights_on(chain, rest)) is None:
            continue
        weights = weights / weights[chain.timed].sum()
        law = chain.by_state(np.arange(weights.size), weights)
        law[law < SMALLEST] = 0
        if rest is None:
            return law
        shared = min(law.size, before.size)
        differs = np.abs(law[:shared] - before[:shared]) > AGREEMENT * law[:shared] + 2 * SMALLEST
        sound = int(np.argmax(np.append(differs, True)))
        left_out = law[sound:] @ np.arange(sound + 1, law.size + 1)
        wide = chain.last or chain.top > _ENOUGH_STATES
        small = left_out <= (math.exp(LOG_NEGLIGIBLE) if wide else 0)
        # A law that the cut does not touch needs only that the process comes back.
        untouched = any(weights[end].any() and not chain.leaving[end].any() for end in chain.closed)
        harmless = (
            rest.tail.surely_returns
            if untouched
            else _log_weight_beyond(chain, rest, weights) < LOG_NEGLIGIBLE
        )
        if small and harmless:
            return law[: np.flatnonzero(law[:sound])[-1] + 1]
        before = law
    raise AssertionError  # the cuts end in an error


def stationary(found: Reach, initial: Initial) -> Floats:
    def weights_on(chain: Chain, rest: Beyond | None) -> Floats | None:
        if len(ends := _ends(chain)) > 1:
            first, second, *_ = sorted(chain.n[places[0]] for places in ends)
            raise InputError(
                f"there is no single stationary distribution: the process ends at state {first} or"
                f" at state {second}. See quasi_stationary, or first_passage for the chance of"
                " each."
            )
        if len(chain.closed) != 1:
            return None
        weights = np.zeros(chain.n.size)
        weights[chain.closed[0]] = modes.balance(chain, chain.closed[0])
        return weights

    return _settled_law(_cuts(found, initial, "stationary distribution"), weights_on)


def mean_extinction_time(found: Reach, initial: Initial) -> float:
    what, before = EXTINCTION, math.nan
    for chain, rest in _cuts(found, initial, what):
        for places in _ends(chain):
            if (state := chain.n[places[0]]) > 0:
                raise InputError(
                    f"there is no {what}: the process can end at state {state}, and never reach 0."
                    + pointer(what)
                )
        alive = np.flatnonzero(chain.n > 0)
        stays = np.zeros(chain.n.size)
        with np.errstate(all="ignore"):
            stays[alive] = chain.factors(alive).solve(chain.start(initial)[alive])
            time = float(stays.sum())
        if not math.isfinite(time) and len(chain.closed) == 1 and chain.n[0] == 0:
            if rest is None or rest.tail.log_weight() < math.inf:
                return math.inf
        elif rest is None or (
            abs(time - before) <= AGREEMENT * time
            and _log_weight_beyond(chain, rest, stays / time) < LOG_NEGLIGIBLE
        ):
            return time
        before = time
    raise AssertionError


def _ends(chain: Chain) -> list[np.ndarray]:
    """The closed classes, but for those that begin so high that only the cut may close them."""
    return [
        places
        for places in chain.closed
        if not chain.leaving[places].any() or chain.n[places[0]] < chain.top / 2
    ]


def _class_rates(chain: Chain) -> list[float]:
    """The slowest non-zero rate of each class, smallest first."""
    counts = np.bincount(chain.labels)
    alone = (counts[chain.labels] == 1) & chain.timed
    total = chain.outflow + chain.leaving
    rates = np.sort(total[alone & (total > 0)])[:2].tolist()
    closed = {chain.labels[places[0]] for places in chain.closed}
    for label in np.flatnonzero(counts > 1):
        rate = relaxation_rate if label in closed else modes.escape_rate
        rates.append(rate(chain, np.flatnonzero(chain.labels == label)))
    return sorted(rates)


def _is_slowest(rate: float, rest: Beyond | None) -> bool:
    return rest is None or rest.tail.excursion(max(_FASTER * rate, 1e-300)) < math.inf


def decay_rate(found: Reach, initial: Initial) -> float:
    before = math.nan
    for chain, rest in _cuts(found, initial, "decay rate"):
        if not _is_slowest(0, rest):
            continue
        if rest and rest.limits is not None:
            rate, final = _beside_a_continuum(found, chain, rest.limits)
        elif not (rates := _class_rates(chain)):
            raise InputError(
                f"there is no decay rate: the process never leaves state {chain.n[0]}."
            )
        else:
            rate, final = rates[0], rest is None
        constant = (
            rest and rest.limits is not None and _is_constant_above(found, chain, rest.limits)
        )
        if final or (
            abs(rate - before) <= AGREEMENT * rate and (constant or _is_slowest(rate, rest))
        ):
            return rate
        before = rate
    raise AssertionError


def _is_constant_above(found: Reach, chain: Chain, limits: Floats) -> bool:
    """From a quarter of the way up to the cut."""
    process = found.process
    n = np.union1d(process.landmarks, np.arange(chain.top // 4, chain.top + 1))
    rates = process.table(n[(n >= chain.top // 4) & (n <= COUNTABLE)])
    return bool((np.abs(rates - limits[:, None]) <= 1e-13 * limits[:, None]).all())


def _beside_a_continuum(found: Reach, chain: Chain, limits: Floats) -> tuple[float, bool]:
    """The slowest rate on the cut, or the edge of the spectrum; and whether that is final.

    On N states the continuum's lowest mode lies about c (π/N)² above the edge. A mode that is
    bound below the edge, however weakly, pulls that down to a quarter or less.
    """
    steps = np.array(list(found.process.jumps), dtype=float)
    lowest, theta, curvature = edge(steps, limits)
    if chain.n.size > _MOST_DENSE:
        raise AccuracyError(
            f"the decay rate is at or just below {lowest:.6g}, the edge of a continuous spectrum,"
            " and cannot be told from it. Set max_state."
        )
    # Tilted by e^(θn), the matrix is close to normal, and its eigenvalues are well-conditioned.
    links = chain.rates.tocoo()
    matrix = np.diag(chain.outflow + chain.leaving)
    matrix[links.row, links.col] = -links.data * np.exp(
        theta * (chain.n[links.col] - chain.n[links.row])
    )
    rate = float(np.sort(np.linalg.eigvals(matrix).real)[len(_ends(chain))])
    if rate < 1e-4 * chain.outflow.max():  # too small for that to have its digits
        rate = rate if rate > lowest else _class_rates(chain)[0]
    free = (rate - lowest) * chain.top**2 > 0.5 * curvature * math.pi**2
    return (lowest, True) if free and _is_constant_above(found, chain, limits) else (rate, False)


def quasi_stationary(found: Reach, initial: Initial) -> Floats:
    what = "quasi-stationary distribution"

    def weights_on(chain: Chain, rest: Beyond | None) -> Floats | None:
        if any(places.size > 1 for places in _ends(chain)):
            raise InputError(f"there is no {what}: no state is absorbing. See stationary.")
        moving = np.flatnonzero(chain.outflow + chain.leaving)
        if not moving.size:
            raise InputError(f"there is no {what}: the process never leaves state {chain.n[0]}.")
        if any(places.size > 1 for places in chain.closed) or not _is_slowest(0, rest):
            return None
        rate, *others = _class_rates(chain)
        if not _is_slowest(rate, rest):
            if rest and rest.limits is not None and chain.n.size <= _MOST_DENSE:
                rate, at_edge = _beside_a_continuum(found, chain, rest.limits)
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
        weights = np.zeros(chain.n.size)
        start = chain.start(initial)[moving]
        weights[moving] = modes.surviving(chain, moving, start, rate)
        return weights

    return _settled_law(_cuts(found, initial, what), weights_on)
