"""A network as arrays, for the compiled loop of its sample paths.

Each propensity is written as g(n) f(n, t). Where g is mass action it is a constant and a list of
factors. Any other g, and each f but 1, is a postfix program: a formula is never run as Python code.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.tree import TIME, Tree, constant, paired, variables
from eigenstep.processes.formulas.walk import Node, fold, mod_by_floor
from eigenstep.processes.formulas.wide import COMPARISONS
from eigenstep.processes.networks.network import Network, Reaction
from eigenstep.solvers.sampling.squeeze import factors

_TYPED = 2e-14  # relative: how far `evaluate` lets a number that is not whole be off, to see a zero
_SWAPPED = {"greater": "less", "greater_equal": "less_equal"}


class Scheme(NamedTuple):
    steps: Floats  # by reaction and species
    constants: Floats
    factors: Integers  # a species, and what is taken from its count
    gates: Integers  # a species, and its least and greatest counts
    readers: Integers  # the reactions whose rates change with one; then with a new path, and none
    rows: Integers  # by reaction, where its part of each of those three lists begins
    reads: Integers  # by reaction and species: 1 if g depends on it
    timed: Integers  # the reactions that have an f
    is_mixed: np.typing.NDArray[np.bool_]  # whether f depends on the counts


class Programs(NamedTuple):
    """The g of each reaction, and then the f of each."""

    starts: Integers
    # An operation, and then the index of a species, the range of a schedule in `changes`, or for
    # each factor of a product whether it is a switch.
    codes: Integers
    numbers: Floats  # the bounds on a number or on a whole schedule, and the period of that
    changes: Floats
    levels: Floats  # the bounds on a schedule from each change on
    stack: Floats


def tables(network: Network) -> tuple[Scheme, Programs]:
    species, reactions = network.species, network.reactions
    parts = [split(each) for each in reactions]
    actions = [_mass_action(g, each) for each, (_, g) in zip(reactions, parts, strict=True)]
    readers = [
        [k for k, other in enumerate(reactions) if other.reads & each.change.keys()]
        for each in reactions
    ]
    lists: list[list[list[Any]]] = [
        [[(species.index(name), k) for name, k in each[1]] if each else [] for each in actions],
        [
            [(species.index(name), a, min(b, 2**62)) for name, (a, b) in each.limits.items()]
            for each in reactions
        ],
        [*readers, list(range(len(reactions))), []],
    ]
    sizes = [[0, *map(len, each), 0, 0][: len(reactions) + 3] for each in lists]
    flat = [np.array([x for part in each for x in part], dtype=np.int64) for each in lists]
    scheme = Scheme(
        np.array([[each.change.get(name, 0) for name in species] for each in reactions], float),
        np.array([each[0] if each else 1.0 for each in actions]),
        flat[0].reshape(-1, 2),
        flat[1].reshape(-1, 3),
        flat[2],
        np.cumsum(sizes, axis=1).T.copy(),
        np.array([[name in variables(g) for name in species] for _, g in parts], dtype=np.int64),
        np.flatnonzero([each.depends_on_time for each in reactions]),
        np.array([f is not None and not variables(f) <= TIME for f, _ in parts]),
    )
    rest = [None if action else g for action, (_, g) in zip(actions, parts, strict=True)]
    return scheme, programs([*rest, *(f for f, _ in parts)], species)


def split(reaction: Reaction) -> tuple[Tree | None, Tree]:
    """f, if there is one, and g."""
    if not reaction.depends_on_time:
        return None, reaction.propensity
    f, g = factors(reaction.propensity)
    if variables(f) <= TIME:
        return f, g
    # A zero of g may be a pole of f, as in A/(exp(A*t) - 1). Only a condition is sure to prevail.
    conditions = fold(
        g,
        lambda part: [part] if _is_condition(part) else [],
        lambda node, a, b: a + b if node[0] == "multiply" else a,
        lambda node: node[0] not in ("multiply", "divide"),
    )
    return reaction.propensity, paired("multiply", conditions or [1.0])


def _is_condition(tree: Tree) -> bool:
    return isinstance(tree, tuple) and tree[0] in COMPARISONS


def _mass_action(tree: Tree, reaction: Reaction) -> tuple[float, list[tuple[str, float]]] | None:
    """The constant, and each factor n - k as (name, k), if none of them can be negative."""
    match tree:
        case _ if not variables(tree):
            return (c, []) if 0 <= (c := constant(tree)) < math.inf else None
        case str(name):
            return 1.0, [(name, 0)]
        case ("subtract", str(name), float(k)) if (
            k.is_integer() and 0 <= k <= reaction.limits.get(name, (0,))[0]
        ):
            return 1.0, [(name, k)]
        case ("multiply", a, b):
            first, second = _mass_action(a, reaction), _mass_action(b, reaction)
        case ("divide", a, b) if not variables(b):
            first, second = _mass_action(a, reaction), _mass_action(("divide", 1.0, b), reaction)
        case _:
            return None
    if first and second and (c := first[0] * second[0]) < math.inf:
        return c, first[1] + second[1]
    return None


def programs(trees: Sequence[Tree | None], species: Sequence[str]) -> Programs:
    from eigenstep.solvers.sampling import network_loops as loops

    changes: list[float] = []
    levels: list[tuple[float, float]] = []
    Lines = list[tuple[float, ...]]  # each has the three codes and the three numbers

    def leaf(part: Tree) -> Lines:
        if isinstance(part, Schedule):
            changes.extend(part.times)
            levels.extend(map(_around, part.values))
            place = len(changes) - len(part.times), len(changes)
            whole = _around(min(part.values))[0], _around(max(part.values))[1]
            return [(loops.SCHEDULE, *place, *whole, part.period or 0)]
        if isinstance(part, str):
            code = (loops.TIME, 0) if part in TIME else (loops.COUNT, species.index(part))
            return [(*code, 0, 0, 0, 0)]
        if isinstance(part, tuple) and variables(part):
            return fold(mod_by_floor(part), leaf, operation, is_leaf)
        return [(loops.NUMBER, 0, 0, *_around(constant(part)), 0)]

    def operation(node: Node, *operands: Lines) -> Lines:
        if (name := str(node[0])) == "positive":
            return operands[0]
        code = getattr(loops, _SWAPPED.get(name, name).upper())
        lines = [line for each in operands[:: -1 if name in _SWAPPED else 1] for line in each]
        switches = [False, False]
        if name == "multiply" and variables(node) & TIME:
            switches = [_is_condition(part) or variables(part) <= TIME for part in node[1:]]
        return [*lines, (code, *switches, 0, 0, 0)]

    def is_leaf(node: Node) -> bool:
        return node[0] == "mod" or not variables(node)

    each = [[] if tree is None else fold(tree, leaf, operation, is_leaf) for tree in trees]
    table = np.array([line for lines in each for line in lines], dtype=float).reshape(-1, 6)
    return Programs(
        np.cumsum([0, *map(len, each)]),
        table[:, :3].astype(np.int64, order="C"),
        table[:, 3:].copy(),
        np.array(changes, dtype=float),
        np.array(levels, dtype=float).reshape(-1, 2),
        np.empty((len(table) + 1, 2)),
    )


def _around(x: float) -> tuple[float, float]:
    slack = _TYPED * abs(x) if math.isfinite(x) and not x.is_integer() else 0
    return x - slack, x + slack
