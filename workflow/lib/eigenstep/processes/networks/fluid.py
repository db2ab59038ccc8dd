"""The rate equations of a network, dx/dt = Σ step × rate(x), followed roughly from many starts.

They show where a network goes from states that no truncation holds. Between whole counts the rates
are interpolated linearly on a simplex, so that a server that works while Q > 0 has the rate
min(Q, 1). The steps are linearly implicit, and change no count by more than about a third. A step
that turns back is followed by shorter ones, so that a path finds the border between two rules, as
of a queue that is joined while it is the shorter, and slides along it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.tree import TIME, in_floats
from eigenstep.processes.networks.lattice import Lattice

ESCAPED = 1e11  # a path that ends above this count is taken to grow without bound
_GIVEN_UP = 1e30
_CHANGE, _CHANGE_FAR_OUT = 0.3, 3.0  # of a count in one step, below and above ESCAPED
_CARE = (0.25, 1.5)  # factors on those, after a step that turned back and after one that did not
_GROWTH = 0.3  # e-folds of the fastest growing mode in one step
_STIFFEST = 1e13  # a step times the largest derivative; beyond it the equations are singular
_MOST_STEPS, _TRIES, _BOLDNESS = 400, 5, 8.0
_AT_REST = 1e-4  # of the change allowed
_LARGEST_RATE = 1e100
_FINEST_CELL = 2.0**-20  # of a count; whole counts would differ only in its rounding


@dataclass(frozen=True)
class FluidStep:
    """Of the paths that are still moving."""

    paths: Integers
    before: Floats  # the counts
    after: Floats
    lengths: Floats
    rates: Floats  # by kind of jump and path
    jacobians: Floats  # by path
    growth: Floats  # the largest real part of their eigenvalues


@dataclass(frozen=True)
class Fates:
    ends: Floats  # the counts
    peaks: Floats
    falling: NDArray[np.bool_]  # the steps ran out while its highest count was on the way down

    @property
    def escaped(self) -> NDArray[np.bool_]:
        return np.asarray(~(self.ends.max(axis=0) < ESCAPED))


@np.errstate(all="ignore")
def interpolated(lattice: Lattice, counts: Floats, t: Floats) -> tuple[Floats, Floats]:
    """The rates by jump and state, and their derivatives by jump, species and state."""
    size, states = counts.shape
    cells = np.maximum(2.0 ** np.ceil(np.log2(np.abs(counts) * _FINEST_CELL + 1e-300)), 1)
    base = np.floor(np.maximum(counts, 0) / cells) * cells
    ranks = np.argsort(np.argsort((base - counts) / cells, axis=0, kind="stable"), axis=0)
    corners = base[:, None] + cells[:, None] * (ranks[:, None] < np.arange(size + 1)[:, None])
    values = lattice.named(corners) | dict.fromkeys(TIME, t)
    table = np.zeros((len(lattice.steps), size + 1, states))
    for reaction, jump in zip(lattice.network.reactions, lattice.jump_of, strict=True):
        rate = in_floats(reaction.propensity, values, [])
        table[jump] += np.fmin(np.fmax(rate, 0), _LARGEST_RATE) * reaction.allows(values)
    slopes = np.take_along_axis(np.diff(table, axis=1), ranks[None], axis=1) / cells
    return table[:, 0] + (slopes * (counts - base)).sum(axis=1), slopes


def steps(
    lattice: Lattice,
    points: Floats,
    since: Floats | None = None,
    edges: Floats | None = None,
    active: NDArray[np.bool_] | None = None,
) -> Iterator[FluidStep]:
    """From the times `since` to the last of the `edges`, which no step passes; or else to rest.

    `active` says by jump and path which jumps take part.
    """
    paths, (size, count) = np.arange(points.shape[1]), points.shape
    t, h = np.zeros(count) if since is None else since.copy(), np.full(count, np.inf)
    stops = np.array([np.inf]) if edges is None else edges
    moves, embedding = lattice.steps.T.astype(float), lattice.embedding
    touches, last, care = lattice.species_steps != 0, np.zeros(points.shape), np.ones(count)
    for _ in range(_MOST_STEPS + 2 * stops.size):
        with np.errstate(all="ignore"):
            gaps = stops[np.minimum(stops.searchsorted(t, "right"), stops.size - 1)] - t
            counts, h = lattice.counts(points), np.minimum(_BOLDNESS * h, gaps)
            rates, slopes = interpolated(lattice, counts, t + np.nan_to_num(h, posinf=0) / 2)
            if active is not None:
                rates, slopes = rates * active[:, paths], slopes * active[:, None, paths]
            drift = (moves @ rates).T[..., None]
            jacobians = np.tensordot(moves, slopes, 1).transpose(2, 0, 1) @ embedding
            felt, rise = jacobians, (growth := _growth(jacobians))
            # A species that is absent and stays so does not shorten the steps, even if unstable.
            absent = (counts == 0) & (touches.T @ rates == 0)
            if edges is None and absent.any():
                slopes = slopes * ~absent * ~(touches @ absent)[:, None]
                felt = np.tensordot(moves, slopes, 1).transpose(2, 0, 1) @ embedding
                rise = _growth(felt)
            norms = np.abs(felt).sum(axis=(1, 2))
            longest = np.minimum(_STIFFEST / norms, _GROWTH / np.maximum(rise, 0))
            allowed = np.where(counts > ESCAPED, _CHANGE_FAR_OUT, _CHANGE) * (np.abs(counts) + 0.5)
            allowed = np.maximum(care * allowed, np.minimum(allowed, _CHANGE))
            h = np.clip(np.minimum(h, longest), 1e-200, 1e200)
            for attempt in range(_TRIES):
                matrix = np.identity(size) / h[:, None, None] - felt
                change = _solved(matrix, drift)[..., 0].T
                excess = np.nan_to_num(np.abs(embedding @ change) / allowed).max(axis=0)
                if excess.max() <= 1 or attempt == _TRIES - 1:
                    break
                explicit = (allowed / np.abs(embedding @ drift[..., 0].T)).min(axis=0)
                shorter = np.minimum(h / excess / 1.2, np.sqrt(h * explicit) if attempt else h)
                h = np.where(excess > 1, shorter, h)
            points, t = points + np.nan_to_num(change / np.maximum(excess, 1)), t + h
            after = lattice.counts(points)
            if edges is None:
                going = (excess > _AT_REST * np.where(rise > 0, _AT_REST, 1)) | (h < longest / 2)
                going &= excess > 0
                way = np.nan_to_num(change / np.maximum(excess, 1) / allowed[lattice.free])
                care, last = np.minimum(care * np.where((way * last).sum(0) < 0, *_CARE), 1), way
            else:
                going = t < stops[-1] * (1 - 1e-12)
        yield FluidStep(paths, counts, after, h, rates, jacobians, growth)
        going &= after.max(axis=0) < _GIVEN_UP
        if not going.any():
            return
        paths, points, t, h = paths[going], points[:, going], t[going], h[going]
        last, care = last[:, going], care[going]


def _solved(matrices: Floats, vectors: Floats) -> NDArray[np.floating]:
    try:
        return np.linalg.solve(matrices, vectors)
    except np.linalg.LinAlgError:  # a long step leaves the diagonal below the rounding of the rest
        return np.linalg.pinv(matrices) @ vectors


def _growth(jacobians: Floats) -> Floats:
    """0 where it is within the rounding of the largest derivative."""
    growth = np.linalg.eigvals(jacobians).real.max(axis=1)
    return np.where(np.abs(growth) > np.abs(jacobians).max(axis=(1, 2)) / _STIFFEST, growth, 0)


def fates(
    lattice: Lattice,
    points: Floats,
    since: Floats | None = None,
    edges: Floats | None = None,
    active: NDArray[np.bool_] | None = None,
) -> Fates:
    """Where those `steps` end, and the highest counts on the way."""
    ends = lattice.counts(points).copy()
    peaks, lowest = ends.copy(), np.full(points.shape[1], np.inf)
    falling = np.zeros(lowest.size, dtype=bool)
    for turn, step in enumerate(steps(lattice, points, since, edges, active), start=1):
        ends[:, step.paths] = step.after
        np.maximum(peaks, ends, out=peaks)
        if _MOST_STEPS // 2 < turn < 0.9 * _MOST_STEPS:
            lowest = np.minimum(lowest, ends.max(axis=0))
        elif turn == _MOST_STEPS:
            falling[step.paths] = step.after.max(axis=0) < lowest[step.paths]
    return Fates(np.maximum(ends, 0), peaks, falling)
