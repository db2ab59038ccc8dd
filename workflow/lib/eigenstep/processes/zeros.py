"""Zeros of a rate that a typed parameter narrowly misses, as 1 - a*n does with a = 0.020408163265.

Such a zero decides which states exist, so every kind of process has to see the same ones.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.formulas.tree import Tree, nodes, paired, variables
from eigenstep.processes.formulas.walk import fold
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate

_MAY_CHANGE_SIGN = ("subtract", "negative", "log", "log1p", "expm1", "sin", "cos")
_MOST = 8  # changes of sign that are looked at, in one factor of a rate
_NEAR_A_START = np.arange(-(2.0**11), 2.0**11)


def is_missed_zero(rate: Callable[[Floats], Floats], state: int, step: int) -> bool:
    """Whether, in the direction `step`, the rate turns negative so close to `state`."""
    allowed = max(1e-9, 2e-15 * state)
    try:
        before, value = rate(np.array([state - step, state], dtype=float))
        if not 0 < abs(value) <= allowed * before < np.inf:
            return False
        return bool(value < 0 or rate(np.array([state + step], dtype=float))[0] < 0)
    except InputError:  # a function that covers only the states up to max_state
        return False


def with_zeros(process: Process, starts: tuple[int, ...]) -> Process:
    """With each missed zero made exact. A birth–death process finds its own, run by run."""
    factors = {step: _signed_factors(rate.tree) for step, rate in process.jumps.items()}
    if not any(factors.values()):
        return process
    near = [np.arange(NEAR), starts[0] + _NEAR_A_START, starts[-1] + _NEAR_A_START]
    top = COUNTABLE if process.max_state is None else process.max_state
    n = np.concatenate(near if process.is_opaque or top < NEAR else [*near, process.landmarks])
    n = np.unique(n.clip(0, top))
    jumps = dict(process.jumps)
    for step, trees in factors.items():
        # A jump up is never switched off below where its rate sets in.
        ways = (+1,) if step > 0 else (+1, -1)
        zeros = {z for tree in trees for way in ways for z in _missed(Rate(tree), n[::way], way)}
        gates: list[Tree] = [("not_equal", "n", float(state)) for state in sorted(zeros)]
        if gates:
            jumps[step] = Rate(("multiply", paired("multiply", gates), jumps[step].tree))
    return process if jumps == process.jumps else replace(process, jumps=jumps)


def _signed_factors(tree: Tree) -> list[Tree]:
    """The largest factors that depend on the state alone, and could be negative."""

    def leaf(part: Tree) -> list[Tree]:
        signed = any(map(_may_be_negative, nodes(part))) and variables(part) == {"n"}
        return [part] if signed else []

    return fold(
        tree,
        leaf,
        lambda node, a, b: a + b if node[0] == "multiply" else a,
        lambda node: node[0] not in ("multiply", "divide") or variables(node) == {"n"},
    )


def _may_be_negative(part: Tree) -> bool:
    if isinstance(part, tuple):
        return part[0] in _MAY_CHANGE_SIGN
    return callable(part) or (isinstance(part, float) and part < 0)


def _missed(rate: Rate, n: Floats, way: int) -> list[int]:
    """Among the states `n`, which are sorted in the direction `way`."""
    try:
        negative = np.append(rate(n) < 0, True)
    except (InputError, AccuracyError):  # whoever needs those states will say so
        return []
    turns = np.flatnonzero(negative[1:] & ~negative[:-1])[:_MOST]
    states = {int(n[turn]) + shift for turn in turns for shift in (0, way)}
    return [
        state
        for state in states
        if min(state, state - way) >= 0 and is_missed_zero(rate, state, way)
    ]
