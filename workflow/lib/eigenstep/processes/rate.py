"""One rate, of the state and perhaps of time: a formula with its parameters, or a function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.inputs import Floats
from eigenstep.processes.formulas import polynomials, survey
from eigenstep.processes.formulas.leaves import Function
from eigenstep.processes.formulas.tree import (
    BRANCH_TIME,
    Tree,
    at_time,
    evaluate,
    in_floats,
    nodes,
    rough,
    underflows,
    variables,
)

_STRAIGHT = 2e-15  # how closely a rate has to follow a line or a parabola


@dataclass(frozen=True, eq=False)
class Rate:
    tree: Tree

    def __call__(self, n: Floats, t: float = 0.0) -> Floats:
        tree = self.at(t) if self.depends_on_time else self.tree
        return tree(n) if callable(tree) else evaluate(tree, n)

    def at(self, t: float) -> Tree:
        """As a function of the state alone."""
        return at_time(self.tree, t)

    @cached_property
    def depends_on_time(self) -> bool:
        return not variables(self.tree) <= {"n"}

    @cached_property
    def jumps_in_time(self) -> bool:
        return BRANCH_TIME in variables(self.tree)

    @cached_property
    def is_opaque(self) -> bool:
        """Whether it is written in Python."""
        return any(map(callable, nodes(self.tree)))

    @cached_property
    def is_jagged(self) -> bool:
        """Whether it turns or steps again and again as n grows, which no survey can follow."""
        return any(
            isinstance(node, tuple) and node[0] in survey.REPEATING and "n" in variables(node)
            for node in nodes(self.tree)
        )

    @cached_property
    def coefficients(self) -> tuple[float, ...] | None:
        """Of 1, n, n², ..., if it is written as a polynomial in n alone, and they fit a float."""
        found = polynomials.coefficients(self.tree)
        return None if found and self.underflows(np.ones(1)) else found

    @property
    def horizon(self) -> float:
        """The highest state at which it is ever evaluated."""
        return survey.COUNTABLE if self.is_opaque or self.is_jagged else survey.HORIZON

    def overflows(self, state: int) -> bool:
        """Whether a bad value there is merely too large, rather than a pole or undefined."""
        n = np.array([float(state)])
        if isinstance(self.tree, Function):
            return self.tree.overflows(n)
        with np.errstate(all="ignore"):
            value = rough(self.tree, n)
        return bool(np.isfinite(value.mantissa).all() or np.isnan(value.exponent).any())

    def underflows(self, n: Floats) -> bool:
        """Whether any part of a formula without time does, at these states."""
        return underflows(lambda: in_floats(self.tree, {"n": n}, []))

    def line(self, first: int, probes: tuple[int, ...]) -> tuple[float, float] | None:
        """(intercept, slope) if the rate is a straight line from state `first` on.

        A function is tried at as many states as can be held, from 0 and around the `probes`.
        """
        if self.coefficients is not None:
            padded = (*self.coefficients, 0.0)
            return (padded[0], padded[1]) if len(self.coefficients) <= 2 else None
        if self.is_jagged or self.depends_on_time:
            return None
        ends = np.array([first, survey.COUNTABLE])
        if not self.is_opaque and self.underflows(ends):
            return None
        start, end = self(ends).tolist()
        intercept = 0.0 if first else start
        slope = (end - intercept) / survey.COUNTABLE
        straight = np.isfinite(slope) and self._follows(lambda n: intercept + slope * n, 1, probes)
        return (intercept, slope) if straight else None

    def parabola(self, first: int, probes: tuple[int, ...]) -> tuple[float, float] | None:
        """(u, v) if the rate is u n + v n (n - 1) from state `first` on, which is 1 or 2.

        From state 2, u is taken to be 0. A function is tried as for `line`.
        """
        if self.is_jagged or self.depends_on_time or len(self.coefficients or ()) > 3:
            return None
        far = survey.COUNTABLE
        start, end = self(np.array([first, far])).tolist()
        if self.coefficients is not None:
            constant, slope, v = (*self.coefficients, 0.0, 0.0)[:3]
            # The value at 1 keeps a small u, which the coefficient u - v of n has rounded away.
            u = start if first == 1 else slope + v
            u = 0.0 if abs(u) < _STRAIGHT * v and (first == 2 or u < 0) else u
            return None if constant else (u, v)
        u = start if first == 1 else 0.0
        v = 0.0 if abs(end - u * far) <= _STRAIGHT * end else (end / far - u) / (far - 1)
        curved = np.isfinite(v) and self._follows(lambda n: n * (u + v * (n - 1)), first, probes)
        return (u, v) if curved else None

    def _follows(
        self, curve: Callable[[Floats], Floats], first: int, probes: tuple[int, ...]
    ) -> bool:
        @np.errstate(all="ignore")
        def fits(n: Floats) -> bool:
            values = curve(n)
            return bool((np.abs(self(n) - values) <= _STRAIGHT * np.abs(values)).all())

        if not fits(np.arange(float(first), survey.NEAR)):
            return False
        half = limits.TRUNCATION // 2
        centres = {max(state, half + first) for state in (0, *probes)}
        surveyed = survey.survey(self.tree, self.horizon)
        return fits(surveyed[surveyed >= first]) and all(
            fits(centre + np.arange(-half, half, dtype=float))
            for centre in (centres if callable(self.tree) else ())
        )
