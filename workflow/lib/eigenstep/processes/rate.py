"""One rate as a function of the state: a formula with its parameters' values, or a function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas import polynomials, survey
from eigenstep.processes.formulas.tree import Tree, evaluate, rough

_NUDGE = 2e-15  # a relative change of n that is a few times the rounding of a function's constants
_SIDES = np.array([-1, 1, -100, 100])  # in nudges
_STRAIGHT = 2e-15  # how closely a rate has to follow a line


@dataclass(frozen=True)
class Function:
    """A rate written in Python. It is a leaf of a tree: it can be called, but not looked into."""

    function: Callable[[Floats], ArrayLike]

    def __str__(self) -> str:
        return f"{getattr(self.function, '__name__', 'function')}(n)"

    @np.errstate(all="ignore")
    def __call__(self, n: Floats) -> Floats:
        values = self._raw(n)
        if (undefined := np.isnan(values) & (n == 0)).any():
            values[undefined] = self._limit_at_zero()
        size = np.abs(values)
        # Only a value far below that of a neighbouring state can be a zero that rounding missed.
        beside = np.maximum(np.append(size[1:], 0), np.append(0, size[:-1]))
        beside[[0, -1]] = np.inf
        if (small := np.flatnonzero((size > 0) & (size < 1e-6 * beside) & (n > 0))).size:
            values[small[self._is_residue(n[small], size[small])]] = 0
        return values

    def _raw(self, n: Floats) -> Floats:
        try:
            values = np.asarray(self.function(n.copy()))
            return np.broadcast_to(values, n.shape).astype(float, casting="same_kind")
        except Exception as error:
            raise InputError(
                f"the rate {self} failed on an array of states ({error}). It must map an array of"
                " floats to real rates of the same shape; set max_state if it covers only some"
                " states."
            ) from None

    def _limit_at_zero(self) -> float:
        """NaN unless the larger steps, which lose no digits to cancellation, head the same way."""
        values = self._raw(np.array([1e-4, 1e-8, 1e-100, 1e-200]))
        first, second, close, closest = np.abs(values)
        if second < first / 10 and max(close, closest) <= 1e-12 * second:
            return 0.0
        settled = abs(close - closest) <= 1e-15 * close and abs(second - close) < 1e-4 * close
        return float(values[-1]) if settled else np.nan

    def _is_residue(self, n: Floats, size: Floats) -> np.typing.NDArray[np.bool_]:
        """Whether the function falls smoothly to a value of the size that rounding leaves."""
        try:
            beside = np.abs(self._raw(np.outer(1 + _NUDGE * _SIDES, n).ravel()))
        except InputError:  # it takes whole numbers only, as a table does
            return np.zeros(n.shape, dtype=bool)
        close, far = np.fmax.reduce(beside.reshape(2, 2, -1), axis=1)
        return (size < close / 2) & (size > close / 1000) & (close < far / 3)

    def overflows(self, n: Floats) -> bool:
        flagged: list[object] = []
        with np.errstate(all="ignore", over="call", call=lambda kind, _: flagged.append(kind)):
            values = self._raw(n)
        return bool(flagged) or bool(np.isfinite(values).all())


@dataclass(frozen=True, eq=False)
class Rate:
    tree: Tree
    text: str

    def __call__(self, n: Floats) -> Floats:
        return self.tree(n) if callable(self.tree) else evaluate(self.tree, n)

    @cached_property
    def coefficients(self) -> tuple[float, ...] | None:
        """Of 1, n, n², ..., if it is written as a polynomial."""
        return polynomials.coefficients(self.tree)

    @property
    def horizon(self) -> float:
        """The highest state at which it is ever evaluated."""
        return survey.COUNTABLE if callable(self.tree) else survey.HORIZON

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
