"""The tree of a formula, and its value at an array of states.

Floats serve almost everywhere. A state where they overflow, underflow or cancel is evaluated again
in `wide` arithmetic, which bounds its rounding. If that is too much, `precise` takes over. It also
gives the limit where the formula reads 0/0 or 0·∞.

Variables have names. Those in `TIME` are times, and any other is taken for the count of a species.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas import precise, wide
from eigenstep.processes.formulas.leaves import Function, Schedule
from eigenstep.processes.formulas.walk import Node, fold, rebuilt

# A leaf, or the name of a NumPy ufunc followed by one or two operands.
Tree = float | str | Schedule | Function | Node
# By name, arrays that broadcast. An array alone stands for {"n": array}.
Variables = Floats | Mapping[str, Any]

# The time that picks the branch of a rate that jumps. A solver fixes it inside each interval
# between breakpoints, and so never has to ask on which side of a jump a time lies.
BRANCH_TIME = "branch time"
TIME = frozenset({"t", BRANCH_TIME})

_CANCELLED = 1e-3  # a sum this far below its terms has its rounding looked at
_CANCELLED_PLAINLY = 5e-5  # the same, for a sum of two plain products
_STEEP = 100  # a power this high has too
_NEARLY_WHOLE = 1e-12  # and a number this close to a step of floor, or to a zero of a wave
_ENOUGH = 1e-11  # a bound on relative rounding that needs no more digits
_BEARABLE = 1e-9  # the same, where more digits would take too long
_MOST_PRECISE = 2**14  # states in one call, which take some seconds
_MOST_LIMITS = 16  # in one call; a formula in one count that is undefined at more is simply wrong
_SUMS = ("add", "subtract")
_DIFFERENCES = {*_SUMS, *wide.COMPARISONS}
_MAGNIFYING = {*_DIFFERENCES, "log", "floor", "mod", "sin", "cos", "power"}


def bound(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """The tree with these values in place of their names."""

    def leaf(part: Tree) -> Tree:
        if isinstance(part, str):
            value = values.get(part, part)
            return float(value) if isinstance(value, int) else value
        if isinstance(part, Schedule):
            return float(part.at(values[BRANCH_TIME])) if BRANCH_TIME in values else part
        return part.at(values["t"]) if isinstance(part, Function) and "t" in values else part

    return fold(tree, leaf, _simplified)


def _simplified(old: Node, *operands: Tree) -> Tree:
    node = (old[0], *operands)
    if node[0] == "multiply" and 0.0 in node and variables(node) & TIME:
        return 0.0  # so that a swing of no amplitude does not count as time
    if node[0] in _DIFFERENCES and not variables(node):
        # A constant that cancels is worked out once, not at every state.
        value = constant(node)
        if node[0] not in _SUMS or abs(value) < _CANCELLED * abs(constant(node[1])):
            return value
    return _without_cancellation(node)


def _without_cancellation(tree: Tree) -> Tree:
    """1 - exp(x), log(1 + x), 1 + tanh(x) and (1 - p)^n, in forms that keep their digits."""
    match tree:
        case ("subtract", 1.0, ("exp", x)):
            return ("negative", ("expm1", x))
        case ("subtract", ("exp", x), 1.0):
            return ("expm1", x)
        case ("log", ("add", 1.0, x)) | ("log", ("add", x, 1.0)):
            return ("log1p", x)
        case ("add", 1.0, ("tanh", x)) | ("add", ("tanh", x), 1.0):
            return ("divide", 2.0, ("add", 1.0, ("exp", ("multiply", -2.0, x))))
        case ("log", ("subtract", 1.0, x)):
            return ("log1p", ("negative", x))
        case ("power", ("add" | "subtract", 1.0, x) as base, y) if (
            variables(y) and 0 < abs(constant(x)) < 1
        ):
            return ("exp", ("multiply", y, _without_cancellation(("log", base))))
    return tree


def nodes(tree: Tree) -> list[Tree]:
    """Every subtree and leaf, each before its operands."""
    return fold(tree, lambda leaf: [leaf], lambda node, a, b=(): [node, *a, *b])


def variables(tree: Tree) -> set[str]:
    return fold(tree, _names, lambda _, a, b=None: a | b if b else a)


def parts_in(tree: Tree, names: Set[str]) -> list[Tree]:
    """The largest parts of a formula that hold some of these variables, and no other."""
    return fold(
        tree,
        lambda part: [part] if (held := variables(part)) and held <= names else [],
        lambda _, a, b=(): [*a, *b],
        lambda node: variables(node) <= names,
    )


def _names(leaf: Tree) -> set[str]:
    if isinstance(leaf, Function):
        return {"n", "t"} if leaf.takes_time and leaf.t is None else {"n"}
    return (
        {leaf} if isinstance(leaf, str) else {BRANCH_TIME} if isinstance(leaf, Schedule) else set()
    )


def at_time(tree: Tree, t: float) -> Tree:
    """As a function of the state alone. What a switch turns off is not evaluated."""
    return fold(
        bound(bound(tree, {BRANCH_TIME: t}), {"t": t}),
        lambda part: constant(part) if type(part) is tuple else part,
        rebuilt,
        _is_wave_near_zero,
    )


def _is_wave_near_zero(node: Node) -> bool:
    """Such a constant needs many digits. It is worked out once, and not at every state."""
    return node[0] in ("sin", "cos") and abs(constant(node)) < _CANCELLED


def paired(operation: str, operands: Sequence[Tree]) -> Tree:
    """One operation over any number of operands, as a shallow tree of pairs."""
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    return (operation, paired(operation, operands[:half]), paired(operation, operands[half:]))


def total(terms: Sequence[Tree]) -> Tree:
    return paired("add", terms or [0.0])


def constant(tree: Tree) -> float:
    """The value of a bound tree, or NaN if it has variables."""
    if isinstance(tree, float):
        return tree
    return math.nan if variables(tree) else float(evaluate(tree, np.zeros(1))[0])


@np.errstate(all="ignore")
def evaluate(tree: Tree, at: Variables) -> Floats:
    """A bound tree at these values of its variables. Limits are in the counts, at a fixed time."""
    values, shape = _named(at)
    doubts: list[Any] = []
    found = np.empty(shape)
    try:
        with np.errstate(over="raise", under="raise" if minds_underflow(tree) else "ignore"):
            found[:] = in_floats(tree, values, doubts)
    except FloatingPointError:
        found[:] = evaluate_widely(tree, at).floats()
    else:
        if doubts:
            again = np.broadcast_to(functools.reduce(np.logical_or, doubts), shape)
            found[again] = evaluate_widely(tree, _selected(at, again)).floats()
    if (undefined := np.isnan(found)).any():
        singular = _is_singular(tree, _selected(at, undefined))
        states = np.flatnonzero(undefined)[singular]
        # With several counts, a formula can read 0/0 along a whole edge of the states.
        if states.size <= (_MOST_PRECISE if len(values.keys() - TIME) > 1 else _MOST_LIMITS):
            found.flat[states] = [precise.limit(*each) for each in _points(tree, at, states)]
    return found


def _named(at: Variables) -> tuple[Mapping[str, Any], tuple[int, ...]]:
    """The variables by name, and the shape of a result, which has at least one axis."""
    if not isinstance(at, Mapping):
        return {"n": at}, at.shape
    values = {name: np.asarray(x, dtype=float)[()] for name, x in at.items()}
    return values, np.broadcast_shapes(1, *map(np.shape, values.values()))


def _selected(at: Variables, mask: Any) -> Variables:
    if not isinstance(at, Mapping):
        return at[mask]
    return {
        name: np.broadcast_to(x, mask.shape)[mask] if np.ndim(x) else x for name, x in at.items()
    }


def _points(tree: Tree, at: Variables, indices: Any) -> list[tuple[Tree, precise.Point]]:
    """For each flat index: the tree at that time, and the counts in it."""
    if not indices.size:
        return []
    values, shape = _named(at)
    columns = {name: np.broadcast_to(x, shape).flat[indices].tolist() for name, x in values.items()}
    counts, times = sorted(variables(tree) - TIME), columns.keys() & TIME
    return [
        (
            bound(tree, {name: columns[name][row] for name in times}) if times else tree,
            tuple((name, columns[name][row]) for name in counts),
        )
        for row in range(indices.size)
    ]


def evaluate_widely(tree: Tree, at: Variables) -> wide.Wide:
    """The values, also outside the range of a float. Callers silence NumPy's warnings."""
    found, (values, shape) = rough(tree, at), _named(at)
    mantissa, exponent, error = (
        part + np.zeros(shape) for part in (found.mantissa, found.exponent, found.error)
    )
    in_range = np.isfinite(mantissa) & ((np.abs(exponent) < 1100) | ~(error < 1))
    unsure = np.flatnonzero(in_range & ~(error <= _ENOUGH))
    if unsure.size > _MOST_PRECISE:
        unsure = unsure[~(error.flat[unsure] <= _BEARABLE)]
    if unsure.size > _MOST_PRECISE:
        first = ", ".join(
            f"{name} = {np.broadcast_to(x, shape).flat[unsure[0]]:.0f}"
            for name, x in values.items()
            if name not in TIME
        )
        raise AccuracyError(
            f"a rate loses its digits to cancellation at {unsure.size:,} states from"
            f" {first}. Rewrite its formula without a difference of nearly equal"
            " terms, as (N - n)/N for 1 - n/N."
        )
    for index, point in zip(unsure.tolist(), _points(tree, at, unsure), strict=True):
        if better := precise.value(*point):
            mantissa.flat[index], exponent.flat[index], error.flat[index] = *better, 0
    return wide.Wide(mantissa, exponent, error)


