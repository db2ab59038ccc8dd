"""The rates between two breakpoints, where they are smooth in time."""

import functools
from typing import Any

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import Interval, enclosure, ranges_of
from eigenstep.processes.formulas.tree import (
    BRANCH_TIME,
    Tree,
    Variables,
    at_time,
    bound,
    constant,
    evaluate,
    in_floats,
    minds_underflow,
    nodes,
    variables,
)
from eigenstep.processes.formulas.walk import Node, fold
from eigenstep.processes.process import Process
from eigenstep.processes.rounding import corrected_comparisons

# Over a gentle interval, a dozen samples cannot miss what a function does between them.
_WIDEST_ARGUMENT = 8.0  # of exp, sin and cos: a few e-folds, or about a period
_WIDEST_RATIO = 2.0  # in e-folds, of a divisor or of what is under a root or a logarithm
_FAR_OUT = 60.0  # e-folds; so far from 1, a function may move as far again
_GONE = 690.0  # and from here on it is as good as 0 or ∞
_STEADY = 1e-11  # a relative change that is within the accuracy of any rate
_HIGHEST_POWER = 8  # a whole power up to this one is as smooth as its base
_STRAIGHT = ("add", "subtract", "multiply", "negative", "abs", "minimum", "maximum")
_FEW_TIMES = 32  # among more, those that overflow or underflow are first narrowed down


class SmoothRates:
    def __init__(self, process: Process, t: float) -> None:
        """`t` is any time well inside it."""
        self.process, self._t = process, t
        self._trees = [
            bound(rate.tree, {BRANCH_TIME: t}) if rate.jumps_in_time else rate.tree
            for _, rate in process.channels
        ]
        self._moving = [tree for tree in self._trees if _moves(tree)]

    @property
    def is_constant(self) -> bool:
        return not self._moving

    def table(
        self, n: Floats, times: Floats, roughly: bool = False, is_step: bool = False
    ) -> Floats:
        """The rates, of shape (times, channels, states). `roughly` lets digits cancel.

        `is_step` says that the times are the sorted points of one step of collocation.
        """
        options = times, roughly, is_step
        rates = np.zeros((times.size, len(self._trees), n.size))
        for row, (step, rate) in enumerate(self.process.channels):
            allowed = np.flatnonzero(self.process.allows(step, n))
            if allowed.size:
                inside = slice(allowed[0], allowed[-1] + 1)
                rates[:, row, inside] = _values(self._trees[row], n[inside], *options)
                if rate.jumps_in_time:
                    for tree, close in corrected_comparisons(rate.tree, self._t, n[inside]):
                        columns = allowed[0] + close
                        rates[:, row, columns] = _values(tree, n[columns], *options)
        return rates

    @np.errstate(all="ignore")
    def swing(self, early: float, late: float, n: Floats) -> Floats:
        """By state, how far the rates move between two close times, beyond a steady drift."""
        samples = self.table(n, np.linspace(early, late, 3), roughly=True)
        low, high = np.fmin.reduce(samples), np.fmax.reduce(samples)
        ranges = ranges_of(n, np.float64(early), np.float64(late))
        for row, (step, _) in enumerate(self.process.channels):
            most = enclosure(self._trees[row], ranges)[1] * self.process.allows(step, n)
            high[row] = np.where(np.isfinite(most), most, high[row])
        return np.asarray(np.fmax(high - low - _STEADY * np.abs(low), 0).sum(axis=0))

    def is_gentle(self, early: float, late: float, n: Floats) -> bool:
        return all(is_gentle(tree, early, late, n) for tree in self._moving)

    @np.errstate(all="ignore")
    def is_never_negative(self, early: float, late: float, n: Floats) -> bool:
        """Whether interval arithmetic proves that."""
        ranges = ranges_of(n, np.float64(early), np.float64(late))
        return all(np.all(enclosure(tree, ranges)[0] >= 0) for tree in self._moving)


@np.errstate(all="ignore")
def is_gentle(tree: Tree, early: float, late: float, n: Variables) -> bool:
    """Whether no operation in the formula can hide a narrow feature between the two times."""
    wild: list[Any] = []
    ranges = ranges_of(n, np.float64(early), np.float64(late))
    for part in _curved_parts(tree):
        enclosure(part, ranges, lambda name, operands: wild.append(_is_wild(name, *operands)))
        for _, base, exponent in _powers_of_powers(part):
            wild.append(_is_wild_power(enclosure(base, ranges), enclosure(exponent, ranges)))
    return not any(map(np.any, wild))


