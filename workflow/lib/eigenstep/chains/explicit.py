"""Time steps of dp/dt = A p that need only products with A, for chains too large to factorise.

Let Λ be the largest total rate, B = 1 + A/Λ and z = Λh.

**Chebyshev series** (Tal-Ezer and Kosloff, 1984): exp(hA) v = Σ c_k(z) T_k(B) v, with c_k = (2 -
δ_k0) exp(-z) I_k(z). It takes about 8 √z terms. The sum up to m solves the master equation with a
defect of (c_m T_(m+1) v - c_(m+1) T_m v)/2, and exp(tA) never increases a 1-norm, so the integral
of the defect bounds the error whatever the spectrum. A distribution that drifts makes T_k(B) v
grow, which magnifies rounding and limits the step.

**Uniformization**: exp(hA) v = Σ Poisson(k; z) B^k v. It takes more than z terms, but all are
positive, so each p_n has a small relative error, apart from the Poisson tail that is left out.

**Taylor series**, for A(t) = Σ φ_q(t) A_q with polynomials φ_q: that of exp(Λt) p(t), which for
constant rates is uniformization. Its error is estimated from the last terms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenstep.chains.shifted import ShiftedChain, inner
from eigenstep.chains.step import Allowance, Space, Step
from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON

TAYLOR_JUMPS = 300.0  # the largest z of a Taylor series, whose terms grow to exp(z)
_TRUNCATED = 1e-3  # of the error allowed; what a series leaves out would pass for a far tail
_DEEPEST_WEIGHT = 150.0  # -log of the last Chebyshev weight that is prepared
_MOST_MAGNIFIED = 300.0  # rounding, in a step that is taken
_ROUNDINGS = 2  # of a term
_LEAST_GROWTH, _MOST_GROWTH = 0.4, 2.0


@dataclass(frozen=True)
class Advance:
    final: Floats
    occupation: Floats  # the integral of p over the step
    error: float | None  # that it adds, in the 1-norm; None if the step failed
    growth: float  # the factor by which the step could change and still succeed
    cost: float  # in segments of `ShiftedChain`
    # With Tails: the relative error of each p_n, and the sum of the absolute errors besides.
    relative: float = 0
    absolute: float = 0
    within: Step | None = None  # gives the times inside the step, if there is one


def advance(
    chain: ShiftedChain, start: Floats, duration: float, allowance: Allowance, space: Space
) -> Advance:
    """Its arrays are valid until the space is used again."""
    from eigenstep.chains.shifted_loops import recurrence

    z, held = chain.fastest * duration, inner(chain.size)
    if z < EPSILON * allowance.negligible:
        return Advance(start, start * duration, 2 * z, math.inf, 0, absolute=2 * z)
    work = space.of(4, chain.padded_total.size)
    work[0, : held.start], work[0, held], work[0, held.stop :] = 0, start, 0
    limit, noise = _TRUNCATED * allowance.negligible, _ROUNDINGS * EPSILON * (1 + math.sqrt(z))
    bearable = min(max(allowance.error / noise / 2, 4), _MOST_MAGNIFIED)
    weights = _poisson(z, limit) if allowance.tails else _chebyshev(z)
    terms, left, size = recurrence(
        chain.segments,
        chain.padded_rates,
        chain.padded_total,
        chain.fastest,
        not allowance.tails,
        weights,
        (limit, bearable * z),
        work,
    )
    final, occupation, cost = work[2, held], work[3, held], terms * chain.term_cost
    occupation /= chain.fastest
    if allowance.tails:
        return Advance(final, occupation, left + noise, _MOST_GROWTH, cost, EPSILON * terms, left)
    magnified = size / z
    if not (left <= limit and magnified <= bearable):
        return Advance(final, occupation, None, _LEAST_GROWTH, cost)
    return Advance(final, occupation, left + noise * magnified, _growth(magnified, bearable), cost)


def _growth(magnified: float, bearable: float) -> float:
    """The logarithm of the magnification goes about as the square of the step."""
    ratio = math.log(bearable) / 2 / max(math.log(max(magnified, 1)), 1e-3)
    return min(max(math.sqrt(ratio), _LEAST_GROWTH), _MOST_GROWTH)


def _tail_sums(values: Floats) -> Floats:
    """For each entry, the sum of those after it."""
    return np.append(np.cumsum(values[:0:-1])[::-1], 0)


def _chebyshev(z: float) -> Floats:
    """Rows of the c_k, of their integrals over z, and of the weight of term k in the defect."""
    from eigenstep.chains.shifted_loops import bessel_ratios

    scaled: Floats = np.cumprod(bessel_ratios(z, int(math.sqrt(2 * _DEEPEST_WEIGHT * z)) + 50))
    scaled /= 2 * scaled.sum() - 1
    # The integral of exp(-z) I_k is 2 Σ (j - k) exp(-z) I_j over j > k.
    beyond = _tail_sums(scaled)
    integrals = 2 * (beyond + _tail_sums(beyond))
    weights = 2 * np.array([scaled, integrals, np.append(0, integrals[:-1])])
    weights[:2, 0] /= 2
    return weights[:, :-8].copy()


def _poisson(z: float, limit: float) -> Floats:
    """The same for the Poisson weights, as far as their tail is above the limit."""
    depth, mode = -math.log(limit) + 20, int(z)
    k = np.arange(1, int(z + math.sqrt(2 * depth * z) + depth))
    weights = np.concatenate([np.cumprod(k[:mode][::-1] / z)[::-1], [1], np.cumprod(z / k[mode:])])
    weights /= weights.sum()
    return np.array([weights, beyond := _tail_sums(weights), beyond])


def advance_in_time(
    parts: Sequence[ShiftedChain],
    factors: Floats,
    fastest: float,
    start: Floats,
    duration: float,
    allowance: Allowance,
    space: Space,
) -> Advance:
    """The generator is Σ factors[q, j] (t/duration)^j parts[q], and the first part is constant."""
    from eigenstep.chains.shifted_loops import incomplete_gammas, taylor

    z, held, ring = fastest * duration, inner(start.size), factors.shape[1]
    arrays = space.of(ring + 4, parts[0].padded_total.size)
    arrays[:] = 0
    arrays[0, held], limit = start, _TRUNCATED * allowance.negligible
    weights = incomplete_gammas(z, int(3 * z - 4 * math.log(limit)))
    terms, left, size = taylor(
        _stacked(parts),
        factors,
        fastest,
        duration,
        weights,
        limit * math.exp(z),
        arrays[:ring],
        arrays[ring:],
    )
    decay, cost = (
        math.exp(-z),
        terms * sum(each.term_cost + ring * start.size / 16 for each in parts),
    )
    final, occupation = arrays[ring, held] * decay, arrays[ring + 1, held] * (decay * duration)
    magnified, left = max(size * decay, 1), left * decay
    bearable = _MOST_MAGNIFIED ** (0.25 if allowance.tails else 0.5)
    if not (left <= limit and magnified <= bearable):
        return Advance(final, occupation, None, _LEAST_GROWTH, cost)
    error = left + _ROUNDINGS * EPSILON * (1 + math.sqrt(z)) * magnified
    growth, relative = _growth(magnified, bearable), EPSILON * terms * magnified
    return Advance(final, occupation, error, growth, cost, relative, left)


def _stacked(parts: Sequence[ShiftedChain]) -> tuple[np.ndarray, ...]:
    firsts, positions, kinds = zip(*(each.segments for each in parts), strict=True)
    before = np.cumsum([0, *map(len, positions[:-1])])
    return (
        np.array(firsts) + before[:, None].astype(np.uint32),
        np.concatenate(positions),
        np.concatenate(kinds),
        np.cumsum([0, *(each.shifts.size for each in parts)]),
        np.concatenate([each.padded_rates for each in parts]),
        np.array([each.padded_total for each in parts]),
    )
