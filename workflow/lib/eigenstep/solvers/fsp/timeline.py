"""The times at which formulas jump or have a kink, and those that an ODE solver must not skip."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import Interval, enclosure, ranges_of
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.tree import BRANCH_TIME, Tree, nodes, variables
from eigenstep.processes.networks.network import Counts
from eigenstep.solvers.fsp.budget import CALL, Budget
from eigenstep.solvers.fsp.model import cost_of
from eigenstep.truncation.time.breakpoints import branch_of, clear_of, first_change

_FLAT = 60.0  # exp(-x) and tanh(x) no longer change beyond this
_HALVINGS = 40


def _distinct(tree: Tree, counts: Counts) -> Counts:
    """One state stands for all, if the formula reads no count."""
    return counts if variables(tree) & counts.keys() else {k: x[:1] for k, x in counts.items()}


def intervals(
    trees: list[Tree], counts: Counts, end: float, budget: Budget
) -> Iterator[tuple[float, float]]:
    """From 0 to `end`, between the breakpoints."""
    parts = [node for tree in trees for node in nodes(tree)]
    if any(callable(part) and "t" in variables(part) for part in parts):
        raise AccuracyError("the breakpoints of a Python function are not known.")
    branches = filter(None, (branch_of(part) for part in parts if isinstance(part, tuple)))
    upcoming = dict.fromkeys([*branches, *(x for x in parts if isinstance(x, Schedule))], 0.0)

    def following(switch: Any, now: float) -> float:
        if isinstance(switch, Schedule):
            return float(switch.next_change(now) or math.inf)
        states = _distinct(switch, counts)
        cell, divisions = first_change(switch, now, end, states) if now < end else (None, 0)
        size = next(iter(states.values())).size
        budget.spend(divisions * (100 * CALL + 3 * cost_of([switch], 8 * size)))
        return cell[1] if cell else math.inf

    now = 0.0
    while now < end:
        for switch in [switch for switch, time in upcoming.items() if time <= now]:
            upcoming[switch] = following(switch, clear_of(now))
        later = min([end, *upcoming.values()])
        yield now, later
        now = later


def _is_steep(name: str, operands: list[Interval]) -> Any:
    """Where an operation could make a pulse of operands within these bounds."""
    low, high = operands[name == "divide"]
    if name in ("divide", "power"):
        power = operands[1] if name == "power" else (-1.0, -1.0)
        if np.all((power[0] == power[1]) & (power[0] >= 0) & (power[0] <= 8)):
            return False
        least = np.where(low * high > 0, np.minimum(abs(low), abs(high)), 0)
        logs = [np.log(x) * y for x in (least, np.maximum(abs(low), abs(high))) for y in power]
        logs = list(np.clip(np.broadcast_arrays(*logs), -_FLAT, 1e3))
        return np.ptp(logs, axis=0) > 2
    if name in ("exp", "expm1", "tanh"):
        top = _FLAT if name == "tanh" else 1e3
        return np.clip(high, -_FLAT, top) - np.clip(low, -_FLAT, top) > 2
    return name in ("sin", "cos") and high - low > 2


def stops(trees: list[Tree], counts: Counts, start: float, end: float, budget: Budget) -> Floats:
    """Times between two breakpoints, so close that no smooth pulse fits between neighbours."""
    found = [np.zeros(0)]
    for tree in trees:
        states, early, width = _distinct(tree, counts), np.array([start]), end - start
        for _ in range(_HALVINGS):
            size = early.size * next(iter(states.values())).size
            budget.spend(8 * cost_of([tree], size) + 100 * CALL * early.size)
            ranges = ranges_of(states, early[:, None], early[:, None] + width)
            ranges[BRANCH_TIME] = (np.float64(start + end) / 2,) * 2
            early, width = early[_steep_rows(tree, ranges, early.size)], width / 2
            if not early.size:
                break
            found.append(early + width)
            early = np.append(early, early + width)
    return np.concatenate(found)


def _steep_rows(tree: Tree, ranges: dict[str, Interval], rows: int) -> Any:
    steep = np.zeros(rows, dtype=bool)

    def watch(name: str, operands: list[Interval]) -> None:
        steep[:] |= np.atleast_2d(_is_steep(name, operands)).any(axis=1)

    enclosure(tree, ranges, watch)
    return steep
