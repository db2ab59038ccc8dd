"""One rate, of the state and perhaps of time: a formula with its parameters, or a function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.inputs import Floats
from eigenstep.processes.formulas import polynomials, survey
from eigenstep.processes.formulas.leaves import Function
from eigenstep.processes.formulas.tree import PIECE, Tree, bound, evaluate, nodes, rough, variables

_STRAIGHT = 2e-15  # how closely a rate has to follow a line


@dataclass(frozen=True, eq=False)
class Rate:
    tree: Tree

    def __call__(self, n: Floats, t: float = 0.0) -> Floats:
        tree = self.at(t) if self.depends_on_time else self.tree
        return tree(n) if callable(tree) else evaluate(tree, n)

    def at(self, t: float) -> Tree:
        """As a function of the state alone."""
        return bound(self.tree, {"t": t, PIECE: t})

    @cached_property
    def depends_on_time(self) -> bool:
        return not variables(self.tree) <= {"n"}

    @cached_property
    def jumps_in_time(self) -> bool:
        return PIECE in variables(self.tree)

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
        """Of 1, n, n², ..., if it is written as a polynomial in n alone."""
        return polynomials.coefficients(self.tree)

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

    def line(self, first: int, probes: tuple[int, ...]) -> tuple[float, float] | None:
        """(intercept, slope) if the rate is a straight line from state `first` on.

        A function is tried at every state that a window can hold, from 0 and around the `probes`.
        """
        if self.coefficients is not None:
            padded = (*self.coefficients, 0.0)
            return (padded[0], padded[1]) if len(self.coefficients) <= 2 else None
        if self.is_jagged or self.depends_on_time:
            return None
        start, end = self(np.array([first, survey.COUNTABLE])).tolist()
        intercept = 0.0 if first else start
        slope = (end - intercept) / survey.COUNTABLE

        @np.errstate(all="ignore")
        def fits(n: Floats) -> bool:
            line = intercept + slope * n
            return bool((np.abs(self(n) - line) <= _STRAIGHT * np.abs(line)).all())

        if not (np.isfinite(slope) and fits(np.arange(1.0, survey.NEAR))):
            return None
        half = limits.WINDOW // 2
        centres = {max(state, half + 1) for state in (0, *probes)} if callable(self.tree) else ()
        straight = fits(survey.survey(self.tree, self.horizon)) and all(
            fits(centre + np.arange(-half, half, dtype=float)) for centre in centres
        )
        return (intercept, slope) if straight else None
