"""A formula at one state, to hundreds of digits: for the few states where floats lose theirs."""

import functools
import math
from typing import Any

import numpy as np

from eigenstep.processes.formulas.wide import COMPARISONS

BITS = 1600  # enough to see 1e-324 beside 1, and a zero of fourth order at the smaller step
_STEPS = ("1e-50", "1e-100")  # from a state, to find the limit there
_TYPED = 5e-15  # the relative error of a number that is not whole: spreadsheets keep 15 digits
_CANCELLED = 1e-12  # only a result this far below its terms can be a zero that was missed
FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tanh")  # the rest are NumPy's
FAILURES = (ArithmeticError, TypeError, ValueError)

Pair = tuple[Any, Any]  # a value, and what it would be if the typed numbers were a little off


@functools.lru_cache(maxsize=2**15)
def value(tree: Any, state: float) -> tuple[float, float] | None:
    """(m, e) of m 2^e; None if it is not a real number."""
    from eigenstep.multiprecision import mp, precision

    try:
        with precision(BITS):
            mantissa, exponent = mp.frexp(_evaluate(tree, state, 0, {})[0])
            return float(mantissa), float(exponent)
    except FAILURES:
        return None


def limit(tree: Any, state: float) -> float:
    """The limit from each side on which the formula is real; NaN if there is none, or two."""
    from eigenstep.multiprecision import mp, precision

    limits = []
    with precision(BITS):
        for side in (1, -1) if state else (1,):
            try:
                far, near = (_evaluate(tree, state, side * mp.mpf(h), {})[0] for h in _STEPS)
            except FAILURES:
                continue
            if abs(near) <= 1e-3 * abs(far):
                limits.append(0.0)
            else:
                limits.append(float(near) if abs(near - far) <= 1e-15 * abs(near) else math.nan)
    return limits[0] if limits and np.isclose(limits[0], limits[-1], 1e-14, 0) else math.nan


def _noise(scale: Any) -> Any:
    """What rounding at the working precision may leave of terms of this size."""
    from eigenstep.multiprecision import mp

    return mp.ldexp(abs(scale), 64 - BITS)


def function(name: str, last_operand: Any) -> Any:
    """For a comparison, it gives the difference."""
    from eigenstep.multiprecision import mp

    if name in ("exp", "expm1", "power") and abs(last_operand) > 1e200:
        raise OverflowError  # even the exponent of the result would not fit in memory
    return getattr(mp if name in FUNCTIONS else np, "subtract" if name in COMPARISONS else name)


def _evaluate(tree: Any, state: float, step: Any, seen: dict[float, int]) -> Pair:
    """At state + step. Comparisons stay as at the state, so that (n > 0) works as a guard."""
    from eigenstep.multiprecision import mp

    if isinstance(tree, str):
        return (mp.mpf(state) + step,) * 2
    if callable(tree):
        raise TypeError  # a Python function has no more digits to give
    if not isinstance(tree, tuple):
        # Each number is off by its own share, so that two of them cannot make up for each other.
        share = 0 if tree.is_integer() else (-2) ** (seen.setdefault(abs(tree), len(seen)) % 3)
        return mp.mpf(tree), tree * (1 + mp.mpf(share * _TYPED))
    name = tree[0]
    if name == "mod":
        turns = ("floor", ("divide", *tree[1:]))
        return _evaluate(("subtract", tree[1], ("multiply", turns, tree[2])), state, step, seen)
    if name == "floor":
        x, off = _evaluate(tree[1], state, 0, seen)
        whole = abs(x - mp.nint(x)) <= abs(off - x) + _noise(x)
        return (mp.nint(x) if whole else mp.floor(x),) * 2
    compares = name in COMPARISONS
    operands = [_evaluate(part, state, 0 if compares else step, seen) for part in tree[1:]]
    apply = function(name, operands[-1][0])
    exact, moved = zip(*operands, strict=True)
    result = apply(*exact)
    off = result if moved == exact else apply(*moved)
    result = mp.mpf(result)
    if compares or name in ("add", "subtract", "log", "sin", "cos"):
        scale = 1 if name == "log" else abs(operands[0][0])
        noise = abs(off - result) + _noise(scale)
        if not step and abs(result) <= min(noise, _CANCELLED * scale):
            result = off = mp.mpf(0)
    if compares:
        return (mp.mpf(int(getattr(np, name)(result, 0))),) * 2
    return result, off if isinstance(off, mp.mpf) else result
