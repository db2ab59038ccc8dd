"""The maximum of a likelihood, verified, and what the data leave open there."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inference import newton, search
from eigenstep.inference.newton import GAIN, Summit
from eigenstep.inference.start import first_point
from eigenstep.inference.surface import Logarithmic, Mask, Point, Surface, highest
from eigenstep.inputs import Floats

_SAME = 2e-7  # two log-likelihoods this close are as high as each other
_ROUGHNESS = 1e-9  # the most by which a rough likelihood may be off
_RESTARTS = 40
_FEW_ROUNDS = 3  # of Newton's method; if it needs more, it is following a curved ridge
_RAYS = ((1 / 2, 1 / 5, 1 / 30), (2, 5))  # factors on a parameter, where other hills are looked for
_VALLEY = 0.01  # the least depth of one between two hills
_NEAR = 1.0  # a coarse value this close to the top is computed again
_CLIMBS = 3  # of other hills
_VAGUE = 2.0  # a standard error of this many times a parameter's size calls for a closer look
_ENTANGLED = 300.0  # and so does one that the others inflate this much
_ASIDE = 0.25  # the share by which such a parameter is moved, to see if the others make up for it
_FOLLOWS = 1e-3  # the share by which one of those must move, to count


@dataclass(frozen=True)
class Maximum:
    point: Point
    covariance: Floats  # NaN for a parameter that has a reason
    reasons: Mapping[str, str]  # why a parameter has no standard error
    rival: Point | None = None  # the top of the next highest hill, if one was seen


def climb(surface: Surface, point: Point, free: Mask) -> Summit:
    """A local maximum in the `free` parameters. One that is not level has survived the simplex."""
    for _ in range(_RESTARTS):
        before = point.value
        point = search.quasi_newton(surface, point, free) if free.any() else point
        if (summit := newton.polish(surface, point, free)).is_level:
            return summit
        point = summit.point
        if point.value < before + 1:
            point = search.simplex(surface, point, free)
        if point.value < before + GAIN:
            return summit
    raise _unverified(surface, point)


def held_at(surface: Surface, point: Point, free: Mask, index: int, value: float) -> Point:
    """The profile: the highest point with one parameter held at a value."""
    if (start := surface.moved(point, index, value)).value == -math.inf:
        return start
    return _from_nearby(surface, start, free & (np.arange(free.size) != index)).point


def _from_nearby(surface: Surface, point: Point, free: Mask) -> Summit:
    summit = newton.polish(surface, point, free)
    return summit if summit.is_level else climb(surface, summit.point, free)


def _first_summit(surface: Surface, free: Mask) -> Summit:
    """Most of the way is climbed on the coarse likelihood, if there is one."""
    with surface.coarsely():
        point, is_coarse = first_point(surface), surface.is_coarse and surface.rough
        point = search.in_logarithms(surface, point) if is_coarse else point
    if is_coarse and (point := surface.at(point.x)).value > -math.inf:
        if (summit := newton.polish(surface, point, free, _FEW_ROUNDS)).is_level:
            return summit
        if surface.is_positive((point := summit.point).x):
            logs = Logarithmic(surface, point.x)
            point = logs.back(newton.polish(logs, logs.at(logs.start), free).point.x)
        return _from_nearby(surface, point, free)
    return climb(surface, first_point(surface) if is_coarse else point, free)


def maximum(surface: Surface) -> Maximum:
    free = np.ones(surface.start.size, dtype=bool)
    point = (summit := _first_summit(surface, free)).point
    for turn in range(_RESTARTS):
        summit = climb(surface, point, free) if turn else summit
        if surface.rough and not surface.is_exact(summit.point, _ROUGHNESS):
            surface.rough = False
            point = surface.at(summit.point.x)
            continue
        if _rescaled(surface, point := summit.point):
            continue
        rival = _rival(surface, point)
        if rival and rival.value > point.value + _SAME:
            point = rival
            continue
        if isinstance(found := _examined(surface, summit), Maximum):
            return replace(found, rival=rival)
        point = found
    raise _unverified(surface, point)


def _rescaled(surface: Surface, point: Point) -> bool:
    """Whether a parameter near 0 was taken to be far smaller than the likelihood can notice."""
    before = surface.units.copy()
    for i in np.flatnonzero(surface.signed & (surface.room(point.x) > 0)).tolist():
        if (reach := search.reach(surface, point, i)) > 3 * max(before[i], abs(point.x[i])):
            surface.units[i] = reach
    return not np.array_equal(before, surface.units)


def _rival(surface: Surface, point: Point) -> Point | None:
    """A higher point on a few rays from this one, or else the top of a hill that they cross."""
    count, slopes = point.x.size, list[Point]()
    masks = np.unique(np.vstack([np.eye(count), np.ones(count)]), axis=0)
    for mask, factors in itertools.product(masks * (surface.room(point.x) > 0), _RAYS):
        with surface.coarsely():
            ray = [surface.at(search.scaled(surface, point.x, factor**mask)) for factor in factors]
        ray = [surface.at(x.x) if x.value > point.value - _NEAR else x for x in ray]
        if (best := highest(ray)).value > point.value + _SAME:
            return best
        slopes += [far for near, far in itertools.pairwise(ray) if far.value > near.value + _VALLEY]
    tops = []
    for slope in sorted(slopes, key=lambda slope: -slope.value)[:_CLIMBS]:
        with surface.coarsely():
            top = search.quasi_newton(surface, surface.at(slope.x), np.ones(count, dtype=bool))
        top = surface.at(top.x)
        between = (surface.at(point.x + share * (top.x - point.x)) for share in (0.1, 0.5, 0.9))
        if top.value > point.value + _SAME or any(p.value < top.value - _VALLEY for p in between):
            tops.append(top)
    return highest(tops) if tops else None


def _examined(surface: Surface, summit: Summit) -> Maximum | Point:
    """Moves each doubtful parameter aside, and refits the rest. That may find a higher point."""
    point, names, reasons = summit.point, surface.names, dict[str, str]()
    free, looked_at = np.ones(len(names), dtype=bool), np.zeros(len(names), dtype=bool)
    while (doubtful := _doubtful(surface, summit) & free & ~looked_at).any():
        looked_at[i := int(np.argmax(doubtful))] = True
        aside = highest([held_at(surface, point, free, i, x) for x in _aside(surface, point, i)])
        if aside.value > point.value + _SAME / 4:
            return _onwards(surface, point, aside, i)
        if aside.value > point.value - _SAME:
            moves = np.abs(aside.x - point.x) > _FOLLOWS * np.abs(aside.x)
            tied = [name for name, move in zip(names, moves, strict=True) if move]
            if len(tied) < 2:
                ways = [search.off_plateau(surface, point, i, out) for out in (False, True)]
                if (back := highest(ways)).value > point.value + _SAME:
                    return back
                point = _drawn_back(surface, point, i)
            reasons |= dict.fromkeys(tied or [names[i]], _undetermined(surface, point, i, tied))
            free[i] = False
            summit = newton.polish(surface, point, free)
        elif not summit.inside[i]:
            reasons.setdefault(names[i], f"{names[i]} is at its bound, {point.x[i]:g}.")
    if not (
        summit.is_level and summit.bends.min(initial=1) > 0 and newton.is_smooth(surface, summit)
    ):
        if (higher := search.simplex(surface, point, free)).value > point.value + _SAME:
            return higher
        surface.check_reach(point.x, "the maximum")
        kink = "The likelihood has a kink, an edge or a flat top, so it gives no standard errors."
        reasons = dict.fromkeys(names, kink) | reasons
    covariance = np.full((len(names),) * 2, np.nan)
    if (sound := np.array([name not in reasons for name in names])).any():
        covariance[np.ix_(sound, sound)] = summit.covariance[np.ix_(sound, sound)]
    return Maximum(point, covariance, reasons)


def _doubtful(surface: Surface, summit: Summit) -> Mask:
    if not summit.is_level:
        return np.ones(summit.inside.size, dtype=bool)
    inside, covariance = summit.inside, summit.covariance[np.ix_(summit.inside, summit.inside)]
    errors, doubtful = np.sqrt(covariance.diagonal()), ~inside
    inflation = np.linalg.pinv(covariance / np.outer(errors, errors), 0, hermitian=True).diagonal()
    vague = errors > _VAGUE * surface.size(summit.point.x)[inside]
    doubtful[inside] = vague | (np.abs(inflation) > _ENTANGLED**2)
    return doubtful


def _aside(surface: Surface, point: Point, i: int) -> list[float]:
    x, size = point.x[i], surface.size(point.x)[i]
    if not size:
        return [search.noticeable_step(surface, point, i).x[i]]
    # Close to a bound, a share of the distance from it would be too small to notice.
    step = _ASIDE * size
    inwards = 1 if x - surface.low[i] < surface.high[i] - x else -1
    if abs(surface.moved(point, i, x - inwards * step).value - point.value) < 10 * _SAME:
        return [search.noticeable_step(surface, point, i).x[i]]
    return [x + step, x - step]


def _onwards(surface: Surface, point: Point, aside: Point, i: int) -> Point:
    """In ever longer strides for as long as the profile rises, as it may without end."""
    free = np.ones(point.x.size, dtype=bool)
    for _ in range(_RESTARTS):
        further = held_at(surface, aside, free, i, aside.x[i] + 8 * (aside.x[i] - point.x[i]))
        if not further.value > aside.value + GAIN:
            break
        point, aside = aside, further
    return aside


def _drawn_back(surface: Surface, point: Point, i: int) -> Point:
    """A parameter that no longer matters goes towards its start, while that costs nothing."""
    start, least = surface.start[i], point.value - GAIN
    if (back := surface.moved(point, i, start)).value > least:
        return back
    while (back := surface.moved(point, i, start + (point.x[i] - start) / 4)).value > least:
        point = back
    return point


def _undetermined(surface: Surface, point: Point, i: int, tied: list[str]) -> str:
    name = surface.names[i]
    if len(tied) > 1:
        return (
            f"The data cannot tell {', '.join(tied[:-1])} and {tied[-1]} apart: other values fit as"
            " well as these. Fix one of them."
        )
    if (
        surface.room(point.x)[i] > 0
        and surface.moved(point, i, surface.start[i]).value < point.value - _SAME
    ):
        side = "larger" if point.x[i] > surface.start[i] else "smaller"
        return f"The data do not determine {name}: any {side} value fits as well as this one."
    return f"The data do not determine {name}: other values fit as well as this one."


def _unverified(surface: Surface, point: Point) -> AccuracyError:
    return AccuracyError(
        f"no maximum could be verified: the log-likelihood is still rising at {point.value:.6f},"
        f" with {surface.described(point.x)}. Give bounds, or free fewer parameters."
    )
