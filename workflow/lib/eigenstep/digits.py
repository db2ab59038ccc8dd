"""Numbers for a reader, with no digit that their error does not support."""

import math
from collections.abc import Iterable

_MOST = 13  # digits
_BELOW = "< "
BOUND_NOTE = "< marks a value that its error leaves no digit of. For its digits,"


def supported(value: float, error: float, most: int = _MOST) -> str:
    """Rounded to the first place that is no smaller than the error, or else a bound like `< 7e-12`.

    A value without an error estimate, which is NaN, keeps `most` digits.
    """
    if not (error > 0 and math.isfinite(value)):
        return f"{value:.{most}g}"
    if math.isinf(error):
        return "unknown"
    place = math.ceil(math.log10(error))
    # Counted after rounding, which can carry into a new place.
    digits = (
        int(f"{round(value, -place):e}".partition("e")[2]) - place + 1
        if abs(value) >= 10.0**place > 0
        else 0
    )
    if digits < 1 and value < -error / 100:
        return f"0 ± {_rounded_up(error - value)}"
    if digits < 1:
        return _BELOW + _rounded_up(abs(value) + error)
    mantissa, _, exponent = f"{value:#.{min(digits, most)}g}".partition("e")
    return mantissa.rstrip(".") + (exponent and f"e{exponent}")


def digits_to_tell(values: Iterable[float], least: int = 6) -> int:
    """How many significant digits tell the values apart."""
    distinct = set(values)
    enough = (d for d in range(least, 17) if len({f"{x:.{d}g}" for x in distinct}) == len(distinct))
    return next(enough, 17)


def is_bound(text: str) -> bool:
    return text.startswith(_BELOW)


def _rounded_up(bound: float) -> str:
    digit, _, exponent = f"{bound:.0e}".partition("e")
    above = int(digit) + (float(f"{digit}e{exponent}") < bound)
    rounded = float(f"{above}e{exponent}")
    return f"{rounded:g}" if rounded >= 1 else f"{rounded:.1g}"
