"""Rates that are positive but too small for a float, and a process that bounds their effect."""

import itertools
import math
from dataclasses import replace

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.tree import Tree, nodes, underflows, variables
from eigenstep.processes.formulas.wide import COMPARISONS
from eigenstep.processes.process import Bursts, Process
from eigenstep.processes.rate import Rate

UNNOTICED = 35.0  # e-folds above `log_lost`, from which that is below rounding
_MOST_LOST = 1e-300  # of a rate, since one of its factors may be what underflows
_RAISE = 2.0**-1064  # a thousand times the least float
_SPANS = np.append(0, np.geomspace(1e-16, 1, 17))  # of the time; exp(-1/t) is no underflow at 0
_ZERO_AT_ZERO = ("positive", "negative", "abs", "sqrt", "expm1", "log1p", "tanh", "sin", "divide")


def log_lost(process: Process, t: float) -> float:
    """The most by which such rates change any probability by the time `t`."""
    return math.log(_MOST_LOST * len(process.channels) * max(t, 1))


def behind_underflow(state: int) -> AccuracyError:
    return AccuracyError(
        f"state {state} lies behind a rate that is too small for a float. Ask for states nearer"
        " the start."
    )


@np.errstate(all="ignore")
def raised(process: Process, n: Floats, until: float) -> Process | None:
    """With a trace added to each rate that underflows at the states `n`; None if none does.

    The trace goes wherever the rate may be positive. A probability is a sum of products of rates,
    so the truth lies between what the two processes give.
    """
    faint = [
        rate
        for step, rate in process.channels
        if _is_faint(rate, n[process.allows(step, n)], until)
    ]
    if not faint:
        return None

    def lifted(rate: Rate) -> Rate:
        trace = ("multiply", _RAISE, _support(rate.tree))
        return Rate(("add", rate.tree, trace)) if rate in faint else rate

    bursts = process.bursts and Bursts(lifted(process.bursts.rate), lifted(process.bursts.size))
    jumps = {step: lifted(rate) for step, rate in process.jumps.items()}
    return replace(process, jumps=jumps, bursts=bursts)


def _is_faint(rate: Rate, n: Floats, until: float) -> bool:
    """What a Python function rounds to 0 cannot be known."""
    if rate.is_opaque or not rate.depends_on_time:
        return not rate.is_opaque and rate.underflows(n)
    spans = itertools.pairwise(until * _SPANS)
    return underflows(lambda: [enclosure(rate.tree, ranges_of(n, *span)) for span in spans])


def _support(tree: Tree) -> Tree:
    """1 wherever the tree may differ from 0, and otherwise 0. Nothing in it underflows."""
    if not isinstance(tree, tuple):
        return 1.0 if tree == "t" else ("not_equal", tree, 0.0)
    if tree[0] in COMPARISONS:
        return tree
    if tree[0] == "multiply":
        return ("multiply", *map(_support, tree[1:]))
    if tree[0] in _ZERO_AT_ZERO:
        return _support(tree[1])
    steep = any(isinstance(node, tuple) and node[0] in ("exp", "power") for node in nodes(tree))
    if not steep and variables(tree) <= {"n"} and tree[0] != "add":
        return ("not_equal", tree, 0.0)
    if tree[0] == "power":
        return ("maximum", _support(tree[1]), ("less_equal", tree[2], 0.0))
    if tree[0] in ("add", "subtract", "minimum", "maximum"):
        return ("maximum", *map(_support, tree[1:]))
    return 1.0
