"""One time step of dp/dt = A(t) p, by collocation at the Radau points.

The solution is a polynomial u of degree s in time, with u' = A(t) u at s points. Ordered by state
and then by point, those equations are one band matrix. The method is stable however stiff A is.

Within the step, the error is about the first Legendre coefficient of u that is left out. That error
does not build up: at the end of the step the order is 2s - 1, not s, and what a stiff mode is off
by, it soon forgets. So a step is charged only for a coefficient a few places further on.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.chains.band import Band, too_wide
from eigenstep.chains.chain import Chain
from eigenstep.chains.step import Allowance, Space, Step
from eigenstep.chains.tridiagonal import Solver
from eigenstep.inputs import Floats
from eigenstep.lazy import lapack, special
from eigenstep.tolerances import EPSILON

# The most that fit. The work grows with their cube, and the step about with their square.
POINTS = (14, 8, 5)
_CREDIT = 6  # places; in theory about s, were the coefficients to go on falling as they do
_LEBESGUE = 2.0  # the error of interpolation, over the coefficient left out
_NOISE = 2e-15  # in a coefficient, summed over the states
_UNSURPRISING = 1e-12  # the rounding in a rate that is extrapolated to the start
_LEAST_GROWTH, _MOST_GROWTH, _SAFETY = 0.1, 4.0, 0.85


def most_points(down: int, up: int, size: int) -> int:
    """That pay and fit, for a chain of these bandwidths and this size."""
    short, long = sorted((down, up))
    for count in POINTS[long > 4 :]:
        if (2 * short + long) * count**2 * size <= limits.BAND:
            return count
    raise too_wide(short + long, size)


@functools.cache
def radau_nodes(count: int) -> Floats:
    """0, and the Radau points in (0, 1]."""
    roots = legendre.legroots([0] * (count - 1) + [-1, 1]).real  # NumPy 2.5 makes them complex
    return np.array([0, *(roots[:-1] + 1) / 2, 1], dtype=float)


@functools.cache
def _derivative(count: int) -> Floats:
    """From Legendre coefficients on [0, 1] to those of the derivative."""
    return np.asarray(2 * legendre.legder(np.identity(count + 1)), dtype=float)


def _basis(fractions: Floats, degree: int) -> Floats:
    """The Legendre polynomials on [0, 1], a row for each point."""
    return special.eval_legendre(np.arange(degree + 1), 2 * fractions[:, None] - 1)


@dataclass(frozen=True)
class Collocation(Step):
    start: Floats
    coefficients: Floats  # of u - start

    def at(self, fractions: Floats) -> Floats:
        return self.start + _basis(fractions, len(self.coefficients) - 1) @ self.coefficients


def advance(
    chain: Chain,
    times: Floats,
    duration: float,
    start: Floats,
    allowance: Allowance,
    trusted: bool,
    space: Space,
) -> Collocation:
    """The chain has the rates at the `times` from the start, the first of which is 0."""
    count, held = times.size - 1, chain.held
    # The points as they were rounded, since a narrow pulse changes much over one rounding of t.
    basis = _basis(times / duration, count)
    to_coefficients = np.linalg.inv(basis)[:, 1:]
    slopes = basis[:, :-1] @ _derivative(count) @ to_coefficients / duration
    band = replace(chain.band, moves=chain.band.moves[1:])
    timed, spread = chain.timed, chain.spread(start)
    solve = _factorised(band, slopes[1:], timed, space)
    changes = solve(band.apply(spread))
    if EPSILON * float(chain.outflow[:, held].max()) * duration > allowance.error:
        changes += solve(band.apply(spread + changes) - timed * (slopes[1:] @ changes))
    coefficients = to_coefficients @ changes[:, held]
    final = start + (changes[-1] + (duration - times[-1]) * slopes[-1] @ changes)[held]

    last = np.abs(coefficients[-4:])
    sizes = last.sum(axis=1)
    # In pairs, since a coefficient can be small by symmetry.
    ratio = min(np.sqrt((sizes[2] + sizes[3]) / (sizes[0] + sizes[1] + 1e-300)), 1)
    omitted = _LEBESGUE * np.maximum(last[3], ratio * last[2])
    passing = float(omitted.sum())
    error = passing * ratio ** (_CREDIT if trusted else 1)
    if not trusted:
        # A jump in the rates before the first point shows only in those at the start.
        rates = chain.band.moves[..., held].reshape(count + 1, -1)
        foreseen = np.linalg.solve(basis[1:, :-1].T, basis[0, :-1]) @ rates[1:]
        surprise = np.abs(foreseen - rates[0]) - _UNSURPRISING * np.abs(rates[0])
        flux = np.maximum(surprise, 0).reshape(-1, start.size) @ np.abs(start)
        error += 2 * float(flux.sum()) * times[1]
    excess = max(error / max(allowance.error, _NOISE), passing / max(allowance.passing, 8 * _NOISE))
    if tails := allowance.tails:
        # A state's own relative error goes about as the square at the end of the step.
        lasting = omitted * np.sqrt(np.minimum(omitted / (np.abs(final) + 1e-300), 1))
        allowed = tails.relative * np.abs(final) + tails.floor / start.size
        excess = max(excess, float((lasting / allowed).max()) ** (2 / 3))
    growth = 0 if math.isnan(excess) else _SAFETY * float(excess + 1e-300) ** (-1 / (count + 2))
    solves = count * (count * (1 + band.up * band.down / 8 + len(band.moves) / 8))
    solves *= timed.size / start.size
    return Collocation(
        final=final,
        error=error if excess <= 1 else None,
        growth=min(max(growth, _LEAST_GROWTH), _MOST_GROWTH),
        solves=solves,
        passing=passing,
        omitted=omitted if tails else None,
        start=start,
        coefficients=coefficients,
    )


def _factorised(band: Band, slopes: Floats, timed: NDArray[np.bool_], space: Space) -> Solver:
    """The map from r to z, each of shape (points, states), with timed slopes z - A_i z_i = r_i."""
    count, _, size = band.moves.shape
    # Pivoting fills in the lower band's width, so the narrower side goes below.
    order = -1 if band.up > band.down else 1
    moves, below, above = band.moves[:, ::order, ::order], *sorted((band.up, band.down))
    lower, upper = below * count, above * count
    matrix = space.of(size, count, 2 * lower + upper + 1)
    centre, block = lower + upper, np.zeros(matrix.shape[1:])
    for point in range(count):
        block[point, centre - point : centre - point + count] = slopes[:, point]
    matrix[:] = block
    matrix[~timed[::order]] = 0
    matrix[:, :, lower::count] -= moves.transpose(2, 0, 1)
    matrix[:, :, centre] += (band.outflow + band.leak)[:, ::order].T
    factors, pivots, _ = lapack.dgbtrf(
        matrix.reshape(size * count, -1).T, lower, upper, overwrite_ab=1
    )

    def solve(right: Floats) -> Floats:
        z = lapack.dgbtrs(factors, lower, upper, right[:, ::order].T.ravel(), pivots)[0]
        return z.reshape(size, count).T[:, ::order]

    return solve
