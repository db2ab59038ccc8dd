"""The value of a comparison in time, at the states where its sides are equal within rounding."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats
from eigenstep.processes.formulas import precise
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.tree import (
    BRANCH_TIME,
    Tree,
    bound,
    evaluate,
    in_floats,
    nodes,
    variables,
)
from eigenstep.processes.formulas.walk import fold, rebuilt
from eigenstep.processes.formulas.wide import COMPARISONS


def may_round(tree: Tree) -> bool:
    """Whether it is a comparison or a floor with arithmetic inside, unlike t < 5."""
    return (
        isinstance(tree, tuple)
        and tree[0] in ("floor", *COMPARISONS)
        and any(isinstance(operand, tuple) for operand in tree[1:])
    )


@np.errstate(all="ignore")
def corrected_comparisons(tree: Tree, t: float, n: Floats) -> list[tuple[Tree, NDArray[np.intp]]]:
    """Where `evaluate` misjudges one at `t`: the tree to use instead, and the indices in `n`."""
    if not (conditions := [node for node in _conditions(tree) if _is_close(node, t, n)]):
        return []
    values = np.full((n.size, len(conditions)), np.inf)
    for column, condition in enumerate(conditions):
        values[:, column] = _corrected(condition, t, n if "n" in variables(condition) else n[:1])
    groups: dict[tuple[float, ...], list[int]] = {}
    for index in np.flatnonzero(np.isfinite(values).any(axis=1)).tolist():
        groups.setdefault(tuple(values[index].tolist()), []).append(index)
    return [
        (
            bound(_replaced(tree, dict(zip(conditions, row, strict=True))), {BRANCH_TIME: t}),
            np.array(at),
        )
        for row, at in groups.items()
    ]


@functools.lru_cache(maxsize=64)
def _conditions(tree: Tree) -> frozenset[Tree]:
    return frozenset(
        node for node in nodes(tree) if may_round(node) and BRANCH_TIME in variables(node)
    )


def _is_close(condition: Tree, t: float, n: Floats) -> bool:
    doubts: list[Any] = []
    try:
        with np.errstate(over="raise", under="raise"):
            in_floats(condition, {"n": n, BRANCH_TIME: np.float64(t)}, doubts)
    except FloatingPointError:
        return True
    return bool(doubts)


def _corrected(condition: Tree, t: float, n: Floats) -> Floats:
    """By state; ∞ where `evaluate` is right, or the sides may be meant as equal."""
    low, high = enclosure(condition, ranges_of(n, t, np.nextafter(t, np.inf)), rounded=True)
    values = evaluate(bound(condition, {BRANCH_TIME: t}), n)
    found = np.full(n.size, np.inf)
    for index in np.flatnonzero(((low != values) | (high != values)) & np.isfinite(values)):
        from eigenstep.processes.rounding.typed import as_typed  # it loads mpmath

        try:
            exact = as_typed(condition, {"n": n[index], "t": t})
        except precise.FAILURES:
            continue  # the search for switches refuses it, unless floats can follow it
        if not exact.near_miss and exact.head != values[index]:
            found[index] = float(exact.head)
    return found


def _replaced(tree: Tree, values: dict[Tree, float]) -> Tree:
    known = {condition: value for condition, value in values.items() if np.isfinite(value)}
    return fold(tree, lambda part: known.get(part, part), rebuilt, known.__contains__)
