"""Moments and expectations of polynomials, for one species whose rates are linear in n."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eigenstep.analysis.first_order import collocation
from eigenstep.analysis.first_order.equations import Equations
from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.multiprecision import mp
from eigenstep.processes.first_order import FirstOrder
from eigenstep.solvers.closed_form.panels import NoClosedForm, panels


class Moments:
    """At sorted, finite times. Raises NoClosedForm where the equations cannot be solved."""

    def __init__(self, found: FirstOrder, times: Floats, initial: Mapping[int, float]) -> None:
        self._found, self._times, self._initial = found, times, initial
        self._panels = panels(found, np.union1d(0, times))
        self._solved = functools.cache(self._solve)

    def table(self, order: int, accuracy: float) -> Floats:
        """Rows of the mean, the variance and M1 to M<order>, each right to `accuracy` (1 + itself).

        They are not finite where they overflow.
        """
        values, errors = (part[:, 1:].T for part in self._solved(2, factorial=False))
        if not np.isfinite(values[0] ** order + values[1]).all():
            return np.array([*values, *(values[0] ** k for k in range(1, order + 1))])
        if order:
            k = np.arange(order + 1)
            ways = special.stirling2(k[1:, None], k, exact=True).astype(float)
            raw, blur = (ways @ part.T for part in self._solved(order, factorial=True))
            values, errors = np.vstack([values, raw]), np.vstack([errors, blur])
        if not (errors < accuracy * (1 + values)).all():
            raise NoClosedForm("the moment equations lose too many digits.")
        return np.maximum(values, 0)

    def distance(self, row: int) -> float:
        """From the initial states to the mean at one of the times; ∞ if that overflows."""
        mean = float(self._solved(1, factorial=True)[0][row, 1])
        if not math.isfinite(mean):
            return math.inf
        return max(mean - max(self._initial), min(self._initial) - mean)

    def of_polynomial(self, row: int, differences: Sequence[Any]) -> tuple[Any, Any]:
        """E f at one of the times, and its error, from Δ^k f(0), in the precision that is set."""
        if not (degree := len(differences) - 1):
            return differences[0], 0
        weights = [d / math.factorial(k) for k, d in enumerate(differences)]
        moments, errors = (part[row] for part in self._solved(degree, factorial=True))
        value, error = mp.fdot(weights, moments), mp.fdot(map(abs, weights), errors)
        if degree < 2 or error < 1e-12 * abs(value):
            return value, error
        cumulants, errors = (part[row] for part in self._solved(degree, factorial=False))
        other = _from_cumulants(_in_powers(weights), cumulants, errors)
        return (value, error) if error <= other[1] else other

    def _solve(self, order: int, factorial: bool) -> tuple[Floats, Floats]:
        equations = Equations(1, order, factorial)
        start = equations.start({(n,): p for n, p in self._initial.items()})
        fixed = np.array([equations.of_step([step]) for step in self._found.steps if step])
        count = 2 * len(fixed)

        def jumps(values: Floats) -> Floats:
            lines = values[..., :count].reshape(*values.shape[:-1], count // 2, 2)
            total = np.einsum("...js,jsb->...sb", lines, fixed.reshape(-1, 2, order + 1))
            if self._found.process.bursts:
                total += values[..., count:-1, None] * equations.of_bursts(values[..., -1])
            return np.asarray(total)

        return collocation.solve(equations, jumps, self._panels, start, self._times)


def _in_powers(weights: Sequence[Any]) -> list[Any]:
    """From the coefficients of the falling powers of n to those of its powers."""
    found: list[Any] = []
    for k in reversed(range(len(weights))):
        found = [a - k * b for a, b in zip([weights[k], *found], [*found, 0], strict=True)]
    return found


def _from_cumulants(powers: Sequence[Any], cumulants: Floats, errors: Floats) -> tuple[Any, Any]:
    """The derivative of E f by κ_k is the expectation of the k-th derivative of f, over k!."""
    raw = [mp.mpf(1)]
    for k in range(1, len(powers)):
        raw.append(
            mp.fsum(math.comb(k - 1, j) * raw[j] * cumulants[k - j].item() for j in range(k))
        )
    slopes = [
        mp.fsum(math.comb(j, k) * powers[j] * raw[j - k] for j in range(k, len(powers)))
        for k in range(len(powers))
    ]
    # The error of the mean is the one that can be large enough for its square to count.
    squares = mp.fsum(abs(slope) * mp.mpf(errors[1]) ** k for k, slope in enumerate(slopes[2:], 2))
    return slopes[0], mp.fdot(map(abs, slopes), errors) + squares
