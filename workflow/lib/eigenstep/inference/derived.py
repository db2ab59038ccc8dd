"""The profile-likelihood interval of a function of the parameters.

Its ends are the least and the greatest value of the function on the likelihood region. SLSQP looks
for each, from the best of the points that the parameters' own profiles have found in the region.
If a known point still lies uphill of the result, there is a peak or a pole on the way to it.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.maximum import Maximum
from eigenstep.inference.profiles import Profile, deviations
from eigenstep.inference.region import axes_of, on_contour, undetermined
from eigenstep.inference.surface import Surface
from eigenstep.inputs import Floats, shown, suggestion
from eigenstep.lazy import optimize
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import constant, variables

_STEP = 1e-3  # of a difference, in standard errors given the other parameters
_BESIDE = 10  # such steps from a pole; so one that would spoil a difference is seen
_ROUNDS, _ITERATIONS = 12, 25
_SETTLED = 1e-5  # a gain below this share of the value, or of the way from the estimate, ends it
_OUTSIDE = 1e-4  # of the log-likelihood: how far past the contour a point may lie
_STRIDE = 4.0  # standard errors, in one round
_DECADES = 100.0  # a function that varies by more than this factor is optimised in its logarithm
_AHEAD = 0.02  # standard errors uphill, at which no point of the region may lie
_GROWING = 1e-2  # the share by which a function must still grow far out on an open profile


def formula_of(text: str, model: Any, key: str) -> Callable[[Any], float]:
    """A formula in the constant parameters, as a function of the model."""
    formula, known = parse(text, key), model.parameters
    unknown = [name for name in formula.names if name not in (*known, "pi")]
    if unknown or variables(formula.given(known)):
        name = (
            unknown or [x for x in formula.names if not isinstance(known.get(x), float)] or "n"
        )[0]
        constants = ", ".join(x for x, value in known.items() if isinstance(value, float))
        raise InputError(
            f"{key}: {shown(text)} uses {name!r}, which is not a constant parameter."
            f"{suggestion(name, known) if unknown else ''} Use numbers and: {constants}."
        )
    return lambda model: constant(formula.given(model.parameters))


class Derived:
    def __init__(
        self, surface: Surface, found: Maximum, profiles: Sequence[Profile], f: Callable[[Any], Any]
    ) -> None:
        """`f` takes the model."""
        self._surface, self._found, self._profiles, self._f = surface, found, profiles, f
        self._known: dict[bytes, float] = {}
        x = found.point.x
        sizes = [surface.size(x)[i] / 4 for i in range(x.size)]
        others = [np.eye(x.size)[i] * sizes[i] for i in undetermined(surface, found)]
        for i in np.flatnonzero(surface.room(x) == 0).tolist():
            ends = [point.x - x for point in profiles[i].within(0.95)]
            others.append(max(ends, key=lambda end: abs(end[i])) / 2)
        self._axes = np.vstack([axes_of(found), *others])
        self._steps = _STEP / np.linalg.norm(np.linalg.pinv(self._axes, 0), axis=1).clip(1e-300)
        self.estimate = self._limit(x)

    @np.errstate(all="ignore")
    def interval(self, level: float) -> tuple[float, float]:
        return -self._end(-1, level), self._end(1, level)

    def _value(self, x: Floats) -> float:
        if (key := x.tobytes()) not in self._known:
            try:
                with np.errstate(all="ignore"):
                    given = self._f(self._surface.process(x))
            except (ZeroDivisionError, OverflowError):
                given = math.nan
            except (AccuracyError, InputError) as error:
                raise type(error)(
                    f"derived: the data allow {self._surface.described(x)}, and there the function"
                    f" fails: {error}"
                ) from None
            if np.size(given) != 1 or np.asarray(given).dtype.kind not in "biuf":
                raise InputError(f"derived: the function gave {shown(given)}. Return one number.")
            self._known[key] = float(np.asarray(given).item())
        return self._known[key]

    def _limit(self, x: Floats) -> float:
        """At a bound, where the function may divide by 0, it is the limit from inside."""
        x = np.clip(x, self._surface.low, self._surface.high)
        if math.isnan(value := self._value(x)):
            inwards = self._steps * (1.0 * (x == self._surface.low) - (x == self._surface.high))
            near, value = (self._value(x + share * inwards) for share in (1e-4, 1e-9))
            if abs(value) > (1 + _GROWING) * abs(near):
                return math.copysign(math.inf, value)
        if math.isnan(value):
            raise InputError(
                f"derived: the data allow {self._surface.described(x)}, and there the function has"
                " no value. Write it so that it has one, as by max(0, ...)."
            )
        return value

    def _slopes(self, function: Callable[[Floats], float], x: Floats) -> Floats:
        """Along the axes. Beside a bound the differences are one-sided."""
        low, high, slopes = self._surface.low, self._surface.high, np.zeros(x.size)
        for i, step in enumerate(np.diag(self._steps)):
            down, up = (np.clip(np.clip(x, low, high) + way * step, low, high) for way in (-1, 1))
            slopes[i] = (function(up) - function(down)) / max(up[i] - down[i], 1e-300)
        return self._axes @ np.nan_to_num(slopes)

    def _end(self, sign: int, level: float) -> float:
        """The greatest value of the function times the sign."""
        surface, top, radius = self._surface, self._found.point, deviations(level)

        def f(x: Floats) -> float:
            return sign * self._limit(x)

        paths = [[point.x for point in each.within(level)] for each in self._profiles]
        known = [top.x, *(x for path in paths for x in (path[0], path[-1]))]
        slopes, least = self._slopes(f, top.x), top.value - radius**2 / 2
        if 0 < (error := float(np.linalg.norm(slopes))) < math.inf:
            ways = [slopes / error]
        else:  # it is flat here, as a certain extinction is, but need not be so further out
            units = np.eye(len(slopes))
            pairs = itertools.product(itertools.combinations(units, 2), (1, -1))
            ways = [*units, *((a + side * b) / math.sqrt(2) for (a, b), side in pairs)]
        steps = (side * radius * way @ self._axes for way in ways for side in (1, -1))
        known += [on_contour(surface, top, step, radius - 0.01).x for step in steps]
        x, spread = max(known, key=f), np.ptp([0, *filter(math.isfinite, map(f, known))])
        if self._grows_without_end(f, paths, level):
            return math.inf
        for _ in range(_ROUNDS):
            if f(x) == math.inf or self._is_pole(f, x):
                return math.inf
            before = f(x)
            known += self._met(f, x, least, _spans_decades([f(each) for each in known]))
            known += self._on_the_way(f, max(known, key=f), known, least)
            gain = f(x := max(known, key=f)) - before
            if not gain > _SETTLED * min(abs(f(x)), f(x) - f(top.x)) and not self._is_pole(f, x):
                break
        else:
            if not gain < _SETTLED * spread:  # or else it is on its way to 0
                raise AccuracyError(
                    "derived: no end of the interval could be verified. The function is still"
                    f" changing at {sign * f(x):.6g}, with {surface.described(x)}. It may have no"
                    " limit."
                )
        surface.check_reach(x, "the interval")
        return f(x)

    def _is_pole(self, f: Callable[[Floats], float], x: Floats) -> bool:
        """Whether the value is far lower a tiny step away, on both sides."""
        sides = (max(f(x - step), f(x + step)) for step in np.diag(_BESIDE * self._steps))
        return f(x) > 0 and any(side < 0.75 * f(x) for side in sides)

    def _on_the_way(
        self, f: Callable[[Floats], float], x: Floats, known: list[Floats], least: float
    ) -> list[Floats]:
        """The peak between the best point and the known one that is most uphill, if any is."""
        slopes = self._slopes(f, x)
        uphill = np.linalg.pinv(self._axes, 0) @ (slopes / np.linalg.norm(slopes))
        way = max((each - x for each in known), key=lambda way: np.nan_to_num(way @ uphill))
        if not (way @ uphill > _AHEAD and math.isfinite(f(x))):
            return []
        low, high = 0.0, 1.0
        best = next((s for s in 0.5 ** np.arange(1, 20) if f(x + s * way) > f(x)), None)
        if best is None:
            return []
        while high - low > 1e-9:  # it halves the longer side of the best point, so needs no slope
            tried = (best + (low if best - low > high - best else high)) / 2
            if f(x + tried * way) > f(x + best * way):
                best, tried = tried, best
            low, high = (tried, high) if tried < best else (low, tried)
        return [x + best * way] * (self._surface.at(x + best * way).value >= least - _OUTSIDE)

    def _grows_without_end(
        self, f: Callable[[Floats], float], paths: list[list[Floats]], level: float
    ) -> bool:
        """Whether the function still rises undiminished at the last points of an open profile."""
        for profile, path in zip(self._profiles, paths, strict=True):
            interval = profile.interval(level)
            for end, way in ((interval.low, path[::-1]), (interval.high, path)):
                if math.isinf(end) and len(way) > 2:
                    last, before = f(way[-1]) - f(way[-2]), f(way[-2]) - f(way[-3])
                    if last > max(_GROWING * abs(f(way[-1])), 0.9 * before):
                        return True
        return False

    def _met(
        self, given: Callable[[Floats], float], start: Floats, least: float, in_logarithms: bool
    ) -> list[Floats]:
        """The points of the region that one run of SLSQP meets."""
        surface, axes, met = self._surface, self._axes, list[Floats]()
        side = math.copysign(1, given(start))

        def f(x: Floats) -> float:
            return side * math.log(max(side * given(x), 1e-300)) if in_logarithms else given(x)

        if not 0 < (scale := float(np.linalg.norm(self._slopes(f, start)))) < math.inf:
            return []

        def height(x: Floats) -> float:
            return max(surface.at(x).value - least, -1e3)

        def cost(z: Floats) -> float:
            point = surface.at(start + z @ axes)
            if point.value < least - _STRIDE:  # where the function need not have a value
                return 0.0
            if point.value >= least - _OUTSIDE:
                met.append(point.x)
            return float(np.clip((f(start) - f(point.x)) / scale, -1e6, 1e6))

        def slopes(z: Floats) -> Floats:
            return np.clip(-self._slopes(f, start + z @ axes) / scale, -1e6, 1e6)

        region = {
            "type": "ineq",
            "fun": lambda z: height(start + z @ axes),
            "jac": lambda z: self._slopes(height, start + z @ axes),
        }
        sizes = np.abs(axes).max(axis=0).clip(1e-300)
        ends = (surface.low - start) / sizes, (surface.high - start) / sizes
        with np.errstate(all="ignore"):
            optimize.minimize(
                cost,
                np.zeros(len(axes)),
                jac=slopes,
                method="SLSQP",
                bounds=[(-_STRIDE, _STRIDE)] * len(axes),
                constraints=[region, optimize.LinearConstraint((axes / sizes).T, *ends)][
                    : 1 + np.isfinite(ends).any()
                ],
                options={"maxiter": _ITERATIONS, "ftol": 1e-7},
            )
        return met


def _spans_decades(values: list[float]) -> bool:
    sizes = np.abs(values)
    return bool((min(values) >= 0 or max(values) <= 0) and sizes.max() > _DECADES * sizes.min())
