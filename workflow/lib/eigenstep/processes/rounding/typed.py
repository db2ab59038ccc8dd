"""A formula at one state and time, as it was typed: 0.1 is one tenth, and 10 + exp(-t) exceeds 10.

No number of digits holds that sum at every t. So a term far below the one it is added to is kept
apart, as a tail with an exponent of its own, and it decides once the heads have cancelled.
Whoever computes with the results holds `precision(precise.BITS)`.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eigenstep.multiprecision import mp, precision
from eigenstep.processes.formulas import precise
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.tree import TIME, Tree
from eigenstep.processes.formulas.walk import Node, fold
from eigenstep.processes.formulas.wide import COMPARISONS

# The next two are in bits below the larger term of a sum.
_SMALL = 40  # a term beyond this is a tail
_NEAR_MISS = 43  # heads this close may be meant as equal, as 3*0.333333333333333 and 1 are
_FLAT = 15.0  # from here on, tanh is ±1 and a tail
# In bits below the head. A function is taken as straight over a tail below _STRAIGHT, which leaves
# the new tail that many bits. _NOISE allows for it, and _LEVEL tells a zero of the slope.
_STRAIGHT, _NOISE, _LEVEL = 750, 700, 1400
_ZERO, _ONE = mp.mpf(0), mp.mpf(1)


class Sum(NamedTuple):
    head: Any
    tail: Any = _ZERO
    near_miss: bool = False  # whether it hangs on heads that all but cancelled

    @property
    def value(self) -> Any:
        return self.head + self.tail if self.tail else self.head


def as_typed(tree: Tree, values: Mapping[str, Any]) -> Sum:
    """`values["t"]` may have more digits than a float, and is the branch time too."""

    def leaf(part: Any) -> Sum:
        if isinstance(part, str):
            return Sum(mp.mpf(values["t"])) if part in TIME else _number(float(values[part]))
        return _number(float(part.at(float(values["t"]))) if isinstance(part, Schedule) else part)

    def marked(node: Node, *operands: Sum) -> Sum:
        result = operation(node[0], *operands)
        return result._replace(near_miss=True) if any(x.near_miss for x in operands) else result

    with precision(precise.BITS):
        return fold(tree, leaf, marked)


@functools.lru_cache(maxsize=256)
def _number(number: float) -> Sum:
    is_typed = not number.is_integer() and float(text := f"{number:.15g}") == number
    return Sum(mp.mpf(text if is_typed else number))


def operation(name: str, a: Sum, b: Sum | None = None) -> Sum:
    """By the names of NumPy's ufuncs."""
    if b is None:
        return _unary(name, a)
    if name == "add":
        return _add(a, b)
    if name == "mod":
        turns = _unary("floor", _smooth("divide", a, b))
        return operation("subtract", a, _smooth("multiply", turns, b))
    if name == "power" and _is_below(b.value, _ONE, _SMALL) and b.head and a.head > 0:
        return _unary("exp", _smooth("multiply", b, _smooth("log", a)))
    if name in ("multiply", "divide", "power"):
        return _smooth(name, a, b)
    gap = _add(a, _unary("negative", b))
    if name in COMPARISONS:
        return Sum(mp.mpf(int(getattr(np, name)(gap.value, 0))), near_miss=gap.near_miss)
    return gap if name == "subtract" else a if (gap.value > 0) == (name == "maximum") else b


def _unary(name: str, a: Sum) -> Sum:
    x = a.value
    match name:
        case "negative" | "abs":
            return Sum(-a.head, -a.tail) if name == "negative" or x < 0 else a
        case "floor":
            rest = _add(a, Sum(-(whole := mp.nint(x))))
            return Sum(whole - (rest.value < 0), near_miss=rest.near_miss)
        case "exp" if _is_below(x, _ONE, _SMALL):
            return Sum(_ONE, mp.expm1(x))
        case "cos" if _is_below(x, _ONE, _SMALL // 2):
            return Sum(_ONE, -2 * mp.sin(x / 2) ** 2)
        case "expm1" if x < -1:
            return _add(_smooth("exp", a), Sum(-_ONE))
        case "tanh" if abs(x) > _FLAT:
            small = _smooth("exp", Sum(-2 * abs(x))).head
            return Sum(mp.sign(x), -2 * mp.sign(x) * small / (1 + small))
    return _smooth(name, a)


def _is_below(x: Any, y: Any, bits: int) -> bool:
    """Whether |x| is about that many bits below |y|, or more."""
    return bool(y) and (not x or mp.mag(x) < mp.mag(y) - bits)


def _add(a: Sum, b: Sum) -> Sum:
    for large, small in ((a, b), (b, a)):
        if _is_below(small.head, large.head, _SMALL):
            return Sum(large.head, _plus(large.tail, small.value))
    head, tail = _plus(a.head, b.head), _plus(a.tail, b.tail)
    near_miss = bool(head) and _is_below(head, a.head, _NEAR_MISS)
    if tail and not _is_below(tail, head, 1):
        head, tail = _plus(head, tail), _ZERO
    return Sum(head, tail, near_miss)


def _plus(x: Any, y: Any) -> Any:
    if not y:
        return x
    return _ZERO if _is_below(total := x + y, x, _NOISE) else total


def _smooth(name: str, *operands: Sum) -> Sum:
    """f(head + tail) - f(head) is the new tail. One that is too small for that is scaled up."""
    function = precise.function(name, operands[-1].head)
    head = mp.mpf(function(*(x.head for x in operands)))
    if not (depths := [mp.mag(x.head) - mp.mag(x.tail) for x in operands if x.tail]):
        return Sum(head)
    shift = max(min(depths) - _STRAIGHT, 0)
    change = mp.mpf(function(*(x.head + mp.ldexp(x.tail, shift) for x in operands))) - head
    tail = _ZERO if _is_below(change, head, _LEVEL) else mp.ldexp(change, -shift)
    return Sum(head, tail) if _is_below(tail, head, 1) else Sum(head + tail)
