"""The tree of a formula, and its value at an array of states.

Floats serve almost everywhere. A state where they overflow, underflow or cancel is evaluated again
in `wide` arithmetic, which bounds its rounding. If that is too much, `precise` takes over. It also
gives the limit where the formula reads 0/0 or 0·∞.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas import precise, wide
from eigenstep.processes.formulas.leaves import Function, Schedule

# A leaf, or the name of a NumPy ufunc followed by one or two operands.
Tree = float | str | Schedule | Function | tuple[Any, ...]

# Time, where a rate jumps with it. A solver fixes it inside each stretch between two jumps, and so
# never has to ask on which side of a jump a time lies.
PIECE = "time of the piece"

_CANCELLED = 1e-3  # a sum this far below its terms has its rounding looked at
_CANCELLED_PLAINLY = 5e-5  # the same, for a sum of two plain products
_STEEP = 100  # a power this high has too
_NEARLY_WHOLE = 1e-12  # and a number this close to a step of floor, or to a zero of a wave
_ENOUGH = 1e-11  # a bound on relative rounding that needs no more digits
_BEARABLE = 1e-9  # the same, where more digits would take too long
_MOST_PRECISE = 2**14  # states in one call, which take some seconds
_MOST_LIMITS = 16  # in one call; a formula that is undefined at more states is simply wrong
_SUMS = ("add", "subtract")
_MAGNIFYING = {*_SUMS, *wide.COMPARISONS, "log", "floor", "mod", "sin", "cos", "power"}


def bound(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """The tree with these values in place of their names."""
    if isinstance(tree, str):
        value = values.get(tree, tree)
        return float(value) if isinstance(value, int) else value
    if isinstance(tree, Schedule):
        return float(tree.at(values[PIECE])) if PIECE in values else tree
    if not isinstance(tree, tuple):
        return tree.at(values["t"]) if isinstance(tree, Function) and "t" in values else tree
    node = (tree[0], *[bound(operand, values) for operand in tree[1:]])
    if node[0] == "multiply" and 0.0 in node and variables(node) & {"t", PIECE}:
        return 0.0  # so that a swing of no amplitude does not count as time
    if node[0] in (*_SUMS, *wide.COMPARISONS) and not variables(node):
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


def nodes(tree: Tree) -> Iterator[Tree]:
    yield tree
    if isinstance(tree, tuple):
        for operand in tree[1:]:
            yield from nodes(operand)


def variables(tree: Tree) -> set[str]:
    if isinstance(tree, tuple):
        return set().union(*map(variables, tree[1:]))
    if isinstance(tree, Function):
        return {"n", "t"} if tree.takes_time and tree.t is None else {"n"}
    return {tree} if isinstance(tree, str) else {PIECE} if isinstance(tree, Schedule) else set()


def at_time(tree: Tree, t: float) -> Tree:
    """As a function of the state alone. What a switch turns off is not evaluated."""
    return _folded(bound(bound(tree, {PIECE: t}), {"t": t}))


def _folded(tree: Tree) -> Tree:
    """A wave near its zero needs many digits. It is worked out once, and not at every state."""
    if not isinstance(tree, tuple):
        return tree
    if (
        tree[0] in ("sin", "cos")
        and not variables(tree)
        and abs(value := constant(tree)) < _CANCELLED
    ):
        return value
    return (tree[0], *map(_folded, tree[1:]))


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
def evaluate(tree: Tree, n: Floats) -> Floats:
    """A bound tree at the states `n`, a flat array."""
    doubts: list[Any] = []
    values = np.empty(n.shape)
    try:
        with np.errstate(over="raise", under="raise" if minds_underflow(tree) else "ignore"):
            values[:] = in_floats(tree, {"n": n}, doubts)
    except FloatingPointError:
        values[:] = evaluate_widely(tree, n).floats()
    else:
        if doubts:
            again = np.broadcast_to(functools.reduce(np.logical_or, doubts), n.shape)
            values[again] = evaluate_widely(tree, n[again]).floats()
    if (undefined := np.isnan(values)).any():
        states = np.flatnonzero(undefined)[_is_singular(tree, n[undefined])]
        if states.size <= _MOST_LIMITS:
            values[states] = [precise.limit(tree, state) for state in n[states].tolist()]
    return values


def evaluate_widely(tree: Tree, n: Floats) -> wide.Wide:
    """The values, also outside the range of a float. Callers silence NumPy's warnings."""
    found = rough(tree, n)
    mantissa, exponent, error = (
        part + np.zeros(n.shape) for part in (found.mantissa, found.exponent, found.error)
    )
    in_range = np.isfinite(mantissa) & ((np.abs(exponent) < 1100) | ~(error < 1))
    unsure = np.flatnonzero(in_range & ~(error <= _ENOUGH))
    if unsure.size > _MOST_PRECISE:
        unsure = unsure[~(error[unsure] <= _BEARABLE)]
    if unsure.size > _MOST_PRECISE:
        raise AccuracyError(
            f"a rate loses its digits to cancellation at {unsure.size:,} states from"
            f" n = {n[unsure[0]]:.0f}. Rewrite its formula without a difference of nearly equal"
            " terms, as (N - n)/N for 1 - n/N."
        )
    for index in unsure.tolist():
        if better := precise.value(tree, float(n[index])):
            mantissa[index], exponent[index], error[index] = *better, 0
    return wide.Wide(mantissa, exponent, error)


