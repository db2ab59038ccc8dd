"""Arithmetic that neither overflows nor underflows, and knows when a result is only rounding.

It gives exp(x)/(1 + exp(x)) at any x, and makes 1 - n*(1/49) exactly 0 at n = 49. Callers
silence NumPy's warnings.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.inputs import Floats

COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
CANCELLED = 1e-6  # a sum this far below its terms may be nothing but rounding
_ROUNDING = 2.3e-16  # of one operation
_TYPED = 5e-15  # of a number that is not whole: spreadsheets keep 15 digits
_ROOMY = 2.0**300  # the product of two mantissas below this is still a float


@dataclass(frozen=True)
class Wide:
    """mantissa 2^exponent, with a bound on its relative error. The exponent is a whole float."""

    mantissa: Floats
    exponent: Floats
    error: Floats

    def floats(self) -> Floats:
        return _shifted(self.mantissa, self.exponent)

    def log_size(self) -> Floats:
        """log |x|, which is finite far outside the range of a float."""
        return np.log(np.abs(self.mantissa)) + self.exponent * math.log(2)


def given(values: ArrayLike) -> Wide:
    x = np.asarray(values, dtype=float)
    return _tidy(x, np.zeros(()), np.where(x == np.floor(x), 0, _TYPED))


def _shifted(mantissa: Floats, exponent: Floats) -> Floats:
    if not exponent.any():
        return mantissa + exponent
    return np.ldexp(mantissa, np.fmin(np.fmax(exponent, -3000), 3000).astype(np.int32))


def _tidy(mantissa: Floats, exponent: Floats, error: Floats) -> Wide:
    """Modest factors stay in the mantissa, where a vast exponent cannot round them away."""
    size = np.abs(mantissa)
    if (extreme := (size > _ROOMY) | (size < 1 / _ROOMY)).any():
        bits = np.where(extreme, np.frexp(mantissa)[1], 0)
        zero = mantissa == 0
        mantissa, exponent = np.ldexp(mantissa, -bits), np.where(zero, 0, exponent + bits)
        error = np.where(zero, 0, error)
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
    doubt = np.fmax(np.abs(x) * a.error, 0) + np.fmax(np.abs(y) * b.error, 0)
    noise = np.abs(total) < np.minimum(doubt, CANCELLED * np.abs(x))
    return _tidy(np.where(noise, 0, total), exponent, doubt / np.abs(total) + _ROUNDING)


def subtract(a: Wide, b: Wide) -> Wide:
    return add(a, negative(b))


def multiply(a: Wide, b: Wide) -> Wide:
    return _tidy(a.mantissa * b.mantissa, a.exponent + b.exponent, a.error + b.error + _ROUNDING)


def divide(a: Wide, b: Wide) -> Wide:
    return _tidy(a.mantissa / b.mantissa, a.exponent - b.exponent, a.error + b.error + _ROUNDING)


def _power_of_two(bits: Floats, error: Floats) -> Wide:
    whole = np.floor(bits)
    return _tidy(np.exp2(np.where(np.isinf(bits), 0, bits - whole)), whole, error)


def _is_roomy(x: Floats) -> Any:
    return (np.abs(x) < 1e300) & (np.abs(x) > 1e-300)


def power(a: Wide, b: Wide) -> Wide:
    y = b.floats()
    error = np.abs(y) * (a.error + np.abs(a.log_size()) * b.error) + _ROUNDING
    near = np.power(a.mantissa, y)
    usable = _is_roomy(near) | (a.mantissa == 0) | ~np.isfinite(a.mantissa)
    result = _tidy(near, np.zeros(()), error)
    if not usable.all():
        far = _power_of_two(y * np.log2(np.abs(a.mantissa)), error)
        signed = Wide(np.power(np.sign(a.mantissa), y) * far.mantissa, far.exponent, error)
        result = _either(usable, result, signed)
    if a.exponent.any():
        bits = np.where(a.exponent == 0, 0, y * a.exponent)
        result = multiply(result, _power_of_two(bits, np.zeros(())))
    return result


def exp(a: Wide) -> Wide:
    x = a.floats()
    near, error = np.exp(x), np.abs(x) * a.error + _ROUNDING
    usable = _is_roomy(near) | ~np.isfinite(a.mantissa)
    result = _tidy(near, np.zeros(()), error)
    return result if usable.all() else _either(usable, result, _power_of_two(x / np.log(2), error))


def log(a: Wide) -> Wide:
    x = a.floats()
    value = np.where(_is_roomy(x), np.log(x), np.log(a.mantissa) + a.exponent * math.log(2))
    noise = np.abs(value) < np.minimum(a.error, CANCELLED)
    return _tidy(np.where(noise, 0, value), np.zeros(()), a.error / np.abs(value) + _ROUNDING)


def _near_zero(function: Callable[[Floats], Floats], a: Wide, elsewhere: Wide) -> Wide:
    """expm1 or log1p, which differ from their argument by a modest factor while it is small."""
    x = a.floats()
    factor = np.where(np.abs(x) < _ROUNDING, 1, function(x) / x)
    small = Wide(a.mantissa * factor, a.exponent, 2 * (a.error + _ROUNDING))
    return _either(np.abs(x) < 0.5, small, elsewhere)


def _gap(a: Wide, b: Wide) -> Floats:
    """A number with the sign of a - b."""
    poles = np.isinf(a.mantissa) & (a.mantissa == b.mantissa)
    return np.where(poles, 0, subtract(a, b).mantissa)


def _comparison(holds: np.ufunc) -> Callable[[Wide, Wide], Wide]:
    return lambda a, b: given(holds(_gap(a, b), 0))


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
    "minimum": lambda a, b: _either((_gap(a, b) < 0) | np.isnan(a.mantissa), a, b),
    "maximum": lambda a, b: _either((_gap(a, b) > 0) | np.isnan(a.mantissa), a, b),
    **{name: _comparison(getattr(np, name)) for name in COMPARISONS},
}
