"""Sets of states, written as a state, a list of states, or a condition in n and the parameters."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import cast

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers, integer, shown
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.naming import parse_with
from eigenstep.processes.formulas.survey import COUNTABLE
from eigenstep.processes.formulas.tree import Tree, constant, evaluate, nodes, total, variables
from eigenstep.processes.formulas.wide import COMPARISONS
from eigenstep.processes.process import Process

States = int | str | Iterable[int] | Mapping[str, int]

_CELLS = 64  # into which a range of states is divided at a time
_SHORT = 4096  # states that are simply tried
_MOST_RANGES = 1000  # of one search


@dataclass(frozen=True)
class Condition:
    """The states at which a formula in n is not zero."""

    key: str
    text: str
    tree: Tree

    def holds(self, n: Floats | Integers) -> NDArray[np.bool_]:
        values = evaluate(self.tree, np.asarray(n, dtype=float))
        if np.isnan(values).any():
            raise InputError(
                f"{self.key}: {shown(self.text)} is undefined at n = {n[np.isnan(values)][0]:.0f}."
                " Write it so that it is true or false at every state."
            )
        return values != 0

    def __or__(self, other: "Condition") -> "Condition":
        tree = ("maximum", ("abs", self.tree), ("abs", other.tree))
        return Condition(f"{self.key} or {other.key}", f"{self.text} or {other.text}", tree)

    def __invert__(self) -> "Condition":
        return Condition(self.key, self.text, ("equal", self.tree, 0.0))

    @np.errstate(all="ignore")
    def first(self, low: int, high: float = COUNTABLE, stride: int = 1) -> int | None:
        """The first of low, low + stride, ... up to `high` that is not ruled out.

        Intervals rule out whole ranges. Where they stay in doubt, the result is only a state
        before which the condition does not hold.
        """
        high = min(high, COUNTABLE, low + self._period * stride)
        waiting, left = [(low, int(high))] if low <= high else [], _MOST_RANGES
        while waiting and (left := left - 1):
            start, end = waiting.pop()
            if end - start <= _SHORT:
                n = np.arange(start + (low - start) % stride, end + 1, stride, dtype=float)
                if (found := self.holds(n)).any():
                    return int(n[np.argmax(found)])
                continue
            edges = np.floor(np.linspace(start, end, _CELLS + 1))
            least, most = enclosure(self.tree, {"n": (edges[:-1], edges[1:])})
            doubts = np.flatnonzero(np.broadcast_to((least != 0) | (most != 0), _CELLS))
            waiting += [(int(edges[cell]), int(edges[cell + 1])) for cell in doubts[::-1]]
        return waiting[-1][0] if waiting else None

    @cached_property
    def _period(self) -> float:
        """Finite if n only ever stands in mod(n, a whole number)."""
        parts = list(nodes(self.tree))
        moduli = [constant(p[2]) for p in parts if isinstance(p, tuple) and p[:2] == ("mod", "n")]
        periodic = len(moduli) == parts.count("n") and all(m.is_integer() and m for m in moduli)
        return math.lcm(*map(int, moduli)) if periodic else math.inf


def condition(given: States, process: Process, key: str) -> Condition:
    """`key` names it in messages. A formula without n, such as `N`, is a state."""
    if isinstance(given, str):
        return _written(given, process, key)
    runs = _runs(given, key)
    if len(runs) > limits.LISTED_RUNS:
        raise InputError(
            f"{key}: {shown(given)} has {len(runs):,} separate runs of states, past the limit of"
            f" {limits.LISTED_RUNS}. Write a condition, like 'mod(n, 2) == 0'."
        )
    terms: list[Tree] = [
        ("multiply", ("greater_equal", "n", float(a)), ("less_equal", "n", float(b)))
        for a, b in runs
    ]
    text = " or ".join(f"n == {a}" if a == b else f"{a} <= n <= {b}" for a, b in runs)
    return Condition(key, text, total(terms))


def _runs(given: States, key: str) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive states."""
    if isinstance(given, range) and given and abs(given.step) == 1:
        first, last = sorted(integer(end, key) for end in (given[0], given[-1]))
        return [(first, last)]
    many = isinstance(given, Iterable) and getattr(given, "shape", True)
    states = (
        list(islice(cast("Iterable[int]", given), limits.LISTED_STATES + 1)) if many else [given]
    )
    if not states or isinstance(given, Mapping | bytes) or callable(given):
        raise InputError(
            f"{key}: {shown(given)} is not usable. Give a state, a list of states, or a condition"
            " like 'n >= 3'."
        )
    if len(states) > limits.LISTED_STATES:
        raise InputError(
            f"{key}: {shown(given)} is past the limit of {limits.LISTED_STATES:,} states in a list."
            " Write a condition, like 'n >= 3'."
        )
    n = np.unique([integer(state, key) for state in states])
    return [(run[0], run[-1]) for run in np.split(n, np.flatnonzero(np.diff(n) > 1) + 1)]


def _written(text: str, process: Process, key: str) -> Condition:
    formula = parse_with(text, process.parameters, key, process.species[0])
    tree = formula.given(process.parameters)
    if variables(tree) - {"n"}:
        raise InputError(
            f"{key}: {shown(text)} changes in time. Use only n, numbers and constant parameters."
        )
    if any(isinstance(node, tuple) and node[0] in COMPARISONS for node in nodes(formula.tree)):
        return Condition(key, formula.text, tree)
    if variables(tree):
        raise InputError(
            f"{key}: {shown(text)} is neither a state nor a condition. Compare it with something,"
            " like 'n >= 3'."
        )
    return condition(integer(constant(tree), key), process, key)


NOWHERE = Condition("avoid", "nothing", 0.0)
