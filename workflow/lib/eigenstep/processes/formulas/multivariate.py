"""A formula that is written as a polynomial in several variables, multiplied out in fractions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

from eigenstep import limits
from eigenstep.processes.formulas.tree import Tree, constant, variables
from eigenstep.processes.formulas.walk import Node, fold

Index = tuple[int, ...]  # a power of each variable
Terms = dict[Index, Fraction]  # none of them is 0

_MOST_PRODUCTS = 10**5  # of terms, in one multiplication


def as_typed(x: float) -> Fraction:
    """The shortest decimal that gives this float, so that 0.1 + 0.2 is 0.3."""
    return Fraction(repr(float(x)))


def collected(terms: Iterable[tuple[Index, Fraction]]) -> Terms:
    sums: defaultdict[Index, Fraction] = defaultdict(Fraction)
    for index, coefficient in terms:
        sums[index] += coefficient
    return {index: total for index, total in sums.items() if total}


def expanded(tree: Tree, names: Sequence[Tree]) -> Terms | None:
    """None if it is not written as a polynomial in the `names`, which may be whole subtrees."""
    one = (0,) * len(names)

    def leaf(part: Tree) -> Terms | None:
        if part in names:
            return {tuple(int(name == part) for name in names): Fraction(1)}
        return collected([(one, as_typed(x))]) if math.isfinite(x := constant(part)) else None

    def operation(node: Node, *operands: Terms | None) -> Terms | None:
        match node[0], list(operands):
            case "positive", [p]:
                return p
            case "negative", [dict(p)]:
                return {index: -c for index, c in p.items()}
            case "add" | "subtract", [dict(p), dict(q)]:
                sign = 1 if node[0] == "add" else -1
                return collected([*p.items(), *((index, sign * c) for index, c in q.items())])
            case "multiply", [p, q]:
                return _product(p, q)
            case "divide", [p, dict(q)] if q.keys() == {one}:
                return _product(p, {one: 1 / q[one]})
            case "power", [dict(p), _] if (power := constant(node[2])) in range(limits.DEGREE + 1):
                found: Terms | None = {one: Fraction(1)}
                for _ in range(int(power)):
                    found = _product(found, p)
                return found
        return None

    return fold(tree, leaf, operation, lambda node: node in names or not variables(node))


def degree(terms: Iterable[Index]) -> int:
    return max(map(sum, terms), default=0)


def _product(p: Terms | None, q: Terms | None) -> Terms | None:
    if p is None or q is None or len(p) * len(q) > _MOST_PRODUCTS:
        return None
    if degree(p) + degree(q) > 2 * limits.DEGREE:  # a constant of that degree, and mass action
        return None
    return collected(
        (tuple(map(sum, zip(i, j, strict=True))), a * b) for i, a in p.items() for j, b in q.items()
    )
