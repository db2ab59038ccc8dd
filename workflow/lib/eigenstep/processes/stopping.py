"""A process that stays where it is once a condition holds, or until a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.conditions import Condition
from eigenstep.processes.formulas.leaves import Function
from eigenstep.processes.formulas.tree import BRANCH_TIME, Tree
from eigenstep.processes.formulas.walk import fold, rebuilt
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate


def stopped(process: Process, stop: Condition, start: int) -> Process:
    """Its rates are zero where `stop` holds, even if they were faulty there.

    Since 0·∞ is not 0, those states take the rate of `start`, which is none of them, before it is
    switched off.
    """
    going = (~stop).tree
    state = ("add", ("multiply", going, "n"), ("multiply", ("equal", going, 0.0), float(start)))

    def leaf(part: Tree) -> Tree:
        return _masked(part, stop) if isinstance(part, Function) else state if part == "n" else part

    return _gated(
        process,
        going,
        lambda rate: rate.tree if rate.coefficients else fold(rate.tree, leaf, rebuilt),
    )


def held_until(process: Process, t: float) -> Process:
    """It stays where it is until `t`, and has its own rates from then on."""
    return (
        _gated(process, ("greater_equal", BRANCH_TIME, t), lambda rate: rate.tree) if t else process
    )


def onset_time(process: Process) -> float:
    """The time before which every rate that depends on time is 0, as after `held_until`.

    Only a factor t >= constant is recognised. If a rate has none, the result is 0.
    """

    def onset(tree: Tree) -> float:
        match tree:
            case ("multiply", first, second):
                return max(onset(first), onset(second))
            case ("greater_equal", time, float(t)) if time == BRANCH_TIME:
                return t
        return 0.0

    rates = [rate for _, rate in process.channels if rate.depends_on_time]
    return min((onset(rate.tree) for rate in rates), default=0.0)


def _gated(process: Process, gate: Tree, tree_of: Callable[[Rate], Tree]) -> Process:
    def gated(rate: Rate) -> Rate:
        return Rate(("multiply", gate, tree_of(rate)))

    bursts = process.bursts and replace(process.bursts, rate=gated(process.bursts.rate))
    jumps = {step: gated(rate) for step, rate in process.jumps.items()}
    return replace(process, jumps=jumps, bursts=bursts)


def _masked(rate: Function, stop: Condition) -> Function:
    """The function is not called where `stop` holds."""

    def function(n: Floats, *t: float) -> Floats:
        values, going = np.zeros(n.shape), ~stop.holds(np.round(n))
        if going.any():
            np.put(values, np.flatnonzero(going), _real(rate, n[going], *t))
        return values

    function.__name__ = getattr(rate.function, "__name__", "function")
    return replace(rate, function=function)


def _real(rate: Function, n: Floats, *t: float) -> Floats:
    return np.broadcast_to(rate.function(n, *t), n.shape).astype(float, casting="same_kind")


@dataclass(frozen=True)
class Stopping:
    """A state that is both in `target` and in `avoid` belongs to the target."""

    process: Process
    target: Condition
    avoid: Condition
    initial: Mapping[int, float]

    @cached_property
    def stop(self) -> Condition:
        return self.target | self.avoid

    @cached_property
    def arrived(self) -> float:
        """The probability of starting in the target."""
        inside = self.target.holds(np.array(list(self.initial)))
        return float(np.array(list(self.initial.values()))[inside].sum())

    @cached_property
    def starts(self) -> dict[int, float]:
        """The part of the initial distribution whose fate is open."""
        over = self.stop.holds(np.array(list(self.initial)))
        return {n: p for (n, p), done in zip(self.initial.items(), over, strict=True) if not done}

    @cached_property
    def stopped(self) -> Process:
        return stopped(self.process, self.stop, min(self.starts))
