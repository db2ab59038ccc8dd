"""The moments of a network of first order over time, and the expectation of a polynomial."""

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from eigenstep.analysis.first_order import collocation, exponential
from eigenstep.analysis.first_order.equations import Equations, from_cumulants, less, parts
from eigenstep.analysis.first_order.exponential import Exact, doubled
from eigenstep.analysis.first_order.limit import LIMIT_ERROR, factorial_limits
from eigenstep.inputs import Floats
from eigenstep.operators.algebra import normal_ordered_terms
from eigenstep.processes.formulas.multivariate import Index, as_typed
from eigenstep.processes.networks.first_order import FirstOrderNetwork, first_order
from eigenstep.processes.networks.network import Network
from eigenstep.solvers.closed_form.panels import NoClosedForm, Panels, panels
from eigenstep.tolerances import ACCURACY, EPSILON, LARGEST_RATE

Polynomial = Mapping[Index, Exact]  # each coefficient at each of the times

_MOST_MOMENTS = 500
_MOST_RESTARTS = 2e7  # of the exponential: intervals of constant rates x the cost of one
_RESTART_COST = 3e4  # beside the cube of the number of moments
_as_fractions: Any = np.frompyfunc(Fraction, 1, 1)


def require_first_order(network: Network, order: int) -> FirstOrderNetwork:
    if math.comb(len(network.species) + order, order) > _MOST_MOMENTS:
        raise NoClosedForm("the moment equations are too many.")
    if not (found := first_order(network)):
        raise NoClosedForm("the network is not of first order.")
    return found


