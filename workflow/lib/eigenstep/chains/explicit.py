"""Time steps of dp/dt = A p that need only products with A, for chains too large to factorise.

Let Λ be the largest total rate, B = 1 + A/Λ and z = Λh.

**Faber series.** With B = (w + ρ/w)/(1 + ρ), the polynomials F_k(B) = w^k + (ρ/w)^k obey a
three-term recurrence, and exp(hA) v = c_0 v + Σ c_k F_k(B) v. Here c_k is the chance that a walk
with Poisson(z) steps, down and up in the ratio ρ, ends at k. The sum up to m solves the master
equation with a defect of (c_m F_(m+1) v - ρ c_(m+1) F_m v)/(1 + ρ). Since exp(tA) never increases a
1-norm, the integral of the defect bounds the error whatever the spectrum. Two cases are used:

- ρ = 0 is **uniformization**. It takes more than z terms, but all are positive, so each p_n has a
  small relative error, apart from the Poisson tails that are left out.
- ρ = 1 is the **Chebyshev series** (Tal-Ezer and Kosloff, 1984), of about 8 √z terms. A
  distribution that drifts makes the terms grow, which magnifies rounding and limits the step.

**Taylor series**, for A(t) = Σ φ_q(t) A_q with polynomials φ_q: that of exp(Λt) p(t), which for
constant rates is uniformization. Its error is estimated from the last terms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenstep.chains.shifted import LANES, ShiftedChain, aligned, inner
from eigenstep.chains.step import Allowance, Space, Step
from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON

TAYLOR_JUMPS = 300.0  # the largest z of a Taylor series, whose terms grow to exp(z)
_TRUNCATED = 1e-3  # of the error allowed; what a series leaves out would pass for a far tail
_DEEPEST_WEIGHT = 150.0  # -log of the last Chebyshev weight that is prepared
_MOST_MAGNIFIED = 300.0  # rounding, in a step that is taken
_ROUNDINGS = 2  # of a term
_LEAST_GROWTH, _MOST_GROWTH = 0.4, 3.0


@dataclass(frozen=True)
class Advance:
    final: Floats
    occupation: Floats  # the integral of p over the step
    error: float | None  # that it adds, in the 1-norm; None if the step failed
    growth: float  # the factor by which the step could change and still succeed
    cost: float  # in about nanoseconds
    # Where it is known, as with Tails: the relative error of each p_n, and the sum of the rest.
    relative: float = 0
    absolute: float = 0
    within: Step | None = None  # gives the times inside the step, if there is one


def advance(
    chain: ShiftedChain,
    start: Floats,
    duration: float,
    allowance: Allowance,
    space: Space,
    is_chebyshev: bool = False,
) -> Advance:
    """Its arrays are valid until the space is used again. Tails need uniformization."""
    from eigenstep.chains.shifted_loops import recurrence, skellam_weights

    z, held, width = chain.fastest * duration, inner(chain.size), chain.padded_total.size
    if z < EPSILON * allowance.negligible:
        return Advance(start, start * duration, 2 * z, math.inf, 0, absolute=2 * z)
    work = aligned(space.of(4 * width + LANES), 4, width)
    work[0, : held.start], work[0, held], work[0, held.stop :] = 0, start, 0
    rho, limit = float(is_chebyshev), _TRUNCATED * allowance.negligible
    noise = rounding(z)
    bearable = min(max(allowance.error / noise / 2, 4), _MOST_MAGNIFIED)
    depth = _DEEPEST_WEIGHT if rho else 20 - math.log(limit)
    count = z * (1 - rho) / (1 + rho) + math.sqrt(2 * depth * z) + depth
    weights = skellam_weights(z / (1 + rho), rho, int(count))[:, :-8].copy()
    # The first Poisson weights of a long step are negligible, and are not summed.
    skipped = _TRUNCATED * limit
    weights[0, np.cumsum(weights[0]) < skipped] = 0
    terms, left, size = recurrence(
        chain.segments,
        chain.padded_rates,
        chain.padded_total,
        chain.fastest,
        rho,
        weights,
        (limit, 2 * bearable * z if rho else math.inf),
        chain.blocks,
        work,
    )
    final, occupation, cost = work[2, held], work[3, held], terms * chain.term_cost
    occupation /= chain.fastest
    if not rho:
        left += skipped
        return Advance(final, occupation, left + noise, _MOST_GROWTH, cost, EPSILON * terms, left)
    magnified = size / z
    if not (left <= limit and magnified <= bearable):
        return Advance(final, occupation, None, _LEAST_GROWTH, cost)
    return Advance(final, occupation, left + noise * magnified, _growth(magnified, bearable), cost)


def rounding(z: float) -> float:
    """An estimate, in the 1-norm, for a step whose terms do not grow."""
    return _ROUNDINGS * EPSILON * (1 + math.sqrt(z))


def terms_needed(z: float, is_chebyshev: bool) -> float:
    """About; a distribution that drifts takes more of a Chebyshev series."""
    return z * (not is_chebyshev) + 8 * math.sqrt(z) + 10


def _growth(magnified: float, bearable: float) -> float:
    """The logarithm of the magnification goes about as the square of the step."""
    ratio = math.log(bearable) / 2 / max(math.log(max(magnified, 1)), 1e-3)
    return min(max(math.sqrt(ratio), _LEAST_GROWTH), _MOST_GROWTH)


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
    error = left + rounding(z) * magnified
    growth = _growth(magnified, bearable)
    relative = EPSILON * terms * magnified if allowance.tails else 0
    return Advance(final, occupation, error, growth, cost, relative, left)


def _stacked(parts: Sequence[ShiftedChain]) -> tuple[np.ndarray, ...]:
    firsts, positions, places, masks = zip(*(each.segments for each in parts), strict=True)
    before = np.cumsum([0, *map(len, positions[:-1])])
    return (
        np.array(firsts) + before[:, None].astype(np.uint32),
        np.concatenate(positions),
        np.concatenate(places),
        np.concatenate(masks),
        np.cumsum([0, *(each.shifts.size for each in parts)]),
        np.concatenate([each.padded_rates for each in parts]),
        np.array([each.padded_total for each in parts]),
    )
