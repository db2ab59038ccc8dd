"""Processes of first order: each rate is a(t) + c(t) n, so individuals do not interact."""

import functools
from dataclasses import dataclass, replace

from eigenstep.processes.formulas.tree import Tree, variables
from eigenstep.processes.formulas.walk import Node, fold
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate

Line = tuple[Tree, Tree]  # the intercept and the slope, each a formula in time alone


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """`steps` has the step of each kind of jump, and 0 for bursts."""

    process: Process
    steps: tuple[int, ...]
    # A process whose rates are the coefficients, so that their switches are found as usual:
    # the intercept and the slope of each kind of jump, and then the mean size of bursts.
    coefficients: Process


@functools.lru_cache(maxsize=4)  # the checks and the solver of one question share it
def first_order(process: Process) -> FirstOrder | None:
    """None unless every rate is written as a line in n that no end of the states cuts off.

    So a jump down has the step -1, and a rate that is 0 at n = 0.
    """
    steps, trees = [], list[Tree]()
    for step, rate in process.channels[: process.kinds_of_event]:
        if step == -1 and not rate.depends_on_time:
            line: Line | None = rate.line(1, process._probes)
        else:
            line = _line(rate.tree, process._probes)
        if line is None or step < -1 or (step == -1 and line[0] != 0):
            return None
        if step >= 0 and process.max_state is not None and line != (0, 0):
            return None
        steps.append(step)
        trees += line
    trees += [process.bursts.size.tree] if process.bursts else []
    rates = {index: Rate(tree) for index, tree in enumerate(trees, start=1)}
    coefficients = replace(process, jumps=rates, bursts=None, max_state=None)
    return FirstOrder(process, tuple(steps), coefficients)


def varying_linear(process: Process) -> FirstOrder | None:
    """For birth h(t) + b(t) n and death d(t) n, of which some change in time."""
    return first_order(process) if process.is_one_step and process.depends_on_time else None


def _line(tree: Tree, probes: tuple[int, ...]) -> Line | None:
    def is_unmixed(part: Tree) -> bool:
        return "n" not in (names := variables(part)) or names == {"n"}

    def leaf(part: Tree) -> Line | None:
        if (names := variables(part)) <= {"n"}:
            return Rate(part).line(0, probes)
        return None if "n" in names else (part, 0.0)

    return fold(tree, leaf, _combined, is_unmixed)


def _combined(node: Node, *lines: Line | None) -> Line | None:
    name = node[0]
    match name, list(lines):
        case "positive" | "negative", [(a, c)]:
            return _applied(name, a), _applied(name, c)
        case "add" | "subtract", [(a, c), (b, d)]:
            return _applied(name, a, b), _applied(name, c, d)
        case ("multiply", [(factor, 0.0), (a, c)] | [(a, c), (factor, 0.0)]) | (
            "divide",
            [(a, c), (factor, 0.0)],
        ):
            return _applied(name, a, factor), _applied(name, c, factor)
        case "maximum", [(0.0, 0.0), (a, c)] | [(a, c), (0.0, 0.0)] if 0.0 in (a, c):
            return _applied(name, a, 0.0), _applied(name, c, 0.0)
    return None


def _applied(name: str, *operands: Tree) -> Tree:
    """A coefficient that is 0 stays the number 0, by which it is recognised."""
    zeros = [operand == 0.0 for operand in operands]
    if all(zeros) or (name == "multiply" and any(zeros)) or (name == "divide" and zeros[0]):
        return 0.0
    if name == "add" and any(zeros):
        return operands[zeros[0]]
    return (name, *operands)
