"""MathML as the tree of a formula, and a tree as text for our parser.

The leaves of these trees are numbers, the file's ids and `CLOCK`. A condition is 1 or 0.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import Tree, constant, nodes, variables
from eigenstep.processes.formulas.walk import Node, fold, rebuilt
from eigenstep.processes.formulas.wide import COMPARISONS

CLOCK = "the time"  # no id has a space

_TRUNCATED = "((x/y > 0) - (x/y < 0))*floor(abs(x/y))"
# By libSBML's name for the type of a node, without AST_ and its kind.
_OF_ONE = {
    **{name.upper(): f"{name}(x)" for name in ("abs", "exp", "floor", "sin", "cos", "tanh")},
    "MINUS": "-x",
    "LN": "log(x)",
    "CEILING": "-floor(-x)",
    "TAN": "sin(x)/cos(x)",
    "COT": "cos(x)/sin(x)",
    "SEC": "1/cos(x)",
    "CSC": "1/sin(x)",
    "SINH": "tanh(x)*(exp(x) + exp(-x))/2",
    "COSH": "(exp(x) + exp(-x))/2",
    "SECH": "2/(exp(x) + exp(-x))",
    "CSCH": "2/(tanh(x)*(exp(x) + exp(-x)))",
    "COTH": "1/tanh(x)",
    "NOT": "1 - x",
}
_OF_TWO = {
    "MINUS": "x - y",
    "DIVIDE": "x/y",
    "POWER": "x^y",
    "ROOT": "y^(1/x)",
    "LOG": "log(y)/log(x)",
    "QUOTIENT": _TRUNCATED,
    "REM": f"x - y*{_TRUNCATED}",
    "IMPLIES": "max(1 - x, y)",
}
_OF_MANY = {  # the operation, and its value for no operands
    "PLUS": ("add", 0.0),
    "TIMES": ("multiply", 1.0),
    "AND": ("multiply", 1.0),
    "OR": ("maximum", 0.0),
    "XOR": ("not_equal", 0.0),
    "MIN": ("minimum", None),
    "MAX": ("maximum", None),
}
_RELATIONS = {
    "LT": "less",
    "LEQ": "less_equal",
    "GT": "greater",
    "GEQ": "greater_equal",
    "EQ": "equal",
    "NEQ": "not_equal",
}
_LOGIC = ("AND", "OR", "XOR", "NOT", "IMPLIES")
_CONSTANTS: dict[str, Tree] = {
    "E": math.e,
    "PI": math.pi,
    "TRUE": 1.0,
    "FALSE": 0.0,
    "AVOGADRO": 6.02214179e23,  # as SBML defines it
    "TIME": CLOCK,
}
_SIGNS = {  # how an operation is written, and how tightly it binds
    **{
        name: (f" {sign} ", 0)
        for name, sign in zip(_RELATIONS.values(), ("<", "<=", ">", ">=", "==", "!="), strict=True)
    },
    "add": (" + ", 1),
    "subtract": (" - ", 1),
    "multiply": ("*", 2),
    "divide": ("/", 2),
    "power": ("^", 3),
}
_ATOM = 4


@functools.cache
def _kinds() -> dict[int, str]:
    import libsbml

    names = (name for name in dir(libsbml) if name.startswith("AST_"))
    return {getattr(libsbml, name): name.rpartition("_")[2] for name in names}


class Math:
    """Reads the formulas of one model, with each call replaced by the body of its function."""

    def __init__(self, model: Any) -> None:
        self._functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, Tree | None] = {}  # None while it is being read
        self._left = limits.SBML_EXPANSION

    def tree(self, element: Any, key: str) -> Tree:
        """Of an element that holds <math>. `key` names it in messages."""
        try:
            if not element.isSetMath():
                raise InputError("it has no <math>. Give it a formula.")
            return self._read(element.getMath(), 0)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def _read(self, node: Any, depth: int) -> Tree:
        if depth > limits.FORMULA_DEPTH:
            raise _too_large()
        kind = _kinds().get(node.getType(), "")
        if node.isNumber():
            if not math.isfinite(value := node.getValue()):
                raise InputError(f"it holds the number {value}. Use finite numbers.")
            # libSBML's product of a mantissa and a power of ten can be a digit off.
            typed = f"{node.getMantissa()!r}e{node.getExponent()}"
            return float(typed if node.getExponent() and typed.count("e") == 1 else value)
        if kind == "NAME":
            return str(node.getName())
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind == "DELAY":
            raise InputError(
                "delay is not supported, since the future would depend on the past. Write the"
                " delay as a chain of reactions."
            )
        parts = [self._read(node.getChild(i), depth + 1) for i in range(node.getNumChildren())]
        if kind == "FUNCTION":
            return self._counted(self._call(node.getName(), parts, depth))
        if (tree := _applied(kind, parts)) is None:
            raise InputError(
                f"{shown(node.getName() or kind.lower())} of {len(parts)} argument"
                f"{'s' * (len(parts) != 1)} is not supported here. Write it with arithmetic,"
                " piecewise, exp, ln, sin, cos or floor."
            )
        return self._counted(bounded(tree)) if kind == "PIECEWISE" else bounded(tree)

    def _counted(self, tree: Tree) -> Tree:
        self._left -= len(nodes(tree))
        if self._left < 0:
            raise InputError(
                "written out, the file's function calls and piecewise formulas are past the limit"
                f" of {limits.SBML_EXPANSION:,} terms in all. Simplify the model."
            )
        return tree

    def _call(self, name: str, arguments: list[Tree], depth: int) -> Tree:
        key = f"functionDefinition {shown(name)}"
        if (function := self._functions.get(name)) is None or function.getBody() is None:
            raise InputError(f"{key} is missing or empty. Define it.")
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise InputError(f"{key} takes {len(names)} arguments. Give it that many.")
        if name not in self._bodies:
            self._bodies[name] = None
            self._bodies[name] = self._read(function.getBody(), depth + 1)
        if (body := self._bodies[name]) is None:
            raise InputError(f"{key} calls itself. Write it without recursion.")
        if free := sorted(variables(body) - {*names, CLOCK}):
            raise InputError(f"{key} uses {shown(free[0])}. Make that one of its arguments.")
        return substituted(body, dict(zip(names, arguments, strict=True)))


def _applied(kind: str, parts: list[Tree]) -> Tree | None:
    if kind in _LOGIC:
        parts = list(map(_truth, parts))
    match kind, parts:
        case "ROOT", [2.0, x]:
            return ("sqrt", x)
        case "ROOT", [float(degree), x] if degree % 2 == 1 and _has_difference(x):
            return _written("((y > 0) - (y < 0))*abs(y)^(1/x)", parts)
        case "POWER", [math.e, x]:
            return ("exp", x)
        case "FACTORIAL", [x] if constant(x) in range(171):
            return float(math.factorial(int(constant(x))))
        case "PIECEWISE", [_, *_]:
            return _piecewise(parts)
        case _, [_] if kind in _OF_ONE:
            return _written(_OF_ONE[kind], parts)
        case _, [_, _] if kind in _OF_TWO:
            return _written(_OF_TWO[kind], parts)
        case _, [_, _, *_] if kind in _RELATIONS:
            pairs = [(_RELATIONS[kind], a, b) for a, b in itertools.pairwise(parts)]
            return _chain("multiply", pairs)
        case _ if kind in _OF_MANY:
            return _chain(_OF_MANY[kind][0], parts) if parts else _OF_MANY[kind][1]
    return None


def _written(formula: str, parts: Sequence[Tree]) -> Tree:
    return substituted(parse(formula, "MathML").tree, dict(zip("xy", parts, strict=False)))


def _chain(operation: str, parts: Sequence[Tree]) -> Tree:
    return functools.reduce(lambda a, b: (operation, a, b), parts)


def _truth(tree: Tree) -> Tree:
    """As a condition, any number but 0 is true."""

    def is_condition(part: Tree) -> bool:
        match part:
            case ("multiply" | "maximum", a, b):
                return is_condition(a) and is_condition(b)
            case ("subtract", 1.0, a):
                return is_condition(a)
        return part in (0.0, 1.0) or (isinstance(part, tuple) and part[0] in COMPARISONS)

    return tree if is_condition(tree) else ("not_equal", tree, 0.0)


def _piecewise(parts: list[Tree]) -> Tree:
    """Σ (the first condition that holds)·value. It is undefined where no piece applies."""
    conditions = list(map(_truth, parts[1::2]))
    failed: list[Tree] = [("subtract", 1.0, each) for each in conditions]
    terms: list[Tree] = []
    for index, value in enumerate(parts[::2]):
        if value != 0.0:
            chosen = bounded(_chain("multiply", failed[:index] + conditions[index:][:1] or [1.0]))
            terms.append(("multiply", chosen, _guarded(value, chosen)))
    if len(parts) % 2 == 0:
        terms.append(("divide", 0.0, _chain("maximum", conditions)))
    return _chain("add", terms or [0.0])


def _guarded(value: Tree, chosen: Tree) -> Tree:
    """With 1 for each divisor, base or argument that may be bad where the piece is not chosen.

    Otherwise the product with 0 would be undefined. Switches in time need no such care.
    """
    tested = variables(chosen) - {CLOCK}

    def operation(node: Node, *operands: Tree) -> Tree:
        parts, at = list(operands), int(node[0] == "divide")
        match node:
            case ("power", _, float(exponent)) if exponent >= 0 and exponent.is_integer():
                is_risky = False
            case ("sqrt" | "power", base, *_):
                is_risky = _has_difference(base)
            case _:
                is_risky = node[0] in ("divide", "log")
        if is_risky and variables(node[1 + at]) & tested:
            parts[at] = ("add", ("multiply", chosen, parts[at]), ("subtract", 1.0, chosen))
        return (node[0], *parts)

    return fold(value, lambda leaf: leaf, operation)


def _has_difference(tree: Tree) -> bool:
    return any(
        part[0] in ("subtract", "negative")
        if isinstance(part, tuple)
        else isinstance(part, float) and part < 0
        for part in nodes(tree)
    )


def substituted(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    return bounded(fold(tree, lambda leaf: values.get(leaf, leaf), rebuilt))


def bounded(tree: Tree) -> Tree:
    """The tree, unless it is too large. Shared parts can make it huge, so counting stops early."""
    waiting, left = [(tree, 0)], limits.FORMULA_LENGTH
    while waiting:
        part, depth = waiting.pop()
        if (left := left - 1) < 0 or depth > limits.FORMULA_DEPTH:
            raise _too_large()
        if isinstance(part, tuple):
            waiting += [(operand, depth + 1) for operand in part[1:]]
    return tree


def _too_large() -> InputError:
    return InputError(
        "with its functions and rules written out, the formula is past the limit of"
        f" {limits.FORMULA_LENGTH:,} characters or {limits.FORMULA_DEPTH} levels. Simplify it."
    )


def text_of(tree: Tree, key: str) -> str:
    """Text that `parse` reads as the same formula. `key` names it in messages."""

    def leaf(part: Tree) -> tuple[str, int]:
        if isinstance(part, str):
            return part, _ATOM
        return (text := repr(part).removesuffix(".0")), 1 if text[0] == "-" else _ATOM

    def inside(part: tuple[str, int], least: int) -> str:
        return part[0] if part[1] >= least else f"({part[0]})"

    def operation(node: Node, *parts: tuple[str, int]) -> tuple[str, int]:
        if node[0] == "negative":
            return f"-{inside(parts[0], _ATOM)}", 1
        if node[0] not in _SIGNS:
            return f"{node[0].removesuffix('imum')}({', '.join(text for text, _ in parts)})", _ATOM
        sign, level = _SIGNS[node[0]]
        return inside(parts[0], level + (level in (0, 3))) + sign + inside(
            parts[1], level + 1
        ), level

    if len(text := fold(tree, leaf, operation)[0]) > limits.FORMULA_LENGTH:
        raise InputError(f"{key}: {_too_large()}")
    return text
