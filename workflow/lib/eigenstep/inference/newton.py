"""Newton's method, which both finishes a search and shows that it has ended at a maximum.

Differences are taken along the axes of the likelihood's own ellipsoid, a fiftieth of a standard
error long. So they keep their digits however the parameters are scaled or correlated.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from eigenstep.inference.search import noticeable_step
from eigenstep.inference.surface import Mask, Point, Surface, highest
from eigenstep.inputs import Floats

GAIN = 1e-8  # of the log-likelihood; a step that promises less is not taken
_BEND = 4e-4  # the second difference aimed at: (1/50)²
_LONGEST = 0.02  # of a difference, as a share of the parameter's size
_SHORTEST = 1e-3  # to which that limit falls, as a share of its value
_FLATTEST = 1e-9  # a second difference below this is rounding
_SKEW = 3e-6  # a gain up to this may only seem so, through the third derivative
_ROUNDS = 25
_SMOOTH = 0.02  # the share by which the curvature may differ over twice the distance


@dataclass(frozen=True)
class Summit:
    point: Point
    inside: Mask  # the parameters that were free, and are not at a bound
    axes: Floats  # a column for each of those: a step, in all the parameters
    bends: Floats  # minus the second difference along each axis
    is_level: bool  # whether the slope is zero

    @property
    def covariance(self) -> Floats:
        """The inverse of the observed information."""
        return self.axes / np.maximum(self.bends, _FLATTEST / 10) @ self.axes.T


def polish(surface: Surface, point: Point, free: Mask, rounds: int = _ROUNDS) -> Summit:
    """Only the `free` parameters move."""
    inside, axes, bends = np.zeros(0, dtype=bool), np.empty(0), np.empty(0)
    for _ in range(rounds):
        point = _onto_bounds(surface, point, free)
        if not np.array_equal(inside, now := free & (surface.room(point.x) > 0)):
            inside, axes = now, _first_axes(surface, point, now)
        axes = _shortened(surface, point, axes)
        slopes, curvature = _differences(surface, point, axes)
        if not np.isfinite(curvature).all():  # the edge of what is possible is near
            axes = axes / 8
            continue
        bends, turn = np.linalg.eigh(-curvature)
        if GAIN < ((turn.T @ slopes) ** 2 / np.maximum(np.abs(bends), _FLATTEST)).sum() / 2 < _SKEW:
            slopes = _sharpened(surface, point, axes, slopes)
        axes, slopes = axes @ turn, turn.T @ slopes
        steps = slopes / np.maximum(np.abs(bends), _FLATTEST)
        better = _shortened(surface, point, axes * np.sqrt(_BEND / np.abs(bends).clip(_BEND / 900)))
        growth = np.abs(better).sum(axis=0) / np.abs(axes).sum(axis=0)
        fitting = bool(((growth > 1 / 3) & (growth < 3)).all())
        if steps @ slopes / 2 > GAIN:
            moved = _along(surface, point, axes @ steps)
            if moved is point and fitting:
                break
            point = moved
        elif fitting:
            if (released := _off_bounds(surface, point, free & ~inside)) is point:
                last = highest(
                    [point, surface.at(point.x + axes @ (steps * (bends > _BEND / 100)))]
                )
                return Summit(last, inside, axes, bends, is_level=True)
            point = released
        axes = better
    return Summit(point, inside, axes, bends, is_level=False)


def is_smooth(surface: Surface, summit: Summit) -> bool:
    """Whether the curvature is the same over half the distance, as it is not at a kink."""
    x, top = summit.point.x, summit.point.value
    for axis, bend in zip(summit.axes.T, summit.bends, strict=True):
        half = 4 * (2 * top - surface.at(x + axis / 2).value - surface.at(x - axis / 2).value)
        if not abs(half - bend) <= _SMOOTH * abs(bend) + _FLATTEST:
            return False
    return True


def _onto_bounds(surface: Surface, point: Point, free: Mask) -> Point:
    """Each parameter goes to its nearer bound, if the likelihood there is as high."""
    room = surface.room(point.x)
    for i in np.flatnonzero(free & np.isfinite(room) & (room > 0)).tolist():
        bound = surface.low[i] if point.x[i] - surface.low[i] == room[i] else surface.high[i]
        # A tenth of the way shows cheaply whether the rest is worth trying.
        tenth = np.where(np.arange(room.size) == i, point.x + (bound - point.x) / 10, point.x)
        if surface.exceeds(tenth, point.value - GAIN):
            there = surface.moved(point, i, bound)
            point = there if there.value > point.value - GAIN else point
    return point


def _off_bounds(surface: Surface, point: Point, bounded: Mask) -> Point:
    for i in np.flatnonzero(bounded).tolist():
        step = noticeable_step(surface, point, i).x[i] - point.x[i]
        tried = (surface.moved(point, i, point.x[i] + step / 10**k) for k in range(5))
        if (best := highest(list(tried))).value > point.value + 2 * GAIN:
            return best
    return point


def _first_axes(surface: Surface, point: Point, inside: Mask) -> Floats:
    axes = np.diag(_LONGEST * surface.size(point.x))[:, inside]
    for axis in axes.T:
        for _ in range(12):
            bend = abs(
                2 * point.value
                - surface.at(point.x + axis).value
                - surface.at(point.x - axis).value
            )
            if bend < 4 * _BEND:
                break
            axis *= max(math.sqrt(_BEND / bend), 1e-2)
    return axes


@np.errstate(all="ignore")
def _shortened(surface: Surface, point: Point, axes: Floats) -> Floats:
    # Very near a bound, a share of the distance from it would leave only rounding.
    least = np.minimum(surface.room(point.x) / 2, _SHORTEST * np.abs(point.x))
    longest = np.maximum(_LONGEST * surface.size(point.x), least)
    shares = np.nan_to_num(np.abs(axes) / longest[:, None])
    return axes / shares.max(axis=0, initial=1)


@np.errstate(all="ignore")
def _differences(surface: Surface, point: Point, axes: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives along the axes, by central differences."""

    def around(step: Floats) -> Floats:
        return np.array([surface.at(point.x + sign * step).value - point.value for sign in (1, -1)])

    up, down = np.reshape([around(axis) for axis in axes.T], (-1, 2)).T
    curvature = np.diag(own := up + down)
    for i, j in itertools.combinations(range(own.size), 2):
        both = around(axes[:, i] + axes[:, j]).sum()
        curvature[i, j] = curvature[j, i] = (both - own[i] - own[j]) / 2
    return (up - down) / 2, curvature


def _sharpened(surface: Surface, point: Point, axes: Floats, slopes: Floats) -> Floats:
    """Differences over half the distance take the third derivative out of the slopes."""
    halves = [surface.at(point.x + a / 2).value - surface.at(point.x - a / 2).value for a in axes.T]
    return (4 * np.array(halves) - slopes) / 3


def _along(surface: Surface, point: Point, step: Floats) -> Point:
    """A higher point along the step, or else the same one."""
    step = step / max(
        float((np.abs(step) / np.maximum(surface.size(point.x), 1e-300)).max()) / 3, 1
    )
    tried = (surface.at(point.x + step / 3**k) for k in range(12))
    return next((moved for moved in tried if moved.value > point.value), point)