class NetworkMoments:
    """Up to an order, at sorted and finite times. Raises NoClosedForm where that fails."""

    def __init__(self, network: Network, order: int, times: Floats, stationary: bool) -> None:
        self._found, self._times = require_first_order(network, order), times
        self._species = len(network.species)
        self._stationary: dict[Index, Any] | None = None  # the factorial moments
        self._solved = functools.cache(self._solve)
        if stationary:
            # A critical process keeps its mean as it dies out. Only its variance shows that.
            equations = Equations(self._species, max(order, 2), factorial=True)
            frozen = require_first_order(network.frozen(0), equations.order)
            limits = factorial_limits(frozen, equations.order)
            if None in limits:
                raise NoClosedForm("the moments have no stationary values.")
            self._stationary = dict(zip(equations.indices, limits, strict=True))

    def known(self, order: int, factorial: bool, index: Index) -> tuple[Exact, Exact]:
        """A factorial moment or a cumulant at each time, and its errors, in fractions."""
        place, values, errors = self._solved(order, factorial)
        values, errors = values[:, place[index]], errors[place[index]]
        if not np.isfinite(values + errors).all():
            raise NoClosedForm("the moments overflow.")
        return _as_fractions(values).sum(axis=0), _as_fractions(errors)

    def cumulant(self, index: Index) -> Floats:
        """A mean or a variance at each time, in floats, to the accuracy that is promised."""
        place, values, errors = self._solved(2, False)
        value = values[:, place[index]].sum(axis=0)
        if (
            not (errors[place[index]] < ACCURACY * (1 + np.abs(value))).all()
            or not (np.abs(value) <= LARGEST_RATE).all()
        ):
            raise NoClosedForm("the moment equations overflow, or lose too many digits.")
        return np.asarray(value)

    def by_factorial_moments(self, f: Polynomial, order: int) -> tuple[Exact, Exact]:
        """E f and its errors. It keeps its digits unless the terms of f cancel."""
        value = error = np.zeros(self._times.size, dtype=object)
        for index, weight in normal_ordered_terms(f).items():
            moment, blur = self.known(order, True, index) if any(index) else (1, 0)
            value, error = value + weight * moment, error + abs(weight) * blur
        return value, error

    def by_cumulants(self, f: Polynomial, order: int) -> tuple[Exact, Exact]:
        """The same from f in powers of the distance from the mean, for a spread beside it."""
        known = functools.cache(functools.partial(self.known, order, False))
        units = Equations(self._species, 1, False).indices[1:]
        centred: dict[Index, Any] = {}
        for alpha, c in f.items():
            for beta, ways in [(less(alpha, alpha), 1), *parts(alpha)]:
                means = (
                    known(e)[0] ** k for e, k in zip(units, less(alpha, beta), strict=True) if k
                )
                centred[beta] = centred.get(beta, 0) + ways * c * math.prod(means)

        def central(index: Index) -> Any:
            return known(index)[0] if sum(index) > 1 else 0

        moment = from_cumulants(central)
        size = from_cumulants(lambda index: abs(central(index)))
        most = from_cumulants(lambda index: abs(central(index)) + known(index)[1])
        zero = np.zeros(self._times.size, dtype=object)
        return (
            sum((c * moment(beta) for beta, c in centred.items()), zero),
            sum((abs(c) * (most(beta) - size(beta)) for beta, c in centred.items()), zero),
        )

    def _solve(self, order: int, factorial: bool) -> tuple[dict[Index, int], Floats, Floats]:
        """The place of each index, y in two parts by place and time, and its errors."""
        equations = Equations(self._species, order, factorial)
        place = {index: i for i, index in enumerate(equations.indices)}
        start = doubled(self._start(equations))
        if self._found.varying and self._times[-1] > 0:
            return place, *self._varying(equations, start)
        matrix = doubled(equations.exact_matrix(self._found.fixed))
        return place, *exponential.solve(matrix, start, 0 * start[0], self._times)

    def _start(self, equations: Equations) -> Exact:
        if (moments := self._stationary) is None:
            return equations.exact_start({tuple(self._found.network.initial.values()): 1.0})
        if equations.factorial:
            return np.array([moments[index] for index in equations.indices])
        if LIMIT_ERROR * math.factorial(equations.order) * max(moments.values()) > EPSILON**2:
            raise NoClosedForm("the stationary cumulants lose too many digits.")
        ordered = {alpha: normal_ordered_terms({alpha: 1}) for alpha in equations.indices}
        return equations.cumulants(
            {alpha: sum(c * moments[k] for k, c in f.items()) for alpha, f in ordered.items()}
        )

    @functools.cached_property
    def _panels(self) -> Panels:
        return panels(self._found, np.union1d(0, self._times))

    def _varying(self, equations: Equations, start: Floats) -> tuple[Floats, Floats]:
        found, whole = self._found, self._panels
        levels = whole.values[..., 0]
        switches = 1 + np.flatnonzero((levels[1:] != levels[:-1]).any(axis=1))
        cost = switches.size * (start.shape[1] ** 3 + _RESTART_COST)
        if whole.constant.all() and not whole.errors.any() and cost <= _MOST_RESTARTS:
            return self._stepwise(equations, start, [0, *switches, len(levels)])
        # The constants become one more coefficient, which is 1.
        units = [[(channel, Fraction(1))] for channel, _ in found.varying]
        jumps = np.array([doubled(equations.exact_jumps(x))[0] for x in (*units, found.fixed)])
        whole = replace(
            whole,
            values=np.pad(whole.values, ((0, 0), (0, 1), (0, 0)), constant_values=1),
            errors=np.pad(whole.errors, ((0, 0), (0, 1))),
        )
        y, errors = collocation.solve(
            equations, lambda values: np.tensordot(values, jumps, 1), whole, start[0], self._times
        )
        return np.stack([y.T, np.zeros(y.T.shape)]), errors.T

    def _stepwise(self, equations: Equations, y: Floats, cuts: list[int]) -> tuple[Floats, Floats]:
        """For rates that are constant from each of these panels up to the next."""
        whole, channels = self._panels, [channel for channel, _ in self._found.varying]
        values, errors = [y[..., None]], [np.zeros((y.shape[1], 1))]
        for first, stop in itertools.pairwise(cuts):
            rates = zip(channels, map(as_typed, whole.values[first, :, 0]), strict=True)
            matrix = doubled(equations.exact_matrix([*self._found.fixed, *rates]))
            elapsed = np.cumsum(_as_fractions(whole.lengths[first:stop])).astype(float)
            y, blur = exponential.solve(matrix, values[-1][..., -1], errors[-1][:, -1], elapsed)
            values.append(y)
            errors.append(blur)
        rows = whole.ends.searchsorted(self._times, "right")
        return np.concatenate(values, axis=2)[..., rows], np.hstack(errors)[:, rows]
