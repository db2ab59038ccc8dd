"""A model for all values of its free parameters at once, by interval arithmetic.

The states are grouped into cells, each from one of the sorted `firsts` up to the next; the last has
no end. A jump leads out of a cell unless its rate is bounded by 0 on all of it. So the cells that
cannot be reached hold only states that no value of the parameters can reach.
"""

import contextlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.description import Description, RateLike
from eigenstep.processes.formulas.intervals import Interval, enclosure
from eigenstep.processes.formulas.leaves import Function, Schedule
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import BRANCH_TIME, Tree, total, variables
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Rate

Span = tuple[float, float]


def symbol(name: str) -> str:
    """The variable that stands for a free parameter, which may itself be called t or pi."""
    return f"free {name}"


@dataclass(frozen=True)
class Family:
    model: Process
    rates: Mapping[int, Tree]  # by step, in n, time and the free parameters; bursts are the step 0
    bounds: Mapping[str, Span]  # of the free parameters
    top: float  # max_state, unless it varies; otherwise inf

    @classmethod
    def of(cls, model: Process, bounds: Mapping[str, Span]) -> Self:
        written = cast(Description, model._source)
        values: dict[str, Tree] = {**written.aliases, **model.parameters}
        values |= {name: symbol(name) for name in bounds}
        terms: dict[int, list[Tree]] = {}
        for steps, rate in written.rates.items():
            for step in steps:
                size = {"step": float(abs(step))} if written.form.has_step else {}
                terms.setdefault(step, []).append(_tree(rate, {**size, **values}))
        if bursts := written.bursts:
            terms[0] = [("multiply", *(_tree(text, values) for text in bursts))]
        ceiling = _tree(written.form.max_state(written.given) or 0, values)
        top = math.inf if model.max_state is None or variables(ceiling) else model.max_state
        return cls(model, {step: total(trees) for step, trees in terms.items()}, bounds, top)

    @cached_property
    def depends_on_time(self) -> bool:
        return any(variables(tree) & {"t", BRANCH_TIME} for tree in self.rates.values())

    @np.errstate(all="ignore")
    def enclosure(self, step: int, n: Interval, times: Span) -> tuple[Floats, Floats]:
        """The lowest and the highest rate on these ranges of states; NaN where that is unknown."""
        unknown = np.zeros(np.shape(n[0]), dtype=bool)

        def watch(name: str, operands: list[Interval]) -> None:
            """A formula that reads 0·∞ has its limit as its value, which intervals take for 0."""
            if name in ("divide", "log", "power"):
                low, high = operands[name == "divide"]
                pole = operands[1][0] < 0 if name == "power" else True
                unknown[:] |= (low == 0) & (high == 0) & pole

        spans = {"t": times, BRANCH_TIME: times} | {
            symbol(name): x for name, x in self.bounds.items()
        }
        ranges = {name: tuple(np.array(span)) for name, span in spans.items()} | {"n": n}
        low, high = enclosure(self.rates[step], ranges, watch, rounded=True)
        return np.where(unknown, np.nan, low), np.where(unknown, np.nan, high)

    def allows(self, step: int, n: Floats) -> NDArray[np.bool_]:
        return (n + step >= 0) & (n + max(step, 0) <= self.top)

    def moves(self, firsts: Floats, times: Span) -> dict[int, NDArray[np.bool_]]:
        """By step, the cells in which that jump may happen. Bursts count as steps of +1."""
        ends = np.append(firsts[1:] - 1, math.inf)
        moves = {}
        for step, tree in self.rates.items():
            first, last = np.maximum(firsts, -step), np.minimum(ends, self.top - max(step, 0))
            highest = self.enclosure(step, (first, last), times)[1]
            if variables(tree) <= {"n"}:  # its own values are sharper, and serve a function too
                with contextlib.suppress(AccuracyError, InputError):
                    highest[first == last] = Rate(tree)(first[first == last])
            moves[step] = (first <= last) & ~(highest <= 0)
        if 0 in moves:
            moves[1] = moves.get(1, False) | np.full(firsts.size, moves.pop(0).any())
        return moves

    def reached(self, firsts: Floats, starts: Iterable[int], times: Span) -> NDArray[np.bool_]:
        """The cells that may be reached from these states between the two times."""
        ends, edges = np.append(firsts[1:] - 1, math.inf), []
        for step, moves in self.moves(firsts, times).items():
            first, last = (firsts.searchsorted(x + step, "right") for x in (firsts, ends))
            edges.append(np.stack([np.maximum(first - 1, 0), last]) * moves)
        targets = np.transpose(edges, (2, 0, 1))  # by cell and step: a range of cells
        waiting = set((firsts.searchsorted(list(starts), "right") - 1).tolist())
        seen = set(waiting)
        while waiting:
            new = {cell for span in targets[waiting.pop()].tolist() for cell in range(*span)} - seen
            seen |= new
            waiting |= new
        return np.isin(np.arange(firsts.size), list(seen))


def _tree(rate: RateLike, values: Mapping[str, Tree]) -> Tree:
    if callable(rate):
        return Function.of(rate)
    if isinstance(rate, str):
        return parse(rate, "rate").given(values)
    return rate if isinstance(rate, Schedule) else float(rate)
