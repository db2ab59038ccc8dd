"""Intervals from the profile likelihood: the values at which it falls by half a χ² quantile."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference import search
from eigenstep.inference.maximum import Maximum, held_at
from eigenstep.inference.surface import Point, Surface
from eigenstep.inputs import Floats
from eigenstep.lazy import optimize, special

_HIGHER = 1e-6  # than the maximum; a profile that rises so far shows that it was only a local one
_FARTHEST = 1e9  # times the first step; an interval that has not ended by then is open
_PLATEAU = 1e-4  # of the fall still to go; so is one that gains less over each of a few strides
_STRIDE, _FLAT_STRIDES = 3.0, 2
_SCOUTS = (100, 1e4)  # times the distance, at which a plateau must still hold
_NEAR_BOUND = 0.8  # of the way to a bound, after which the strides divide what is left
_SHRINKS = (2, 3, 10, 30, 100, 1e3, 1e3, 1e3)
_CLIFF = 1e3  # stands for the root of an infinite fall
_DIGITS = 1e-6  # of an end, relative


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    reason: str  # which ends are open; empty if none is


class Profile:
    """Of one parameter. Each new point starts from those found before."""

    def __init__(self, surface: Surface, found: Maximum, index: int) -> None:
        self._surface, self._found, self._index = surface, found, index
        self._points = {float(found.point.x[index]): found.point}

    def fall(self, value: float) -> float:
        """Of the log-likelihood, from its maximum."""
        if value not in self._points:
            self._points[value] = self._refitted(value)
        point = self._points[value]
        if (fall := self._found.point.value - point.value) < -_HIGHER:
            raise AccuracyError(
                f"the maximum was only a local one: the log-likelihood is {-fall:.3g} higher at"
                f" {self._surface.described(point.x)}. Fit again, from those values."
            )
        return max(fall, 0)

    def _refitted(self, value: float) -> Point:
        surface, i = self._surface, self._index
        possible = [point for point in self._points.values() if point.value > -math.inf]
        near, *others = sorted(possible, key=lambda point: abs(point.x[i] - value))
        covariance = self._found.covariance
        chord = others[0].x - near.x if others else np.nan_to_num(covariance[i])
        guess = near.x + chord * ((value - near.x[i]) / chord[i] if chord[i] else 0)
        guesses = [guess, near.x]
        if others and (near.x * others[0].x > 0).all() and value * near.x[i] > 0:
            # A ridge such as that of a product is straight in logarithms.
            ratios = others[0].x / near.x
            with np.errstate(all="ignore"):
                curved = near.x * ratios ** (np.log(value / near.x[i]) / np.log(ratios[i]))
            guesses += [curved] * bool(
                np.isfinite(curved).all() and abs(np.log(value / near.x[i])) > 1
            )
        starts = [surface.moved(Point(x, 0), i, value) for x in guesses]
        start = max(starts, key=lambda point: point.value)
        if start.value == -math.inf:  # the other parameters may have to give way
            start = search.possible_start(surface, start.x, np.arange(start.x.size) != i) or start
        free = np.ones(start.x.size, dtype=bool)
        point = held_at(surface, start, free, i, value)
        # A parameter that does not matter at the maximum may matter here.
        for j, name in enumerate(surface.names):
            if j != i and name in self._found.reasons and surface.room(point.x)[j] > 0:
                has_shrunk = abs(point.x[j]) < abs(surface.start[j]) / 100
                back = search.off_plateau(surface, point, j, outwards=has_shrunk)
                if back.value > point.value + _HIGHER:
                    point = held_at(surface, back, free, i, value)
        return point

    def interval(self, level: float) -> Interval:
        (low, below), (high, above) = (self._checked_end(sign, level) for sign in (-1, 1))
        name = self._surface.names[self._index]
        ends = {"lower": (low, below), "upper": (high, above)}
        reasons = [
            f"The interval of {name} is open at its {side} end: "
            + (
                f"it reaches the bound, {end:g}."
                if math.isfinite(end)
                else "the data give no limit."
            )
            for side, (end, is_open) in ends.items()
            if is_open
        ]
        return Interval(low, high, " ".join(reasons))

    def curve(self, interval: Interval, count: int) -> tuple[Floats, Floats]:
        """Values over the interval and a little beyond, and the log-likelihood at each.

        That is NaN where a `limit` kept it from being computed.
        """
        surface, i = self._surface, self._index
        centre, step = float(self._found.point.x[i]), self._first_step(0.95)
        low = centre - 1.3 * (centre - interval.low if math.isfinite(interval.low) else 4 * step)
        high = centre + 1.3 * (interval.high - centre if math.isfinite(interval.high) else 4 * step)
        ends = np.clip([low, high], surface.low[i], surface.high[i])
        values = np.unique([np.linspace(centre, end, count // 2 + 1) for end in ends])
        falls = {x: self.fall(x) for x in sorted(values.tolist(), key=lambda x: abs(x - centre))}
        known = [math.nan if self.limit(x) else falls[x] for x in values.tolist()]
        return values, self._found.point.value - np.array(known)

    def inner_end(self) -> Floats:
        """For a parameter at its bound: all the parameters at the other end of its 95% interval."""
        interval, centre = self.interval(0.95), self._found.point.x[self._index]
        if math.isinf(end := interval.high if interval.low == centre else interval.low):
            raise InputError(
                f"uncertainty: {interval.reason} Fix the parameter, or give it bounds."
            )
        return self._nearest(end).x

    def within(self, level: float) -> list[Point]:
        """The points of the profile that the interval holds, from its lower end to its upper."""
        interval, least = self.interval(level), self._found.point.value - deviations(level) ** 2 / 2
        ends = (self._nearest(x) for x in (interval.low, interval.high) if math.isfinite(x))
        inside = [x for x in self._points.values() if x.value >= least]
        points = [x for x in inside if interval.low <= x.x[self._index] <= interval.high]
        return sorted([*points, *ends], key=lambda point: point.x[self._index])

    def limit(self, value: float) -> str | None:
        """Why there is no likelihood at a value that was tried, unless the data rule it out."""
        point = self._points[value]
        return self._surface.limit_beside(point.x) if point.value == -math.inf else None

    def _first_step(self, level: float) -> float:
        surface, point, i = self._surface, self._found.point, self._index
        if (variance := self._found.covariance[i, i]) > 0:
            return deviations(level) * math.sqrt(variance)
        return float(max(surface.size(point.x)[i] / 2, search.reach(surface, point, i)) or 1)

    def _checked_end(self, sign: int, level: float) -> tuple[float, bool]:
        """An end that rests on the rough likelihood is found again with the exact one."""
        surface, (end, is_open) = self._surface, self._end(sign, level)
        if is_open:
            return end, True
        point = self._nearest(end)
        surface.check_reach(point.x, f"the interval of {surface.names[self._index]}")
        if not surface.rough or surface.is_exact(point, _HIGHER):
            return end, False
        surface.rough = False
        self._points = {float(self._found.point.x[self._index]): self._found.point}
        return self._checked_end(sign, level)

    def _nearest(self, value: float) -> Point:
        possible = (point for point in self._points.values() if point.value > -math.inf)
        return min(possible, key=lambda point: abs(point.x[self._index] - value))

    def _end(self, sign: int, level: float) -> tuple[float, bool]:
        """Also whether it is open. The root of twice the fall is nearly a straight line."""
        surface, i = self._surface, self._index
        centre = float(self._found.point.x[i])
        bound = float((surface.high if sign > 0 else surface.low)[i])
        goal, first = deviations(level), self._first_step(level)

        def excess(value: float) -> float:
            return min(math.sqrt(2 * self.fall(value)), _CLIFF) - goal

        inner, distance, flat, level_until = centre, first, 0, 0.0
        while distance < min(abs(bound - centre) * _NEAR_BOUND, _FARTHEST * first):
            if excess(outer := centre + sign * distance) > 0:
                return _root(excess, inner, outer), False
            gain = excess(outer) - excess(inner)
            flat = flat + 1 if gain < _PLATEAU * -excess(outer) else 0
            if flat > _FLAT_STRIDES and math.isinf(bound) and distance >= level_until:
                level_until = self._level_until(sign, distance, goal)
                if math.isinf(level_until):
                    break
            nearly = excess(outer) > -goal / 4 and gain > -excess(outer)
            inner, distance = outer, distance * (1.5 if nearly else _STRIDE)
        if math.isinf(bound) or inner == bound:
            return bound, True
        # Where the bound makes the data impossible, a search for a way round would be long.
        if surface.moved(self._nearest(bound), i, bound).value > -math.inf and excess(bound) <= 0:
            return bound, True
        # The fall may begin at any number of decades from the bound, or only at the bound itself.
        for shrink in _SHRINKS:
            if excess(outer := bound + (inner - bound) / shrink) > 0:
                return _root(excess, inner, outer), False
            inner = outer
        return bound, True

    def _level_until(self, sign: int, distance: float, goal: float) -> float:
        """A plateau may end. This is a distance by which it has, or inf if none is seen."""
        for factor in _SCOUTS:
            value = float(self._found.point.x[self._index] + sign * distance * factor)
            if 2 * self.fall(value) > goal**2:
                del self._points[value]  # it was refitted from too far away to be relied on
                return distance * factor
        return math.inf


def _root(function: Callable[[float], float], a: float, b: float) -> float:
    tolerance = _DIGITS * min(abs(a - b), abs(a) or math.inf, abs(b) or math.inf)
    return float(optimize.brentq(function, a, b, xtol=max(tolerance, 1e-300)))


def deviations(level: float) -> float:
    return float(special.ndtri((1 + level) / 2))