@functools.lru_cache(maxsize=64)
def _curved_parts(tree: Tree) -> list[Tree]:
    """The largest parts that move in time and are more than a sum, a product or a kink."""
    return fold(
        tree,
        lambda part: [part] if isinstance(part, tuple) and _moves(part) else [],
        lambda _, a, b=(): [*a, *b],
        lambda node: node[0] not in _STRAIGHT,
    )


@functools.lru_cache(maxsize=64)
def _powers_of_powers(tree: Tree) -> list[tuple[Any, ...]]:
    """The powers that are high only together with those inside them."""
    powers = [node for node in nodes(tree) if isinstance(node, tuple) and node[0] == "power"]
    return [node for node in powers if _degree(node[1]) > 1 and _degree(node) > _HIGHEST_POWER]


def _degree(tree: Tree) -> float:
    """The highest power to which anything that moves in time is raised."""

    def operation(node: Node, *degrees: float) -> float:
        if node[0] == "power" and (exponent := constant(node[2])) > 1:
            return degrees[0] * exponent
        return sum(degrees) if node[0] == "multiply" else max(degrees)

    return fold(tree, lambda leaf: float(leaf == "t"), operation)


@functools.lru_cache(maxsize=256)
def _moves(tree: Tree) -> bool:
    return "t" in variables(tree)


@np.errstate(all="ignore")
def _values(tree: Tree, n: Floats, times: Floats, roughly: bool, is_step: bool) -> Floats:
    """All times at once in floats, and then again with care for any time that needs it."""
    if not _moves(tree):
        return tree(n) if callable(tree) else evaluate(tree, n)
    values = np.full((times.size, n.size), np.nan)
    doubts: list[Any] = []
    if not any(map(callable, nodes(tree))):
        minds = not roughly and minds_underflow(tree)
        try:
            with np.errstate(
                over="ignore" if roughly else "raise", under="raise" if minds else "ignore"
            ):
                values[:] = in_floats(tree, {"n": n, "t": times[:, None]}, doubts, is_step)
        except FloatingPointError:
            if times.size > _FEW_TIMES:
                return np.vstack(
                    [_values(tree, n, part, roughly, False) for part in np.array_split(times, 4)]
                )
    again = functools.reduce(np.logical_or, [] if roughly else doubts, np.isnan(values))
    if is_step and doubts:  # rounding must not make a rate negative
        again |= (values < 0) & (values > -_STEADY * np.abs(values).max(axis=0))
    for row in np.flatnonzero(again.any(axis=1)):
        values[row, again[row]] = evaluate(at_time(tree, float(times[row])), n[again[row]])
    return values


def _is_wild(name: str, a: Interval, b: Interval = (0, 0)) -> Any:
    if name in ("sin", "cos"):
        return a[1] - a[0] > _WIDEST_ARGUMENT
    if name in ("exp", "expm1", "tanh"):
        # tanh has poles a distance π/2 off the real line.
        return _moves_far(a, _WIDEST_RATIO if name == "tanh" else _WIDEST_ARGUMENT)
    if name in ("divide", "log", "log1p", "sqrt"):
        inner = b if name == "divide" else (a[0] + 1, a[1] + 1) if name == "log1p" else a
        return _moves_far(_logs(inner), _WIDEST_RATIO)
    if name == "power":
        smooth = (b[0] == b[1]) & (b[0] == np.floor(b[0])) & (b[0] >= 0) & (b[0] <= _HIGHEST_POWER)
        return ~smooth & _is_wild_power(a, b)
    return False


def _is_wild_power(a: Interval, b: Interval) -> Any:
    logs = _logs(a)
    exponents = [x * y for x in logs for y in b]
    exponent = functools.reduce(np.fmin, exponents), functools.reduce(np.fmax, exponents)
    near_root = _moves_far(logs, _WIDEST_RATIO) & ~(exponent[1] < -_FAR_OUT)
    return near_root | _moves_far(exponent, _WIDEST_ARGUMENT)


def _logs(a: Interval) -> Interval:
    return np.log(np.maximum(np.maximum(a[0], -a[1]), 0)), np.log(np.maximum(-a[0], a[1]))


def _moves_far(a: Interval, allowed: float) -> Any:
    nearest = np.maximum(np.maximum(a[0], -a[1]), 0)
    return (a[1] - a[0] > np.where(nearest > _FAR_OUT, nearest, allowed)) & (nearest < _GONE)
