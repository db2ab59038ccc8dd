"""Arithmetic that neither overflows nor underflows, with a bound on its rounding.

It gives exp(x)/(1 + exp(x)) at any x. Callers silence NumPy's warnings.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON

COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
_SUSPECT = 1e-13  # a result this far below its terms may be a zero that their typed digits miss
_WIDEST = 745.0  # exp of more than this is in range only as a ratio, where its errors cancel
_LOG2_E = math.log2(math.e)
_ROOMY = 2.0**300  # the product of two mantissas below this is still a float


@dataclass(frozen=True)
class Wide:
    """mantissa 2^exponent, with a bound on its relative error, which is ∞ or NaN if unknown."""

    mantissa: Floats
    exponent: Floats
    error: Floats

    def floats(self) -> Floats:
        return _shifted(self.mantissa, self.exponent)

    def log_size(self) -> Floats:
        """log |x|, which is finite far outside the range of a float."""
        return np.log(np.abs(self.mantissa)) + self.exponent * math.log(2)


def given(values: ArrayLike) -> Wide:
    return _tidy(np.asarray(values, dtype=float), np.zeros(()), np.zeros(()))


def _rounding(result: Floats, *operands: Wide) -> Floats:
    """None for arithmetic on whole numbers that are themselves exact."""
    exact = (result == np.floor(result)) & (np.abs(result) < 2**53)
    for a in operands:
        whole = (a.mantissa == np.floor(a.mantissa)) & (np.abs(a.mantissa) < 2**53)
        exact = exact & whole & (a.error == 0) & (a.exponent == 0)
    return EPSILON * ~exact


def _shifted(mantissa: Floats, exponent: Floats) -> Floats:
    if not exponent.any():
        return mantissa + exponent
    return np.ldexp(mantissa, np.fmin(np.fmax(exponent, -3000), 3000).astype(np.int32))


def _tidy(mantissa: Floats, exponent: Floats, error: Floats) -> Wide:
    """Modest factors stay in the mantissa, where a vast exponent cannot round them away."""
    size = np.abs(mantissa)
    if (extreme := (size > _ROOMY) | (size < 1 / _ROOMY)).any():
        bits = np.where(extreme, np.frexp(mantissa)[1], 0)
        mantissa, exponent = np.ldexp(mantissa, -bits), np.where(mantissa == 0, 0, exponent + bits)
    if (lost := np.isnan(exponent)).any():
        mantissa = np.where(lost, np.nan, mantissa)
    return Wide(mantissa, exponent, error)


def _either(first: Any, a: Wide, b: Wide) -> Wide:
    return Wide(
        np.where(first, a.mantissa, b.mantissa),
        np.where(first, a.exponent, b.exponent),
        np.where(first, a.error, b.error),
    )


def negative(a: Wide) -> Wide:
    return Wide(-a.mantissa, a.exponent, a.error)


def add(a: Wide, b: Wide) -> Wide:
    x, y, exponent = a.mantissa, b.mantissa, a.exponent + b.exponent
    if a.exponent.any() or b.exponent.any():
        exponent = np.maximum(
            np.where(x == 0, b.exponent, a.exponent), np.where(y == 0, a.exponent, b.exponent)
        )
        x, y = (
            _shifted(c.mantissa, np.where(c.exponent == exponent, 0, c.exponent - exponent))
            for c in (a, b)
        )
    total = x + y
    rounding = _rounding(total, a, b)
    doubt = np.abs(x) * a.error + np.abs(y) * b.error
    error = np.where(doubt == 0, 0, doubt / np.abs(total)) + rounding * (x != 0) * (y != 0)
    suspect = (np.abs(total) < _SUSPECT * np.abs(x)) & (rounding > 0)
    return _tidy(total, exponent, np.where(suspect, np.inf, error))


def subtract(a: Wide, b: Wide) -> Wide:
    return add(a, negative(b))


def _product(mantissa: Floats, exponent: Floats, a: Wide, b: Wide) -> Wide:
    error = a.error + b.error + _rounding(mantissa, a, b)
    if (mantissa == 0).any():  # a factor that is surely zero makes the other one irrelevant
        sure = ((a.mantissa == 0) & (a.error < 1)) | ((b.mantissa == 0) & (b.error < 1))
        error = np.where(sure, 0, error)
    return _tidy(mantissa, exponent, error)


def multiply(a: Wide, b: Wide) -> Wide:
    return _product(a.mantissa * b.mantissa, a.exponent + b.exponent, a, b)


def divide(a: Wide, b: Wide) -> Wide:
    return _product(a.mantissa / b.mantissa, a.exponent - b.exponent, a, b)


def _power_of_two(x: Floats, y: Any, error: Floats) -> Wide:
    """2^(x y). The product is exact (Dekker, 1971), or exp(n)/exp(n - 1) would lose digits."""
    bits = x * y
    (a, b), (c, d) = _halves(x), _halves(y)
    rest = (a * c - bits) + a * d + b * c + b * d
    whole = np.floor(bits)
    return _tidy(np.exp2(np.where(np.abs(bits) < 2**53, bits - whole + rest, 0)), whole, error)


def _halves(x: Any) -> tuple[Floats, Floats]:
    """Two floats of 26 bits each, whose sum it is."""
    scaled = x * (2.0**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high


def _is_roomy(x: Floats) -> Any:
    return (np.abs(x) < 1e300) & (np.abs(x) > 1e-300)


def power(a: Wide, b: Wide) -> Wide:
    y = b.floats()
    # Floats take 1^∞ for 1, whatever the limit is.
    near = np.where(np.isinf(y) & (a.mantissa == 1), np.nan, np.power(a.mantissa, y))
    spread = np.fmin(np.abs(y * a.log_size()), _WIDEST)
    error = np.abs(y) * a.error + spread * b.error + _rounding(near, a, b)
    usable = _is_roomy(near) | (a.mantissa == 0) | ~np.isfinite(a.mantissa * y)
    result = _tidy(near, np.zeros(()), error)
    if not usable.all():
        far = _power_of_two(y, np.log2(np.abs(a.mantissa)), error)
        signed = Wide(np.power(np.sign(a.mantissa), y) * far.mantissa, far.exponent, error)
        result = _either(usable, result, signed)
    if a.exponent.any():
        scale = _power_of_two(np.where(a.exponent == 0, 0, y), a.exponent, np.zeros(()))
        result = multiply(result, scale)
    return result


def exp(a: Wide) -> Wide:
    x = a.floats()
    near, error = np.exp(x), np.minimum(np.abs(x), _WIDEST) * a.error + EPSILON * (x != 0)
    usable = _is_roomy(near) | ~np.isfinite(a.mantissa)
    result = _tidy(near, np.zeros(()), error)
    return result if usable.all() else _either(usable, result, _power_of_two(x, _LOG2_E, error))


def log(a: Wide) -> Wide:
    x = a.floats()
    value = np.where(_is_roomy(x), np.log(x), np.log(a.mantissa) + a.exponent * math.log(2))
    rounding = _rounding(value, a)
    error = np.where(a.error == 0, 0, a.error / np.abs(value)) + rounding
    suspect = (np.abs(value) < _SUSPECT) & (rounding > 0)
    return _tidy(value, np.zeros(()), np.where(suspect, np.inf, error))


def _near_zero(function: Callable[[Floats], Floats], a: Wide, elsewhere: Wide) -> Wide:
    """For a function that differs from its argument by a modest factor while that is small."""
    x = a.floats()
    factor = np.where(np.abs(x) < EPSILON, 1, function(x) / x)
    small = Wide(a.mantissa * factor, a.exponent, 2 * (a.error + EPSILON))
    return _either(np.abs(x) < 0.5, small, elsewhere)


def _wave(function: np.ufunc, a: Wide) -> Wide:
    x = a.floats()
    value = function(x)
    error = np.abs(x / value) * a.error + EPSILON
    suspect = np.abs(value) < _SUSPECT * np.abs(x)
    return _tidy(value, np.zeros(()), np.where(suspect, np.inf, np.where(x == 0, a.error, error)))


def floor(a: Wide) -> Wide:
    x = a.floats()
    gap = np.abs(x - np.round(x))
    sure = (gap > (_SUSPECT + a.error) * np.abs(x)) | ((gap == 0) & (a.error == 0))
    return _tidy(np.floor(x), np.zeros(()), np.where(sure, 0, np.inf))


def _gap(a: Wide, b: Wide) -> tuple[Floats, Any]:
    """A number with the sign of a - b, and whether that sign is sure."""
    gap, poles = subtract(a, b), np.isinf(a.mantissa) | np.isinf(b.mantissa)
    return np.where(poles & (a.mantissa == b.mantissa), 0, gap.mantissa), poles | (gap.error < 0.5)


def _comparison(holds: np.ufunc, a: Wide, b: Wide) -> Wide:
    gap, sure = _gap(a, b)
    return Wide(holds(gap, 0).astype(float), np.zeros(()), np.where(sure, 0, np.inf))


def _extreme(sign: int, a: Wide, b: Wide) -> Wide:
    gap, sure = _gap(a, b)
    chosen = _either((sign * gap > 0) | np.isnan(a.mantissa), a, b)
    error = np.where(sure, chosen.error, np.maximum(a.error, b.error))
    return Wide(chosen.mantissa, chosen.exponent, error)


# By the names of NumPy's ufuncs.
OPERATIONS: dict[str, Callable[..., Wide]] = {
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "power": power,
    "negative": negative,
    "positive": lambda a: a,
    "abs": lambda a: Wide(np.abs(a.mantissa), a.exponent, a.error),
    "sqrt": lambda a: power(a, given(0.5)),
    "exp": exp,
    "log": log,
    "expm1": lambda a: _near_zero(np.expm1, a, subtract(exp(a), given(1))),
    "log1p": lambda a: _near_zero(np.log1p, a, log(add(a, given(1)))),
    "tanh": lambda a: _near_zero(
        np.tanh, a, _tidy(np.tanh(a.floats()), np.zeros(()), a.error + EPSILON)
    ),
    "sin": functools.partial(_wave, np.sin),
    "cos": functools.partial(_wave, np.cos),
    "floor": floor,
    "mod": lambda a, b: subtract(a, multiply(b, floor(divide(a, b)))),
    "minimum": functools.partial(_extreme, -1),
    "maximum": functools.partial(_extreme, 1),
    **{name: functools.partial(_comparison, getattr(np, name)) for name in COMPARISONS},
}
