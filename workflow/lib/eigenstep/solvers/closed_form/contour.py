"""p_n from the generating function, where immigration is not proportional to the birth rate.

An immigrant who arrives at s leaves a geometric number of descendants, so with u = 1 - z

    log Φ(z) = i log G(z) - ∫ h(s) exp ρ(s) u/(1 + m(s) u) ds,    G = 1 - g u/(1 + m u),

where m(s) is Kendall's m from s on, and i is the initial state. All singular points lie on the
real axis, past 1 + 1/m. Cauchy's integral for p_n is taken in log z, from the saddle point along a
ray that leans towards them. The integrand is largest at the saddle and soon dies away, so a few
hundred points give p_n to a relative error, at any n.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.inputs import Floats
from eigenstep.lazy import optimize, special
from eigenstep.solvers.closed_form.arrivals import Arrivals
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.tolerances import EPSILON

Complexes = NDArray[Any]

# Leaning damps z^-n. Past about 1/3, lineages that hardly change would outgrow the saddle.
_RAY = 0.3 + 1j
_NODES, _WEIGHTS = legendre.leggauss(32)  # on each segment of the ray; the segments double
_END_OF_RAY = -42.0  # log of the integrand, against that at the saddle
_LOG_RANGE = 320.0  # of z at the saddle
_TERM_ROUNDINGS = 8  # of each term of the exponent
_BLOCK = 2**18  # terms at a time


@dataclass(frozen=True)
class Law:
    """The count at one time: the immigrants, and the lineages of `start` individuals."""

    arrivals: Arrivals
    start: int
    g: float
    m: float
    q: float

    @property
    def log_radius(self) -> float:
        """Of the circle within which the series of Φ converges."""
        m = self.m if self.start else self.arrivals.highest
        return math.log1p(1 / m) if m else math.inf

    @property
    def shift(self) -> int:
        """If most lineages are still one individual, the factor z^start is kept out of Φ."""
        return self.start if self.q + self.m < 0.5 else 0

    def log_ratio(self, base: float, y: Complexes, shift: int = 0) -> Complexes:
        """log of Φ(z)/z^shift at z = exp(y) over the same at exp(base), with no cancellation."""
        z0, u0, z, u = math.exp(base), -math.expm1(base), np.exp(y), -special.expm1(y)
        dz = z0 * special.expm1(y - base) if z0 else z
        found = self.arrivals
        count = found.rise.size
        total = np.zeros(y.shape, dtype=y.dtype)
        w, m = found.w[count:], found.low[count:]
        for rows in np.array_split(np.arange(y.size), 1 + y.size * found.w.size // _BLOCK):
            column = u[rows, None]
            total[rows] = 1 / (1 + m * column) @ (w / (1 + m * u0)) * dz[rows]
            if count:
                low, rise = found.low[:count], found.rise
                lower = (1 + (low + rise) * column) * (1 + low * u0)
                step = dz[rows, None] / lower
                ratio = (1 + low * column) * (1 + (low + rise) * u0) / lower
                x = rise * step
                terms = np.where(np.abs(x) < EPSILON, step, _log(ratio, x) / rise)
                total[rows] += terms @ found.w[:count]
        if not self.start:
            return total
        wide, top, top0 = 1 + self.m * u, self._top(z, u), self._top(z0, u0)
        if shift:
            deaths = _log(top / z * (z0 / top0), -self.q * dz / (z * top0))
            births = _log(wide / (1 + self.m * u0), -self.m * dz / (1 + self.m * u0))
            return total + self.start * (deaths - births)
        ratio = top / wide * ((1 + self.m * u0) / top0)
        return total + self.start * _log(ratio, self.g * dz / (wide * top0))

    def log_founders(self, y: Complexes, starts: Floats) -> Complexes:
        """log G^start, for each of the starts and each z = exp(y)."""
        z, u = np.exp(y), -special.expm1(y)
        logs = _log(self._top(z, u) / (1 + self.m * u), -self.g * u / (1 + self.m * u))
        each = starts[:, None]
        return np.where(each > 0, each * logs.real + 1j * (each * logs.imag), 0)

    def mean(self, y: Any) -> Any:
        """Of the law tilted by z^n, at z = exp(y)."""
        z, u, found = np.exp(y), -special.expm1(y), self.arrivals
        high = found.low + np.append(found.rise, np.zeros(found.w.size - found.rise.size))
        total = found.w @ (1 / ((1 + found.low * u) * (1 + high * u)))
        return z * (
            total + (self.start and self.start * self.g / (1 + self.m * u) / self._top(z, u))
        )

    def _top(self, z: Any, u: Any) -> Any:
        """G (1 + m u), as a sum of positive terms where z is real."""
        return (self.q * (1 + self.m * u) + self.g * z) / (self.q + self.g)


def _log(ratio: Complexes, excess: Complexes) -> Complexes:
    """Of a ratio, given also as its excess over 1."""
    small = np.abs(excess) < 0.5
    found = special.log1p(excess)
    found[~small] = np.log(ratio[~small])
    return found


class Budget:
    def __init__(self) -> None:
        self._left = limits.EXACT_WORK

    def spend(self, terms: int) -> None:
        self._left -= terms
        if self._left < 0:
            raise NoClosedForm(
                f"exact: the closed form takes more than {limits.EXACT_WORK:.0e} terms, which is"
                " the limit. Ask for fewer times or states at once, or use method master."
            )


@np.errstate(all="ignore")
def log_probabilities(law: Law, n: Floats, floor: float, budget: Budget) -> Floats:
    """For the sorted states, rows of log p, its rounding, and how it magnifies errors of the rates.

    A value below `floor` is only a bound.
    """
    found = np.zeros((3, n.size))
    done = int(n.searchsorted(1 if law.q else max(law.start, 1)))
    found[0, :done] = -np.inf
    if n[0] == 0 and (law.q or not law.start):
        (found[0, 0],) = law.log_ratio(0, np.array([-np.inf]))
        found[1:, 0] = _TERM_ROUNDINGS * EPSILON * (1 - found[0, 0]), -found[0, 0]
    reach = 0.0
    while done < n.size:
        centre = float(n[n.searchsorted(n[done] + reach, "right") - 1])
        saddle = _Saddle(law, centre)
        reach, bounds = saddle.reach, saddle.chernoff(n[done:])
        if count := int(np.argmin(np.append(bounds < floor, False))):
            found[0, done : done + count] = bounds[:count]
        elif centre - n[done] <= reach:
            count = int(n.searchsorted(centre + reach, "right")) - done
            found[:, done : done + count] = saddle.integrals(n[done : done + count], budget)
        else:
            reach = 0
        done += count
    return found


class _Saddle:
    """Where the tilted law has its mean near `centre`, or as near as the singular point allows."""

    def __init__(self, law: Law, centre: float) -> None:
        self._law, self._centre = law, centre
        top = min(law.log_radius - 0.5 / centre, _LOG_RANGE)
        self._y = self._root(top)
        step = 1e-10 * min(law.log_radius - self._y, 1)
        tilted = law.mean(self._y + 1j * step)
        deviation = math.sqrt(abs(tilted.imag) / step)
        distances = deviation, 1 / (law.log_radius - self._y), abs(centre - tilted.real), 1
        self._scale = 1 / max(distances)
        self.reach = min(2 / self._scale, centre / 2) if self._scale < 0.5 else 0.0

        # Where p_0 holds most of the tilted law it is taken out, as it adds nothing to p_n.
        self._above_zero = self._log_above_zero(self._y)
        self._shift = law.shift if self._above_zero >= 1 else 0
        (self._height,) = law.log_ratio(0, np.array([self._y]), self._shift)

    def _log_above_zero(self, y: float) -> float:
        """log Φ(z)/p_0."""
        if self._law.start and not self._law.q:
            return math.inf
        return float(self._law.log_ratio(-math.inf, np.array([y]))[0])

    def _root(self, top: float) -> float:
        def excess(distance: float) -> float:
            y = top - math.expm1(distance) / self._centre
            mean = self._law.mean(y) / -np.expm1(-self._log_above_zero(y))
            return float(np.log(np.nan_to_num(mean, nan=1).clip(1e-300) / (self._centre + 0.5)))

        farthest = math.log1p(self._centre * (top + _LOG_RANGE))
        if excess(0) <= 0:
            return top
        if excess(farthest) >= 0:
            return -_LOG_RANGE
        distance = optimize.brentq(excess, 0, farthest, xtol=1e-3 / self._centre)
        return top - math.expm1(distance) / self._centre

    def chernoff(self, n: Floats) -> Floats:
        """A bound on log p_n."""
        return self._height - (n - self._shift) * self._y

    def _logs(self, offsets: Complexes) -> Complexes:
        """Of the integrand but for z^-n, over Φ at the saddle."""
        law, y = self._law, self._y + offsets
        if self._above_zero >= 1:
            return law.log_ratio(self._y, y, self._shift)
        above = law.log_ratio(-math.inf, y)
        logs = np.where(above.real < 30, np.log(special.expm1(above)), above)
        return logs - self._above_zero

    def integrals(self, n: Floats, budget: Budget) -> Floats:
        powers = n - self._shift
        doublings = np.arange(math.ceil(math.log2(math.pi / self._scale)) + 1)
        edges = np.append(0, np.minimum(self._scale * 2.0**doublings, math.pi))
        heights = (self._logs(_RAY * edges) - _RAY * edges * powers[0]).real
        counts = ~(heights + np.log1p(edges / self._scale) < heights[0] + _END_OF_RAY)
        edges = edges[: np.flatnonzero(counts)[-1] + 2]
        halves = np.diff(edges)[:, None] / 2
        offsets = _RAY * (edges[:-1, None] + halves * (1 + _NODES)).ravel()
        weights = _RAY / math.pi * (halves * _WEIGHTS).ravel()
        budget.spend(offsets.size * (self._law.arrivals.w.size + n.size))
        logs, found = self._logs(offsets) - heights[0], np.empty((3, n.size))
        for rows in np.array_split(np.arange(n.size), 1 + n.size * offsets.size // _BLOCK):
            phases = np.outer(powers[rows], offsets)
            terms = np.exp(logs - phases) * weights
            values = terms.sum(axis=1).imag
            noise = (np.abs(terms) * (1 + np.abs(phases) + np.abs(logs))).sum(axis=1)
            # If cancellation leaves nothing, the value is its own error.
            found[0, rows] = np.log(np.maximum(values, EPSILON * noise))
            found[1, rows] = noise / np.maximum(values, EPSILON * noise)
        # An error of the rates moves the terms of the exponent, at the saddle and around it.
        found[2] = abs(self._height) + np.abs(powers) * (abs(self._y) + self._scale) + 1
        found[1] = _TERM_ROUNDINGS * EPSILON * (found[1] + abs(heights[0]) + found[2])
        found[0] += self.chernoff(n) + heights[0]
        return found
