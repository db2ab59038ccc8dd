"""Rate formulas. They are parsed to a tree, checked against a whitelist, and never run as code."""

import ast
import functools
import keyword
import math
import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import MINUS_SIGNS, choice, shown
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.spelling import python_source
from eigenstep.processes.formulas.tree import BRANCH_TIME, Tree, bound, paired, variables
from eigenstep.processes.formulas.walk import Node, fold, mod_by_floor, rebuilt
from eigenstep.processes.formulas.wide import COMPARISONS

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
    **{name: name for name in ("abs", "sin", "cos", "tanh", "floor", "mod")},
}
_ALLOWED = f"Use n, t, pi, parameters, numbers, + - * / ^, comparisons and {', '.join(_FUNCTIONS)}."
BUILT_IN = ("t", "pi")  # unless a parameter has the name
_KEYWORD = re.compile(rf"\b({'|'.join(keyword.kwlist)})\b")
_ESCAPE = "_keyword_"  # lets `lambda` and its like through Python's parser
# What Python's parser would warn about, and no formula holds: an escape, or a number as in 2inflow.
_WARNED_OF = re.compile(r"\\|(?<!\w)\d[\w.]*?(and|else|for|i[fns]|not|or)")
_PARSER = threading.Lock()  # early releases of Python 3.11 and 3.12 share its state between threads


@dataclass(frozen=True)
class Formula:
    """An expression in `n` and named parameters."""

    text: str
    tree: Tree
    names: tuple[str, ...]  # the parameters it uses

    def given(self, parameters: Mapping[str, Tree]) -> Tree:
        """Its tree in n and time."""
        values: dict[str, Tree] = {"pi": math.pi}
        values |= {k: x.simplest if isinstance(x, Schedule) else x for k, x in parameters.items()}
        tree = bound(self.tree, values)
        return self.timed(tree) if "t" in self.names and "t" not in values else tree

    @staticmethod
    def timed(tree: Tree) -> Tree:
        """With the branch time wherever the formula jumps."""

        def jumps(node: Node) -> bool:
            return node[0] in ("floor", "mod", *COMPARISONS) and "t" in variables(node)

        def leaf(part: Tree) -> Tree:
            if not isinstance(part, tuple):
                return part
            return (
                Formula.timed(mod_by_floor(part))
                if part[0] == "mod"
                else bound(part, {"t": BRANCH_TIME})
            )

        return fold(tree, leaf, rebuilt, jumps)


@functools.lru_cache(maxsize=256)
def parse(text: str, key: str) -> Formula:
    """Parse `text`; `key` names it in messages."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"{key}: the formula has {len(text):,} characters. "
            f"Shorten it to the limit of {limits.FORMULA_LENGTH}."
        )
    text = " ".join(text.translate(MINUS_SIGNS).split())
    names: list[str] = []
    try:
        source = _KEYWORD.sub(_ESCAPE + r"\1", python_source(text))
        if _WARNED_OF.search(source):
            raise SyntaxError
        with _PARSER:
            body = ast.parse(source, mode="eval").body
        tree = _convert(body, names, 0)
    except InputError as error:
        raise InputError(f"{key}: in {shown(text)}, {error}{_condition_hint(text)}") from None
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        advice = f" Check its brackets and write products with * (2*n). {_ALLOWED}"
        raise InputError(
            f"{key}: cannot read the formula {shown(text)}.{_condition_hint(text) or advice}"
        ) from None
    return Formula(text, tree, tuple(name for name in dict.fromkeys(names) if name != "n"))


def _condition_hint(text: str) -> str:
    if re.search(r"[&|]|[\s)](and|or)[\s(]", text):
        return (
            " For 'and' write a product, like (A > 0)*(B > 0), and for 'or' a maximum, like"
            " max(A > 0, B > 0)."
        )
    return " To compare, write == for =." * bool(re.fullmatch(r"[^=(]*[^=<>!(]=[^=]+", text))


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
            if len(arguments) < 2 if several else len(arguments) != 1 + (name == "mod"):
                wanted = "two or more" if several else "two" if name == "mod" else "one"
                raise InputError(f"{name} takes {wanted} argument{'s' * (wanted != 'one')}.")
            if several:
                return paired(_FUNCTIONS[name], list(map(inner, arguments)))
            return (_FUNCTIONS[name], *map(inner, arguments))
    raise InputError(f"{shown(ast.unparse(node).replace(_ESCAPE, ''))} is not allowed. {_ALLOWED}")