def rough(tree: Tree, n: Floats) -> wide.Wide:
    """The values with bounds on their rounding, however large that is."""
    if isinstance(tree, tuple):
        return wide.OPERATIONS[tree[0]](*[rough(operand, n) for operand in tree[1:]])
    return wide.given(in_floats(tree, {"n": n}, []))


def in_floats(tree: Tree, values: Mapping[str, Any], doubts: list[Any]) -> Any:
    """For arrays that broadcast. `doubts` gains masks of where rounding may have been magnified."""
    if isinstance(tree, Function):
        return tree.at(values.get("t", tree.t))(values["n"])
    if isinstance(tree, Schedule):
        return tree.at(values[PIECE])
    if not isinstance(tree, tuple):
        return values[tree] if isinstance(tree, str) else tree
    name, operands = tree[0], [in_floats(operand, values, doubts) for operand in tree[1:]]
    result = getattr(np, name)(*operands)
    if name not in _MAGNIFYING or _is_exact(tree):
        return result.astype(float) if name in wide.COMPARISONS else result
    if name in wide.COMPARISONS:
        result = result.astype(float)
        doubt = np.abs(np.subtract(*operands)) < _CANCELLED * np.abs(operands[0])
    elif name in _SUMS and _is_product(tree[1]) and _is_product(tree[2]):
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
        doubts.append(doubt)
    return result


def underflows(work: Callable[[], object]) -> bool:
    """Whether any of NumPy's results underflows in the course of it."""
    try:
        with np.errstate(all="ignore", under="raise"):
            work()
    except FloatingPointError:
        return True
    return False


@functools.lru_cache(maxsize=64)
def minds_underflow(tree: Tree) -> bool:
    """Whether a value that has underflowed could be made large again, or be told from 0."""
    if not isinstance(tree, tuple):
        return isinstance(tree, float) and not (tree == 0 or 1e-30 < abs(tree) < 1e30)
    steep = [any(type(n) is tuple and n[0] in ("exp", "power") for n in nodes(p)) for p in tree[1:]]
    harmless = tree[0] in (*_SUMS, "negative", "exp") or (tree[0] == "multiply" and not all(steep))
    return (any(steep) and not harmless) or any(map(minds_underflow, tree[1:]))


def _is_exact(node: tuple[Any, ...]) -> bool:
    """As n - 1 and n < 5 are, and t - 5.1 where it is small."""
    whole = all(part == "n" or (type(part) is float and part.is_integer()) for part in node[1:])
    return (whole and len(node) == 3) or (
        node[0] in _SUMS and "t" in node and float in map(type, node)
    )


def _is_product(tree: Tree) -> bool:
    if isinstance(tree, tuple):
        return tree[0] in ("multiply", "divide") and _is_product(tree[1]) and _is_product(tree[2])
    return isinstance(tree, str | float)


def _is_singular(tree: Tree, n: Floats) -> Any:
    """Where a function of n that is a divisor, a base or under a logarithm is zero."""
    found = np.zeros(n.shape, dtype=bool)
    if isinstance(tree, tuple):
        for operand in tree[1:]:
            found |= _is_singular(operand, n)
        inner = tree[2 if tree[0] == "divide" else 1]
        if tree[0] in ("divide", "log", "log1p", "power") and variables(inner):
            found |= rough(inner, n).floats() == (-1 if tree[0] == "log1p" else 0)
    return found
