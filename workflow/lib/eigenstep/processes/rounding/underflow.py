"""Rates that are positive but too small for a float, and a process that bounds their effect."""

import itertools
import math
from dataclasses import replace

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.tree import TIME, Tree, nodes, underflows, variables
from eigenstep.processes.formulas.walk import Node, fold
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
    return fold(tree, lambda leaf: 1.0 if leaf == "t" else ("not_equal", leaf, 0.0), _node_support)


def _node_support(node: Node, *supports: Tree) -> Tree:
    name = node[0]
    if name in COMPARISONS:
        return node
    if name == "multiply":
        return ("multiply", *supports)
    if name in _ZERO_AT_ZERO:
        return supports[0]
    steep = any(isinstance(part, tuple) and part[0] in ("exp", "power") for part in nodes(node))
    if not steep and not variables(node) & TIME and name != "add":
        return ("not_equal", node, 0.0)
    if name == "power":
        return ("maximum", supports[0], ("less_equal", node[2], 0.0))
    return ("maximum", *supports) if name in ("add", "subtract", "minimum", "maximum") else 1.0
