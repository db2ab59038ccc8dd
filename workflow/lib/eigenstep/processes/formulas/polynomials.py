"""The coefficients of a formula that is written as a polynomial in n."""

import itertools
import math

import numpy as np

from eigenstep import limits
from eigenstep.processes.formulas.tree import Tree, constant, variables
from eigenstep.processes.formulas.walk import Node, fold

Coefficients = list[float]
_CANCELLING = 1e-15  # two coefficients this close cancel, as in 0.3*n - 0.1*n - 0.2*n


def coefficients(tree: Tree) -> tuple[float, ...] | None:
    """Of 1, n, n², ..., for a bound tree; None if it is not written as a polynomial."""
    found = fold(tree, _leaf, _expanded)
    return tuple(found) if found and all(map(math.isfinite, found)) else None


def difference(p: Coefficients, q: Coefficients) -> Coefficients:
    pairs = itertools.zip_longest(p, q, fillvalue=0.0)
    return _trimmed([0.0 if abs(a - b) < _CANCELLING * abs(a) else a - b for a, b in pairs])


def _trimmed(p: Coefficients) -> Coefficients:
    while len(p) > 1 and p[-1] == 0:
        p.pop()
    return p


def _leaf(leaf: Tree) -> Coefficients | None:
    return [0.0, 1.0] if leaf == "n" else [leaf] if isinstance(leaf, float) else None


def _expanded(node: Node, *parts: Coefficients | None) -> Coefficients | None:
    operands = [part for part in parts if part]
    if len(operands) < len(parts):
        return None
    if all(len(operand) == 1 for operand in operands):
        return [constant((node[0], *(p[0] for p in operands)) if variables(node) else node)]
    result = _combine(node[0], operands)
    return result if result and len(_trimmed(result)) <= limits.DEGREE + 1 else None


def _combine(operation: str, operands: list[Coefficients]) -> Coefficients | None:
    match operation, operands:
        case "positive" | "negative", [p]:
            return p if operation == "positive" else [-c for c in p]
        case "add", [p, q]:
            return difference(p, [-c for c in q])
        case "subtract", [p, q]:
            return difference(p, q)
        case "multiply", [p, q]:
            return np.convolve(p, q).tolist()
        case "divide", [p, [divisor]] if divisor != 0:
            return [c / divisor for c in p]
        case "power", [p, [exponent]] if exponent in range(limits.DEGREE + 1):
            return list(np.polynomial.polynomial.polypow(p, int(exponent)).tolist())
    return None
