"""The profile-likelihood interval of a function of the parameters.

Its ends are the least and the greatest value of the function on the likelihood region. SLSQP looks
for each, from the best of the points that the parameters' own profiles have found in the region.
"""

import math
from collections.abc import Callable, Iterable, Sequence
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
_ROUNDS, _ITERATIONS = 12, 25
_SETTLED = 1e-5  # a gain below this share of the value, or of the way from the estimate, ends it
_OUTSIDE = 1e-4  # of the log-likelihood: how far past the contour a point may lie
_STRIDE = 4.0  # standard errors, in one round
_UNBOUNDED = 1e7  # times the estimate and its error; a value beyond it stands for infinity
_GROWING = 1e-2  # the share by which a function must still grow far out on an open profile


def formula_of(text: str, model: Any, key: str) -> Callable[[Any], float]:
    """A formula in the constant parameters, as a function of the model."""
    formula, known = parse(text, key), model.parameters
    unknown = [name for name in formula.names if name not in (*known, "pi")]
    if unknown or variables(formula.given(known)):
        name = (
            unknown or [x for x in formula.names if not isinstance(known.get(x), float)] or "n"
        )[0]
        raise InputError(
            f"{key}: {shown(text)} uses {name!r}, which is not a constant parameter."
            f"{suggestion(name, known) if unknown else ''} Use numbers and: {', '.join(known)}."
        )
    return lambda model: constant(formula.given(model.parameters))


class Derived:
    def __init__(
        self, surface: Surface, found: Maximum, profiles: Sequence[Profile], f: Callable[[Any], Any]
    ) -> None:
        """`f` takes the model."""
        self._surface, self._found, self._profiles, self._f = surface, found, profiles, f
        self._known: dict[bytes, float] = {}
        self.estimate = self._value(x := found.point.x)
        sizes = [surface.size(x)[i] / 4 for i in range(x.size)]
        others = [np.eye(x.size)[i] * sizes[i] for i in undetermined(surface, found)]
        for i in np.flatnonzero(surface.room(x) == 0).tolist():
            ends = [point.x - x for point in profiles[i].within(0.95)]
            others.append(max(ends, key=lambda end: abs(end[i])) / 2)
        self._axes = np.vstack([axes_of(found), *others])
        self._steps = _STEP / np.linalg.norm(np.linalg.pinv(self._axes, 0), axis=1).clip(1e-300)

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

    def _finite(self, x: Floats) -> float:
        """At a bound, where the function may divide by 0, it is taken just inside."""
        x = np.clip(x, self._surface.low, self._surface.high)
        if not math.isfinite(value := self._value(x)):
            inwards = 1.0 * (x == self._surface.low) - (x == self._surface.high)
            value = self._value(x + 1e-9 * self._steps * inwards)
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
            return sign * self._finite(x)

        paths = [[point.x for point in each.within(level)] for each in self._profiles]
        starts = [top.x, *(x for path in paths for x in (path[0], path[-1]))]
        slopes = self._slopes(f, top.x)
        if 0 < (error := float(np.linalg.norm(slopes))) < math.inf:
            step = slopes @ self._axes * radius / error
            starts.append(on_contour(surface, top, step, radius * 0.99).x)
        x = max(starts, key=f)
        # A pole at the estimate itself is at a bound, and the rest of the region gives the scale.
        ceiling = _UNBOUNDED * min(
            max(abs(f(top.x)), error) or math.inf, 1e3 * _typical(map(f, starts))
        )
        if self._grows_without_end(f, x, paths, level):
            return math.inf
        for _ in range(_ROUNDS):
            if f(x) > ceiling:
                return math.inf
            before, x = f(x), self._improved(f, x, top.value - radius**2 / 2)
            if not f(x) - before > _SETTLED * min(abs(f(x)), f(x) - f(top.x)):
                surface.check_reach(x, "the interval")
                return f(x)
        raise AccuracyError(
            f"derived: no end of the interval could be verified. The function is still changing at"
            f" {sign * f(x):.6g}, with {surface.described(x)}. It may have no limit."
        )

    def _grows_without_end(
        self, f: Callable[[Floats], float], x: Floats, paths: list[list[Floats]], level: float
    ) -> bool:
        """Whether the best point is the last of an open profile, with the function still rising."""
        for profile, path in zip(self._profiles, paths, strict=True):
            interval = profile.interval(level)
            for end, way in ((interval.low, path[::-1]), (interval.high, path)):
                if math.isinf(end) and len(way) > 2 and f(way[-1]) >= f(x):
                    last, before = f(way[-1]) - f(way[-2]), f(way[-2]) - f(way[-3])
                    if last > max(_GROWING * abs(f(x)), 0.9 * before):
                        return True
        return False

    def _improved(self, f: Callable[[Floats], float], start: Floats, least: float) -> Floats:
        """The best point in the region that one run of SLSQP meets."""
        surface, axes, best = self._surface, self._axes, [start]
        if not 0 < (scale := float(np.linalg.norm(self._slopes(f, start)))) < math.inf:
            return start

        def height(x: Floats) -> float:
            return max(surface.at(x).value - least, -1e3)

        def cost(z: Floats) -> float:
            point = surface.at(start + z @ axes)
            if point.value < least - _STRIDE:  # where the function need not have a value
                return 0.0
            if point.value >= least - _OUTSIDE:
                best.append(point.x)
            return (f(start) - f(point.x)) / scale

        def slopes(z: Floats) -> Floats:
            return -self._slopes(f, start + z @ axes) / scale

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
        return max(best, key=f)


def _typical(values: Iterable[float]) -> float:
    return min((abs(x) for x in values if x), default=math.inf)
