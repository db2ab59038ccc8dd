"""A parsed formula as mathematics. Brackets follow from the tree, so its meaning is kept."""

import itertools
import re
from enum import IntEnum

from eigenstep.plots.lettering import is_drawable, math_name, math_number
from eigenstep.processes.formulas.tree import Tree, variables

_RELATIONS = {
    "less": "<",
    "less_equal": r"\leq",
    "greater": ">",
    "greater_equal": r"\geq",
    "equal": "=",
    "not_equal": r"\neq",
}
_FUNCTIONS = {"minimum": r"\min", "maximum": r"\max", "log": r"\ln", "mod": r"\mathrm{mod}"}
_DEEPEST = 5  # groups within groups; more are unreadable, and exhaust the stack of matplotlib
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor ")}


class _Binding(IntEnum):
    """How tightly an expression holds together."""

    SUM = 0  # or anything with a sign
    QUOTIENT = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


def typeset(tree: Tree, flat: bool = False) -> str | None:
    """Without the $. None if it nests too deeply, a name cannot be drawn, or two look alike.

    A comparison that counts as 0 or 1 stands in Iverson's square brackets.
    """
    return _if_clear(tree, _written(tree, flat)[0])


def expectation(tree: Tree) -> str | None:
    """The mean of a formula, which is a probability if that is a condition."""
    if condition := _condition(tree):
        return _if_clear(tree, f"P({condition})")
    return _if_clear(tree, rf"\langle {_written(tree, flat=True)[0]}\rangle")


def _condition(tree: Tree) -> str | None:
    """A comparison, or a product of some, which the parser also makes of a < n < b."""
    match tree:
        case (name, x, y) if name in _RELATIONS:
            return _relation(name, x, y, flat=True)
        case ("multiply", (first, x, y), (second, middle, z)) if (
            y == middle and first in _RELATIONS and second in _RELATIONS
        ):
            return (
                f"{_relation(first, x, y, flat=True)} {_RELATIONS[second]} {_written(z, True)[0]}"
            )
        case ("multiply", x, y) if (one := _condition(x)) and (other := _condition(y)):
            return rf"{one},\ {other}"
    return None


def _if_clear(tree: Tree, math: str) -> str | None:
    names = variables(tree)
    drawable = all(is_drawable(letter, beside_math=True) for letter in "".join(names))
    groups = re.findall(r"[{}]|\\left|\\right", math)
    depths = itertools.accumulate(1 if each in ("{", r"\left") else -1 for each in groups)
    distinct = len(set(map(_name, names))) == len(names)
    return math if drawable and distinct and max(depths, default=0) <= _DEEPEST else None


def _name(name: str) -> str:
    return math_name(name) or r"\mathrm{" + name.replace("_", r"\_") + "}"


def _written(tree: Tree, flat: bool) -> tuple[str, _Binding]:
    """A `flat` expression has no built-up fractions."""

    def part(operand: Tree, least: _Binding = _Binding.SUM, flat: bool = flat) -> str:
        text, binding = _written(operand, flat)
        return text if binding >= least else _fenced("(", text, ")")

    match tree:
        case str():
            return _name(tree), _Binding.ATOM
        case float():
            written = repr(tree).removesuffix(".0")
            return math_number(written), _Binding.QUOTIENT if "e" in written else _Binding.ATOM
        case ("positive", x):
            return _written(x, flat)
        case ("negative", x):
            return f"{{-}}{part(x, _Binding.QUOTIENT)}", _Binding.SUM
        case ("add" | "subtract" as name, x, y):
            sign = "+" if name == "add" else "-"
            return f"{part(x)} {sign} {part(y, _Binding.QUOTIENT)}", _Binding.SUM
        case ("multiply", x, y):
            return _product(x, y, flat)
        case ("divide", ("negative", x), y):
            return f"{{-}}{_written(('divide', x, y), flat)[0]}", _Binding.SUM
        case ("divide", x, y):
            if not flat and _written(y, flat=True)[1] < _Binding.POWER:
                return _fraction(x, y), _Binding.PRODUCT
            return f"{part(x, _Binding.PRODUCT)}/{part(y, _Binding.POWER)}", _Binding.QUOTIENT
        case ("power", x, y):
            return f"{{{part(x, _Binding.ATOM)}}}^{{{part(y, flat=True)}}}", _Binding.POWER
        case ("sqrt", x):
            return rf"\sqrt{{{part(x)}}}", _Binding.POWER
        case (name, x) if name in _FENCES:
            inner = _fenced("(", text, ")") if "|" in (text := part(x)) else text
            return _fenced(_FENCES[name][0], inner, _FENCES[name][1]), _Binding.ATOM
        case (name, x, y) if name in _RELATIONS:
            return _fenced("[", _relation(name, x, y, flat), "]"), _Binding.ATOM
    assert isinstance(tree, tuple)
    arguments = r",\,".join(map(part, _arguments(tree)))
    function = _FUNCTIONS.get(tree[0], "\\" + tree[0])
    return function + _fenced("(", arguments, ")"), _Binding.POWER


def _product(x: Tree, y: Tree, flat: bool) -> tuple[str, _Binding]:
    """a/b c could be read as a/(b c), so a quotient among factors is built up or bracketed."""

    def factor(operand: Tree) -> str:
        text, binding = _written(operand, flat)
        if binding >= _Binding.PRODUCT or isinstance(operand, float):
            return text
        match operand:
            case ("divide", above, below) if not flat:
                return _fraction(above, below)
        return _fenced("(", text, ")")

    match x:
        case ("negative", inner):
            return f"{{-}}{_product(inner, y, flat)[0]}", _Binding.SUM
    left, right = factor(x), factor(y)
    # Side by side, 2 3 would read as 23, 2 ½ as 2.5, and two words as one.
    if right.lstrip("{")[0].isdigit() or (left[-1].isdigit() and right.startswith(r"\dfrac")):
        sign = r" \times "
    else:
        sign = r" \cdot " if _is_word(x, -1) or _is_word(y, 1) else r"\,"
    return left + sign + right, _Binding.PRODUCT


def _is_word(factor: Tree, end: int) -> bool:
    """Whether a product has a name of several letters at this end."""
    if isinstance(factor, tuple):
        return factor[0] == "multiply" and _is_word(factor[end], end)
    return isinstance(factor, str) and math_name(factor) is None


def _fraction(above: Tree, below: Tree) -> str:
    return rf"\dfrac{{{_written(above, flat=True)[0]}}}{{{_written(below, flat=True)[0]}}}"


def _relation(name: str, x: Tree, y: Tree, flat: bool) -> str:
    return f"{_written(x, flat)[0]} {_RELATIONS[name]} {_written(y, flat)[0]}"


def _fenced(left: str, text: str, right: str) -> str:
    return rf"\left{left}{text}\right{right}" if r"\dfrac" in text else left + text + right


def _arguments(call: tuple[Tree, ...]) -> list[Tree]:
    """The parser makes pairs of the arguments of min and max."""
    found: list[Tree] = []
    for each in call[1:]:
        paired = (
            isinstance(each, tuple) and each[0] == call[0] and call[0] in ("minimum", "maximum")
        )
        found += _arguments(each) if paired and isinstance(each, tuple) else [each]
    return found