def rough(tree: Tree, at: Variables) -> wide.Wide:
    """The values with bounds on their rounding, however large that is."""
    values = _named(at)[0]
    return fold(
        tree,
        lambda leaf: wide.given(_float_leaf(values, leaf)),
        lambda node, *operands: wide.OPERATIONS[node[0]](*operands),
    )


def in_floats(
    tree: Tree, values: Mapping[str, Any], doubts: list[Any], is_step: bool = False
) -> Any:
    """For arrays that broadcast. `doubts` gains masks of where rounding may have been magnified.

    If `is_step`, the first axis holds the times of one step. A sum that passes through 0 in it, as
    at a kink, then needs to be accurate only beside its largest value.
    """
    operation = functools.partial(_float_operation, doubts, is_step)
    return fold(tree, functools.partial(_float_leaf, values), operation)


def _float_leaf(values: Mapping[str, Any], leaf: Tree) -> Any:
    if isinstance(leaf, float):
        return leaf
    if isinstance(leaf, str):
        return values[leaf]
    if isinstance(leaf, Function):
        return leaf.at(values.get("t", leaf.t))(values["n"])
    return leaf.at(values[BRANCH_TIME]) if isinstance(leaf, Schedule) else leaf


def _float_operation(doubts: list[Any], is_step: bool, node: Node, *operands: Any) -> Any:
    name = node[0]
    result = getattr(np, name)(*operands)
    if name not in _MAGNIFYING or _is_exact(node):
        return result.astype(float) if name in wide.COMPARISONS else result
    if name in wide.COMPARISONS:
        result = result.astype(float)
        doubt = np.abs(np.subtract(*operands)) < _CANCELLED * np.abs(operands[0])
    elif name in _SUMS and _is_product(node[1]) and _is_product(node[2]):
        # Each side has only a few roundings, so 1 - n/N is safe for longer, and its 0 is a zero.
        doubt = (np.abs(result) < _CANCELLED_PLAINLY * np.abs(operands[0])) & (result != 0)
    elif name in (*_SUMS, "log"):
        doubt = np.abs(result) < _CANCELLED * np.abs(1.0 if name == "log" else operands[0])
    elif name in ("floor", "mod"):
        turns = np.divide(*operands) if name == "mod" else operands[0]
        doubt = np.abs(turns - np.round(turns)) < _NEARLY_WHOLE * np.abs(turns)
    elif name in ("sin", "cos"):
        doubt = np.abs(result) < _NEARLY_WHOLE * np.abs(operands[0])
    else:
        doubt = np.abs(operands[1]) > _STEEP
    if doubt.any():
        if is_step and name in _SUMS and result.ndim == 2:
            doubt &= np.abs(result).max(axis=0) < _CANCELLED_PLAINLY * np.abs(operands[0])
        doubts.append(doubt)
    return result


