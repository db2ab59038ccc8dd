"""Rate formulas. They are parsed to a tree, checked against a whitelist, and never run as code."""

import ast
import functools
import itertools
import keyword
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import MINUS_SIGNS, Floats, choice, shown

_OPERATIONS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
}
_FUNCTIONS = {
    "min": "minimum",
    "max": "maximum",
    "exp": "exp",
    "log": "log",
    "sqrt": "sqrt",
    "abs": "abs",
}
_ALLOWED = f"Use n, parameters, numbers, + - * / ^, comparisons and {', '.join(_FUNCTIONS)}."
_KEYWORD = re.compile(rf"\b({'|'.join(keyword.kwlist)})\b")
_ESCAPE = "_keyword_"  # lets `lambda` and its like through Python's parser

# A number, a name, or the name of a NumPy ufunc followed by its operands.
Tree = float | str | tuple[Any, ...]
Coefficients = list[float]


@dataclass(frozen=True)
class Formula:
    """An expression in `n` and named parameters."""

    text: str
    tree: Tree
    names: tuple[str, ...]  # the parameters it uses

    def evaluate(self, values: Mapping[str, float | Floats]) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(_evaluate(self.tree, values), dtype=float)

    def coefficients(self, parameters: Mapping[str, float]) -> tuple[float, ...] | None:
        """The coefficients of 1, n, n², ..., or None if it is not written as a polynomial."""
        with np.errstate(all="ignore"):
            found = _expand(self.tree, parameters)
        return tuple(found) if found and all(abs(c) < np.inf for c in found) else None


@functools.lru_cache(maxsize=256)
def parse(text: str, key: str) -> Formula:
    """Parse `text`; `key` names it in messages."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"{key}: the formula has {len(text):,} characters. "
            f"Shorten it to the limit of {limits.FORMULA_LENGTH}."
        )
    text = " ".join(text.translate(MINUS_SIGNS).split())
    # Python's parser would drop a comment, and read n² as the name n2.
    source = text.replace("^", "**").replace("²", "**2").replace("³", "**3").replace("#", "?")
    source = _KEYWORD.sub(_ESCAPE + r"\1", unicodedata.normalize("NFKC", source))
    names: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = _convert(ast.parse(source, mode="eval").body, names, 0)
    except InputError as error:
        raise InputError(f"{key}: in {shown(text)}, {error}") from None
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise InputError(
            f"{key}: cannot read the formula {shown(text)}. "
            f"Check its brackets and write products with * (2*n). {_ALLOWED}"
        ) from None
    return Formula(text, tree, tuple(name for name in dict.fromkeys(names) if name != "n"))


def _convert(node: ast.expr, names: list[str], depth: int) -> Tree:
    if depth > limits.FORMULA_DEPTH:
        raise InputError(f"operations nest past the limit of {limits.FORMULA_DEPTH}. Simplify it.")

    def inner(child: ast.expr) -> Tree:
        return _convert(child, names, depth + 1)

    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name):
            names.append(name.removeprefix(_ESCAPE))
            return names[-1]
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATIONS:
            return (_OPERATIONS[type(op)], inner(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATIONS:
            return (_OPERATIONS[type(op)], inner(left), inner(right))
        case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _OPERATIONS:
            return (_OPERATIONS[type(op)], inner(left), inner(right))
        case ast.Compare(left=left, ops=[_, _] as ops, comparators=[middle, right]) if not any(
            isinstance(part, ast.Compare) for part in ast.walk(middle)
        ):
            # The middle term is evaluated twice, so it may not hide further comparisons.
            lower, upper = (
                ast.Compare(left, ops[:1], [middle]),
                ast.Compare(middle, ops[1:], [right]),
            )
            return ("multiply", inner(lower), inner(upper))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            name = choice(name.removeprefix(_ESCAPE), _FUNCTIONS, "function")
            several = name in ("min", "max")
            if not arguments or several != (len(arguments) > 1):
                raise InputError(
                    f"{name} takes {'two or more arguments' if several else 'one argument'}."
                )
            return (_FUNCTIONS[name], *map(inner, arguments))
    raise InputError(f"{shown(ast.unparse(node).replace(_ESCAPE, ''))} is not allowed. {_ALLOWED}")


def _apply(operation: str, operands: list[Any]) -> Any:
    ufunc: Callable[..., Any] = getattr(np, operation)
    result = ufunc(operands[0]) if len(operands) == 1 else functools.reduce(ufunc, operands)
    return result.astype(float) if result.dtype == bool else result


def _evaluate(tree: Tree, values: Mapping[str, float | Floats]) -> Any:
    if isinstance(tree, tuple):
        return _apply(tree[0], [_evaluate(operand, values) for operand in tree[1:]])
    return values[tree] if isinstance(tree, str) else tree


def _expand(tree: Tree, parameters: Mapping[str, float]) -> Coefficients | None:
    if isinstance(tree, str):
        return [0.0, 1.0] if tree == "n" else [parameters[tree]]
    if not isinstance(tree, tuple):
        return [tree]
    operands = [found for operand in tree[1:] if (found := _expand(operand, parameters))]
    if len(operands) < len(tree) - 1:
        return None
    if all(len(operand) == 1 for operand in operands):
        return [float(_apply(tree[0], [operand[0] for operand in operands]))]
    result = _combine(tree[0], operands)
    while result and len(result) > 1 and result[-1] == 0:
        result.pop()
    return result if result and len(result) <= limits.DEGREE + 1 else None


def _combine(operation: str, operands: list[Coefficients]) -> Coefficients | None:
    match operation, operands:
        case "positive" | "negative", [p]:
            return p if operation == "positive" else [-c for c in p]
        case "add" | "subtract", [p, q]:
            sign = 1 if operation == "add" else -1
            return [a + sign * b for a, b in itertools.zip_longest(p, q, fillvalue=0.0)]
        case "multiply", [p, q]:
            product = [0.0] * (len(p) + len(q) - 1)
            for (j, a), (k, b) in itertools.product(enumerate(p), enumerate(q)):
                product[j + k] += a * b
            return product
        case "divide", [p, [divisor]] if divisor != 0:
            return [c / divisor for c in p]
        case "power", [p, [exponent]] if exponent in range(limits.DEGREE + 1):
            return list(np.polynomial.polynomial.polypow(p, int(exponent)).tolist())
    return None
