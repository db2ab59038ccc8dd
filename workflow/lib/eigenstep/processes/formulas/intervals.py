"""Bounds on a formula while its variables range over intervals.

Unless it is `rounded`, a bound can be off in its last digits. NaN means that none is known.
Callers silence NumPy's warnings.
"""

import functools
import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.tree import BRANCH_TIME, Tree
from eigenstep.processes.formulas.walk import Node, fold
from eigenstep.processes.formulas.wide import COMPARISONS

Interval = tuple[Any, Any]  # the lowest and the highest values; arrays that broadcast
Watcher = Callable[[str, list[Interval]], None]

_RISING = ("positive", "exp", "expm1", "log", "log1p", "sqrt", "tanh", "floor")
_DOMAINS = {"log": 0.0, "sqrt": 0.0, "log1p": -1.0}
_EXACT = ("positive", "negative", "abs", "minimum", "maximum", "floor", *COMPARISONS)
_OUTWARD = 4.5e-16  # of one operation, and as much again for a constant that it is compared with


def ranges_of(n: Any, early: Any, late: Any) -> dict[str, Interval]:
    """At each of the states `n`, which may be counts by name, between two times."""
    counts = {name: (x, x) for name, x in n.items()} if isinstance(n, Mapping) else {"n": (n, n)}
    return {**counts, "t": (early, late), BRANCH_TIME: (early, late)}


def enclosure(
    tree: Tree, ranges: Mapping[str, Interval], watch: Watcher | None = None, rounded: bool = False
) -> Interval:
    """`watch` is shown each operation with the intervals of its operands.

    If `rounded`, each operation whose operands vary is widened by its rounding, and a
    result that underflows keeps its sign.
    """

    def operation(node: Node, *operands: Interval) -> Interval:
        if watch:
            watch(node[0], list(operands))
        result = _operation(node[0], *operands)
        return _widened(node[0], result, operands) if rounded and node[0] not in _EXACT else result

    return fold(tree, functools.partial(_leaf, ranges), operation)


def _leaf(ranges: Mapping[str, Interval], leaf: Tree) -> Interval:
    if isinstance(leaf, str):
        return ranges[leaf]
    if isinstance(leaf, Schedule):
        early, late = ranges[BRANCH_TIME]
        same, value = leaf.changes_by(early) == leaf.changes_by(late), leaf.at(early)
        return np.where(same, value, min(leaf.values)), np.where(same, value, max(leaf.values))
    return (np.float64(leaf if isinstance(leaf, float) else np.nan),) * 2


def _widened(name: str, result: Interval, operands: tuple[Interval, ...]) -> Interval:
    (low, high), varies = result, functools.reduce(np.logical_or, (a < b for a, b in operands))
    share = _OUTWARD * varies
    low, high = low * (1 - share * np.sign(low)), high * (1 + share * np.sign(high))
    if name in ("exp", "power"):
        low = np.minimum(low, sys.float_info.max)  # or its reciprocal would be exactly 0
    if name in ("exp", "power", "multiply", "divide") and not (low.all() and high.all()):
        below, above = _signs(name, *operands)
        return low - math.ulp(0) * below, high + math.ulp(0) * above
    return low, high


def _signs(name: str, a: Interval, b: Interval = (0, 0)) -> tuple[Any, Any]:
    """Whether the result may be negative, and whether positive, however far it underflows."""
    if name == "exp":
        return False, True
    if name == "power":
        return (a[0] < 0) & ((b[0] != b[1]) | (b[0] % 2 != 0)), (a[0] != 0) | (a[1] != 0)
    return (
        (a[0] < 0) & (b[1] > 0) | (a[1] > 0) & (b[0] < 0),
        (a[1] > 0) & (b[1] > 0) | (a[0] < 0) & (b[0] < 0),
    )


def _hull(*values: Any) -> Interval:
    return functools.reduce(np.minimum, values), functools.reduce(np.maximum, values)


def _operation(name: str, a: Interval, b: Interval = (None, None)) -> Interval:
    if name in _RISING:
        function = getattr(np, name)
        return function(np.maximum(a[0], _DOMAINS.get(name, -np.inf))), function(a[1])
    match name:
        case "negative":
            return -a[1], -a[0]
        case "abs":
            return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])
        case "add" | "minimum" | "maximum":
            return getattr(np, name)(a[0], b[0]), getattr(np, name)(a[1], b[1])
        case "subtract":
            return a[0] - b[1], a[1] - b[0]
        case "multiply":
            return _hull(*(np.where((x == 0) | (y == 0), 0, x * y) for x in a for y in b))
        case "divide":
            low, high = _hull(*(x / y for x in a for y in b))
            through_zero = (b[0] < 0) & (b[1] >= 0)
            return np.where(through_zero, -np.inf, low), np.where(through_zero, np.inf, high)
        case "power":
            return _power(a, b)
        case "sin" | "cos":
            return _wave(name, a)
        case "mod":
            turns = np.floor(a[0] / b[0])
            once = (b[0] == b[1]) & (turns == np.floor(a[1] / b[0]))
            whole = _hull(0 * b[0], *b)
            low = np.where(once, a[0] - turns * b[0], whole[0])
            return low, np.where(once, a[1] - turns * b[0], whole[1])
    return _comparison(name, a, b)


def _power(a: Interval, b: Interval) -> Interval:
    whole = (b[0] == b[1]) & (b[0] == np.floor(b[0]))
    base: Interval = np.where(whole, a[0], np.maximum(a[0], 0)), a[1]
    low, high = _hull(*(np.power(x, y) for x in base for y in b))
    inside = (base[0] < 0) & (base[1] >= 0)
    pole = inside & (b[0] < 0)
    low = np.where(inside & (b[0] > 0), np.minimum(low, 0), low)
    return np.where(pole, -np.inf, low), np.where(pole, np.inf, high)


def _wave(name: str, a: Interval) -> Interval:
    def passes(phase: float) -> Any:
        first, last = (np.floor(x / (2 * np.pi) - phase) for x in a)
        return ~(first == last)

    peak = 0.25 if name == "sin" else 0.0
    low, high = _hull(*map(getattr(np, name), a))
    return np.where(passes(peak + 0.5), -1, low), np.where(passes(peak), 1, high)


def _comparison(name: str, a: Interval, b: Interval) -> Interval:
    low, high = _hull(*(1.0 * getattr(np, name)(x, y) for x, y in zip(a, b[::-1], strict=True)))
    single = (a[0] == a[1]) & (b[0] == b[1])
    unknown = np.isnan(a[0] + a[1]) & ~np.isinf(a[0]) | np.isnan(b[0] + b[1]) & ~np.isinf(b[0])
    if name in ("equal", "not_equal"):
        unknown = unknown | (a[0] <= b[1]) & (b[0] <= a[1]) & ~single
    return np.where(unknown, 0, low), np.where(unknown, 1, high)
