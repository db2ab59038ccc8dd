"""The tree of a formula, and its value at an array of states.

Floats serve almost everywhere. A state where they overflow, underflow or cancel is evaluated
again in `wide` arithmetic, and one where the formula reads 0/0 or 0·∞ gets its limit.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes import wide

# A number, a name, a function of n, or the name of a NumPy ufunc followed by one or two operands.
Tree = float | str | Callable[[Floats], Floats] | tuple[Any, ...]

_MOST_LIMITS = 16  # in one call; a formula that is undefined at more states is simply wrong
_STEPS = ("1e-60", "1e-120")  # from a state, to find the limit there
_DIGITS = 600  # enough for a zero of fourth order at the smaller step


def bound(tree: Tree, parameters: Mapping[str, float]) -> Tree:
    """The tree with the values of the parameters in place of their names."""
    if isinstance(tree, tuple):
        return (tree[0], *[bound(operand, parameters) for operand in tree[1:]])
    return parameters.get(tree, tree) if isinstance(tree, str) else tree


@np.errstate(all="ignore")
def evaluate(tree: Tree, n: Floats) -> Floats:
    """A bound tree at the states `n`, a flat array."""
    doubts: list[Any] = []
    values = np.empty(n.shape)
    try:
        with np.errstate(over="raise", under="raise"):
            values[:] = _in_floats(tree, n, doubts)
    except FloatingPointError:
        values[:] = evaluate_widely(tree, n).floats()
    else:
        if doubts:
            again = np.broadcast_to(functools.reduce(np.logical_or, doubts), n.shape)
            values[again] = evaluate_widely(tree, n[again]).floats()
    if (undefined := np.isnan(values)).any():
        states = np.flatnonzero(undefined)[_is_singular(tree, n[undefined])]
        if states.size <= _MOST_LIMITS:
            values[states] = [_limit(tree, state) for state in n[states].tolist()]
    return values


def constant(tree: Tree) -> float:
    """The value of a bound tree, or NaN if it depends on n."""
    return tree if isinstance(tree, float) else float(evaluate(tree, np.full(1, np.nan))[0])


def evaluate_widely(tree: Tree, n: Floats) -> wide.Wide:
    if isinstance(tree, tuple):
        return wide.OPERATIONS[tree[0]](*[evaluate_widely(operand, n) for operand in tree[1:]])
    return wide.given(n if isinstance(tree, str) else tree(n) if callable(tree) else tree)


def _in_floats(tree: Tree, n: Floats, doubts: list[Any]) -> Any:
    """Adds to `doubts` a mask of the states where rounding may have missed a zero."""
    if not isinstance(tree, tuple):
        return n if isinstance(tree, str) else tree
    name, operands = tree[0], [_in_floats(operand, n, doubts) for operand in tree[1:]]
    result = getattr(np, name)(*operands)
    if name in wide.COMPARISONS:
        result, rest, scale = result.astype(float), np.subtract(*operands), operands[0]
    elif name in ("add", "subtract", "log"):
        rest, scale = result, 1.0 if name == "log" else operands[0]
    else:
        # Floats take 1^∞ for 1, whatever the limit is.
        if name == "power" and (endless := np.isinf(operands[1])).any():
            result = np.where(endless & (operands[0] == 1), np.nan, result)
        return result
    small = np.abs(rest) < wide.CANCELLED * np.abs(scale)
    if small.any() and (doubt := small & (rest != 0)).any():
        doubts.append(doubt)
    return result


def _is_singular(tree: Tree, n: Floats) -> Any:
    """Where a function of n that is a divisor, a base or under a logarithm is zero."""
    found = np.zeros(n.shape, dtype=bool)
    if isinstance(tree, tuple):
        for operand in tree[1:]:
            found |= _is_singular(operand, n)
        if tree[0] in ("divide", "log", "log1p", "power"):
            inner = evaluate_widely(tree[2 if tree[0] == "divide" else 1], n).floats()
            found |= (inner.ndim > 0) & (inner == (-1 if tree[0] == "log1p" else 0))
    return found


def _limit(tree: Tree, state: float) -> float:
    """The limit from each side on which the formula is real; NaN if there is none, or two."""
    import mpmath

    limits = []
    with mpmath.workdps(_DIGITS):
        for side in (1, -1) if state else (1,):
            try:
                far, near = (_beside(tree, state, side * mpmath.mpf(step)) for step in _STEPS)
            except (ArithmeticError, TypeError, ValueError):
                continue
            if abs(near) <= 1e-12 * abs(far):
                limits.append(0.0)
            else:
                limits.append(float(near) if abs(near - far) <= 1e-15 * abs(near) else np.nan)
    return limits[0] if limits and np.isclose(limits[0], limits[-1], 1e-14, 0) else np.nan


def _beside(tree: Tree, state: float, step: Any) -> Any:
    """The value at state + step. Comparisons stay as at the state, so (n > 0) is a guard."""
    import mpmath

    if not isinstance(tree, tuple):
        return state + step if isinstance(tree, str) else mpmath.mpf(tree)
    if tree[0] in wide.COMPARISONS:
        return mpmath.mpf(evaluate(tree, np.array([state]))[0])
    operands = [_beside(operand, state, step) for operand in tree[1:]]
    if tree[0] in ("exp", "expm1", "power") and operands[-1] > 1e200:
        raise OverflowError  # even the exponent of the result would not fit in memory
    # NumPy's other ufuncs work on any objects that have the operators.
    special = tree[0] in ("exp", "expm1", "log", "log1p", "sqrt")
    return mpmath.mpf(getattr(mpmath if special else np, tree[0])(*operands))