def underflows(work: Callable[[], object]) -> bool:
    """Whether any of NumPy's results underflows in it, or overflows, as in 1/(1 + exp(x))."""
    try:
        with np.errstate(all="ignore", under="raise", over="raise"):
            work()
    except FloatingPointError:
        return True
    return False


@functools.lru_cache(maxsize=64)
def minds_underflow(tree: Tree) -> bool:
    """Whether a value that has underflowed could be made large again, or be told from 0."""

    # Each value is a pair: whether the subtree has an exp or a power in it, and the answer.
    def leaf(part: Tree) -> tuple[bool, bool]:
        return False, isinstance(part, float) and not (part == 0 or 1e-30 < abs(part) < 1e30)

    def operation(node: Node, *operands: tuple[bool, bool]) -> tuple[bool, bool]:
        name, (steep, minds) = node[0], zip(*operands, strict=True)
        harmless = name in (*_SUMS, "negative", "exp") or (name == "multiply" and not all(steep))
        return name in ("exp", "power") or any(steep), any(minds) or (any(steep) and not harmless)

    return fold(tree, leaf, operation)[1]


def _is_exact(node: Node) -> bool:
    """As n - 1 and n < 5 are, and t - 5.1 where it is small."""
    return (len(node) == 3 and _is_whole(node[1]) and _is_whole(node[2])) or (
        node[0] in _SUMS and "t" in node and float in map(type, node)
    )


def _is_whole(part: Tree) -> bool:
    return part.is_integer() if type(part) is float else type(part) is str and part not in TIME


def _is_product(tree: Tree) -> bool:
    return fold(
        tree,
        lambda leaf: isinstance(leaf, (str, float)),
        lambda _, a, b: a and b,
        lambda node: node[0] not in ("multiply", "divide"),
    )


def _is_singular(tree: Tree, at: Variables) -> Any:
    """Where a function of the variables that is a divisor, a base or under a logarithm is zero."""
    found = np.zeros(_named(at)[1], dtype=bool)
    for node in nodes(tree):
        if isinstance(node, tuple) and node[0] in ("divide", "log", "log1p", "power"):
            inner = node[2 if node[0] == "divide" else 1]
            if variables(inner):
                found |= rough(inner, at).floats() == (-1 if node[0] == "log1p" else 0)
    return found
