"""The one walk over the tree of a formula.

A node is a tuple: the name of a NumPy ufunc, and one or two operands. Anything else is a leaf. An
arithmetic is a pair of functions, one for the leaves and one for the nodes:

| Arithmetic                    | Where                 | Its values                            |
|-------------------------------|-----------------------|---------------------------------------|
| floats                        | `tree.in_floats`      | arrays                                |
| floats of unlimited range     | `tree.rough`, `wide`  | arrays, with bounds on their rounding |
| intervals                     | `intervals.enclosure` | pairs of arrays                       |
| hundreds of digits            | `precise`             | numbers                               |
| decimals, as they were typed  | `rounding.typed`      | a number and a far smaller one        |
"""

from collections.abc import Callable
from typing import Any, TypeVar

Node = tuple[Any, ...]
Value = TypeVar("Value")


def fold(
    tree: Any,
    leaf: Callable[[Any], Value],
    operation: Callable[..., Value],
    is_leaf: Callable[[Node], object] | None = None,
) -> Value:
    """`operation(node, *values of its operands)`, from the leaves up and from left to right.

    A node for which `is_leaf` holds is not entered, and goes to `leaf` whole.
    """
    if type(tree) is not tuple or (is_leaf and is_leaf(tree)):
        return leaf(tree)
    first = fold(tree[1], leaf, operation, is_leaf)
    if len(tree) == 2:
        return operation(tree, first)
    return operation(tree, first, fold(tree[2], leaf, operation, is_leaf))


def rebuilt(node: Node, *operands: Any) -> Any:
    """The operation of a fold that only replaces leaves."""
    return (node[0], *operands)


def mod_by_floor(node: Node) -> Node:
    """mod(a, b) as a - floor(a/b) b, in which the floor alone jumps."""
    _, a, b = node
    return ("subtract", a, ("multiply", ("floor", ("divide", a, b)), b))
