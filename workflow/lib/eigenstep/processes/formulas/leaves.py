"""The leaves of a tree that are neither numbers nor names: schedules and Python functions."""

import bisect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, nonnegative, number, positive, shown
from eigenstep.isolation import isolated
from eigenstep.processes.formulas import signatures

_NUDGE = 2e-15  # a relative change of n that is a few times the rounding of a function's constants
_SIDES = np.array([-1, 1, -100, 100])  # in nudges


@dataclass(frozen=True, repr=False)
class Schedule:
    """A value that changes at the given times, and holds until the next. See `schedule`."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    period: float | None

    def changes_by(self, t: Any) -> Any:
        """The number of changes up to each time."""
        cycles, within = np.divmod(t, self.period) if self.period else (0, t)
        return (np.searchsorted(self.times, within, side="right") - 1) + cycles * len(self.times)

    def at(self, t: Any) -> Any:
        return np.array(self.values)[np.asarray(self.changes_by(t) % len(self.times), dtype=int)]

    @cached_property
    def simplest(self) -> "Schedule | float":
        """Its value, if that never changes."""
        return self if min(self.values) < max(self.values) else self.values[0]

    def next_change(self, t: float) -> Fraction | None:
        """The first time after `t` with another value. It is exact, as it need not be a float."""
        cycles, within = divmod(Fraction(t), Fraction(self.period)) if self.period else (0, t)
        index, count = bisect.bisect_right(self.times, within), len(self.times)
        for later in range(index, index + count if self.period else count):
            if self.values[later % count] != self.values[index - 1]:
                start = (cycles + later // count) * Fraction(self.period or 0)
                return start + Fraction(self.times[later % count])
        return None

    def __repr__(self) -> str:
        pairs = [f"{t:.12g}: {x:.12g}" for t, x in zip(self.times, self.values, strict=True)]
        listed = ", ".join(pairs if len(pairs) <= 8 else [*pairs[:6], "...", pairs[-1]])
        return f"schedule({{{listed}}}{f', period={self.period:.12g}' if self.period else ''})"

    def __format__(self, _: str) -> str:
        """So that it can stand wherever the value of a parameter is printed."""
        return repr(self)


@isolated
def schedule(values: Mapping[float, float], period: float | None = None) -> Schedule:
    """A parameter's value by the time from which it holds, such as `{0: 8, 5: 14}`.

    With a `period` the schedule repeats.
    """
    if not isinstance(values, Mapping) or not 0 < len(values) <= limits.SCHEDULE:
        raise InputError(
            f"schedule: {shown(values)} is not usable. Map from 1 to {limits.SCHEDULE:,} times to"
            " values, like {0: 8, 5: 14}."
        )
    pairs = {nonnegative(t, "schedule"): number(x, f"schedule[{t}]") for t, x in values.items()}
    if len(pairs) < len(values):
        raise InputError(f"schedule: {shown(values)} names a time twice. Keep one.")
    if min(pairs) > 0:
        raise InputError(f"schedule: it starts at t = {min(pairs):g}. Add the value at t = 0.")
    length = None if period is None else positive(period, "period")
    if max(pairs) >= (length or math.inf):
        raise InputError(
            f"period: {length:g} does not reach past the change at t = {max(pairs):g}. Use a longer"
            " period; each one starts again with the value at t = 0."
        )
    return Schedule(tuple(sorted(pairs)), tuple(pairs[t] for t in sorted(pairs)), length)


@dataclass(frozen=True, eq=False)
class Function:
    """A rate written in Python. It can be called, but not looked into."""

    function: Callable[..., ArrayLike]
    takes_time: bool
    t: Any = None  # once it is given

    @staticmethod
    def of(function: Callable[..., ArrayLike]) -> "Function":
        return Function(function, signatures.takes_time(function))

    def at(self, t: Any) -> "Function":
        return replace(self, t=t) if self.takes_time else self

    def __str__(self) -> str:
        return f"{getattr(self.function, '__name__', 'function')}(n{', t' * self.takes_time})"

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
            values = np.asarray(self.function(n.copy(), *[self.t] * self.takes_time))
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
