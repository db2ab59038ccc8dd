"""From a poor start to near a maximum, by SciPy's optimisers. Nothing here is taken on trust."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from eigenstep.inference.surface import Logarithmic, Mask, Point, Surface, highest
from eigenstep.inputs import Floats
from eigenstep.lazy import optimize

_FACTOR = 5.0  # between the values tried, in the search for a possible start
_NEAR_POWERS, _FAR_POWERS = 4, 12  # of that factor: for several parameters at once, and for one
_RANDOM_STARTS = 300
_DECADES = 24  # over which a plateau is followed
_BARRIER = 50.0  # stands for the logarithm of the cost of an impossible point
_STEP = 1e-7  # of a forward difference, in the optimiser's coordinates
_FLAT = 1e-6  # of the gradient there; Newton's method takes over
_LEVEL, _COARSE = 1e-5, 1e-4  # gains of the log-likelihood after which it does so too
_STRIDE = 2.0  # in the logarithm of a parameter
_NOTICEABLE = 0.01  # a change of the log-likelihood


def scaled(surface: Surface, x: Floats, factors: Floats) -> Floats:
    """Each parameter this many times as far from its lower bound, or else from its upper or 0."""
    origin = np.where(np.isfinite(surface.low), surface.low, np.nan_to_num(surface.high, posinf=0))
    origin = np.where(surface.signed, 0, origin)
    distance = np.where(x != origin, x - origin, np.where(origin < surface.high, 1, -1))
    return np.where(factors == 1, x, origin + distance * factors)


def possible_start(surface: Surface, x: Floats, free: Mask) -> Point | None:
    """`x` if it has a likelihood, and otherwise a point near it that has one."""
    if (start := surface.at(x)).value > -math.inf:
        return start
    for candidates in (_few_and_far if surface.limit_beside(start.x) else _ever_farther)(x.size):
        points = [
            surface.at(scaled(surface, x, _FACTOR ** (powers * free))) for powers in candidates
        ]
        if (best := highest(points)).value > -math.inf:
            return best
    return None


def _ever_farther(count: int) -> Iterator[Floats]:
    """Powers of the factor. Smaller rates come first, as they cost less."""
    for power, sign in itertools.product(range(1, _NEAR_POWERS + 1), (-1, 1)):
        yield sign * power * np.vstack([np.eye(count), np.ones(count)])
    for power, sign in itertools.product(range(_NEAR_POWERS + 2, _FAR_POWERS + 1, 2), (-1, 1)):
        yield sign * power * np.eye(count)
    random = np.random.default_rng(0).uniform(-_NEAR_POWERS, _NEAR_POWERS, (_RANDOM_STARTS, count))
    yield from random[:, None]


def _few_and_far(count: int) -> Iterator[Floats]:
    """The same, from a point past a limit of work, where each try may spend all that is allowed."""
    every, each = np.ones((1, count)), np.eye(count)
    near, far = (np.vstack([every, each]) * -power for power in (_NEAR_POWERS, _FAR_POWERS))
    yield from np.vstack([-every, near, far, _NEAR_POWERS * each])[:, None]


def noticeable_step(surface: Surface, point: Point, index: int) -> Point:
    """From a bound inwards, by the first power of ten that the likelihood notices."""
    x, span = point.x[index], (surface.high - surface.low)[index]
    inwards = 1 if x - surface.low[index] < surface.high[index] - x else -1
    step = min(abs(surface.start[index] - x) or 1e-3, span / 2)

    def by(step: float) -> Point:
        return surface.moved(point, index, x + inwards * step)

    for _ in range(24):
        if abs(by(step).value - point.value) > _NOTICEABLE or 10 * step > span:
            break
        step *= 10
    for _ in range(24):
        if not abs(by(step / 10).value - point.value) > _NOTICEABLE:
            break
        step /= 10
    return by(step)


def reach(surface: Surface, point: Point, index: int) -> float:
    """How far a parameter has to move for the likelihood to notice; 0 if it never does."""
    there = noticeable_step(surface, point, index)
    return abs(there.x[index] - point.x[index]) * (abs(there.value - point.value) > _NOTICEABLE)


def off_plateau(surface: Surface, point: Point, index: int, outwards: bool) -> Point:
    """The highest point as one parameter grows or shrinks by decades, until the likelihood falls.

    One that is far out on a plateau has no slope to show that it should return.
    """
    best, factors = point, np.ones(point.x.size)
    factors[index] = 10 if outwards else 0.1
    for _ in range(_DECADES):
        best = highest([best, point := surface.at(scaled(surface, point.x, factors))])
        if point.value < best.value - _NOTICEABLE or not surface.room(point.x)[index]:
            break
    return best


def _unbounded(
    surface: Surface, point: Point, free: Mask
) -> tuple[Floats, Callable[[Floats], Point]]:
    """Coordinates without bounds and of size about 1: the start, and the way back.

    A parameter is a square there, or a squared sine, so its bound is an ordinary point.
    """
    x = point.x.copy()
    for index in np.flatnonzero(free & (surface.room(x) == 0)):
        x[index] = noticeable_step(surface, point, int(index)).x[index]
    low, high, room = surface.low[free], surface.high[free], surface.room(x)[free]
    size = np.where(np.isfinite(room), room, surface.size(x)[free])
    below, above = np.isfinite(low), np.isfinite(high)
    with np.errstate(all="ignore"):
        angle = np.arcsin(np.sqrt((x[free] - low) / (high - low)))
    angle_size = np.minimum(angle, np.pi / 2 - angle)

    def back(u: Floats) -> Point:
        y = point.x.copy()
        with np.errstate(all="ignore"):
            between = low + (high - low) * np.sin(angle + angle_size * (u - 1)) ** 2
            choices = [between, low + size * u * u, high - size * u * u]
            y[free] = np.select([below & above, below, above], choices, x[free] + size * (u - 1))
        return surface.at(y)

    return np.ones(low.size), back


def quasi_newton(surface: Surface, point: Point, free: Mask) -> Point:
    """On log(1 - the log-likelihood), which is tame even far from the maximum."""
    start, back = _unbounded(surface, point, free)

    def cost(u: Floats) -> float:
        return min(math.log1p(-back(u).value), _BARRIER + float(np.abs(u - 1).max()))

    options, watch = {"eps": _STEP, "gtol": _FLAT}, _until_level(back, _LEVEL)
    with np.errstate(all="ignore"):
        found = optimize.minimize(cost, start, method="BFGS", callback=watch, options=options)
    return highest([point, back(found.x)])


def in_logarithms(surface: Surface, point: Point) -> Point:
    """Towards the top, within a factor of the last point at a time. All parameters move.

    A ridge such as that of abundance times detection is straight in logarithms. Short strides also
    keep away from values at which the likelihood takes long.
    """
    if not surface.is_positive(point.x):
        return quasi_newton(surface, point, np.ones(point.x.size, dtype=bool))
    for _ in range(_DECADES):
        logs = Logarithmic(surface, point.x)
        end = _within_a_stride(logs)
        before, point = point, highest([point, logs.back(end)])
        if point.value < before.value + _COARSE or np.abs(end).max() < _STRIDE:
            break
    return point


@np.errstate(all="ignore")
def _within_a_stride(logs: Logarithmic) -> Floats:
    barrier = math.log1p(-logs.at(logs.start).value) + 1
    found = optimize.minimize(
        lambda u: min(math.log1p(-logs.at(u).value), barrier),
        logs.start,
        method="L-BFGS-B",
        bounds=np.clip([logs.low, logs.high], -_STRIDE, _STRIDE).T,
        callback=_until_level(logs.at, _COARSE),
        options={"eps": _STEP, "gtol": _FLAT, "ftol": 0},
    )
    return np.asarray(found.x)


def _until_level(back: Callable[[Floats], Point], gain: float) -> Callable[[Floats], None]:
    """Stops an optimiser once two steps gain less than this. Rounding makes later ones slow."""
    values = [-math.inf, -math.inf]

    def watch(u: Floats) -> None:
        values.append(back(u).value)
        if values[-1] < values[-3] + gain:
            raise StopIteration

    return watch


def simplex(surface: Surface, point: Point, free: Mask) -> Point:
    """Slow, but it needs no smoothness."""
    start, back = _unbounded(surface, point, free)
    options = {
        "xatol": 1e-9,
        "fatol": 1e-10,
        "maxfev": 400 * start.size,
        "adaptive": start.size > 2,
    }
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda u: -back(u).value, start, method="Nelder-Mead", options=options
        )
    return highest([point, back(found.x)])
