"""A formula at one state, to hundreds of digits: for the few states where floats lose theirs."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eigenstep.processes.formulas.walk import Node, fold, mod_by_floor
from eigenstep.processes.formulas.wide import COMPARISONS

BITS = 1600  # enough to see 1e-324 beside 1, and a zero of fourth order at the smaller step
_STEPS = ("1e-50", "1e-100")  # from a state, to find the limit there
_TYPED = 5e-15  # the relative error of a number that is not whole: spreadsheets keep 15 digits
_CANCELLED = 1e-12  # only a result this far below its terms can be a zero that was missed
FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tanh")  # the rest are NumPy's
FAILURES = (ArithmeticError, TypeError, ValueError)

Pair = tuple[Any, Any]  # a value, and what it would be if the typed numbers were a little off
Point = tuple[tuple[str, float], ...]  # the variables, each a name and a value


@functools.lru_cache(maxsize=2**15)
def value(tree: Any, point: Point) -> tuple[float, float] | None:
    """(m, e) of m 2^e; None if it is not a real number."""
    from eigenstep.multiprecision import mp, precision

    try:
        with precision(BITS):
            mantissa, exponent = mp.frexp(_evaluate(tree, dict(point), {}, {})[0])
            return float(mantissa), float(exponent)
    except FAILURES:
        return None


@functools.lru_cache(maxsize=2**10)
def limit(tree: Any, point: Point) -> float:
    """The limit from each direction in which the formula is real; NaN if there is none, or two."""
    from eigenstep.multiprecision import mp, precision

    limits = []
    with precision(BITS):
        for direction in _directions(point):
            steps = ({name: x * mp.mpf(h) for name, x in direction.items()} for h in _STEPS)
            try:
                far, near = (_evaluate(tree, dict(point), step, {})[0] for step in steps)
            except FAILURES:
                continue
            if abs(near) <= 1e-3 * abs(far):
                limits.append(0.0)
            else:
                limits.append(float(near) if abs(near - far) <= 1e-15 * abs(near) else math.nan)
    return limits[0] if limits and np.allclose(limits[0], limits, 1e-14, 0) else math.nan


def _directions(point: Point) -> Iterator[dict[str, float]]:
    """Nearly along each axis, both ways, but not below 0.

    Every variable moves, since a formula such as I log(S/I) is undefined along a whole axis. No two
    slopes are the same, so that a symmetric formula such as S I/(S² + I²) shows two limits.
    """
    count = len(point)
    for i, (name, x) in enumerate(point):
        slopes = {
            other: 1 / (math.pi * (count * (i + 1) + j)) for j, (other, _) in enumerate(point)
        }
        for side in (1, -1) if x else (1,):
            yield slopes | {name: side}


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


def _evaluate(
    tree: Any, point: Mapping[str, float], step: Mapping[str, Any], seen: dict[float, int]
) -> Pair:
    """At point + step. Comparisons stay as at the point, so that (n > 0) works as a guard."""
    from eigenstep.multiprecision import mp

    def is_leaf(node: Node) -> bool:
        return node[0] == "mod" or (bool(step) and node[0] in ("floor", *COMPARISONS))

    def leaf(part: Any) -> Pair:
        if isinstance(part, str):
            return (mp.mpf(point[part]) + step.get(part, 0),) * 2
        if isinstance(part, tuple):
            if part[0] == "mod":
                return _evaluate(mod_by_floor(part), point, step, seen)
            return _evaluate(part, point, {}, seen)
        if callable(part):
            raise TypeError  # a Python function has no more digits to give
        # Each number is off by its own share, so that two of them cannot make up for each other.
        share = 0 if part.is_integer() else (-2) ** (seen.setdefault(abs(part), len(seen)) % 3)
        return mp.mpf(part), part * (1 + mp.mpf(share * _TYPED))

    def operation(node: Node, *operands: Pair) -> Pair:
        name, compares = node[0], node[0] in COMPARISONS
        if name == "floor":
            x, off = operands[0]
            whole = abs(x - mp.nint(x)) <= abs(off - x) + _noise(x)
            return (mp.nint(x) if whole else mp.floor(x),) * 2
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

    return fold(tree, leaf, operation, is_leaf)
