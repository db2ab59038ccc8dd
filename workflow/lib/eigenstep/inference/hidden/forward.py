"""What the forward algorithm is given, what it chooses, and what it finds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from eigenstep.inputs import Floats, Integers
from eigenstep.truncation.boxes import Box, Space

MISSED = 1e-11  # the share of the likelihood that one box may miss
_DEEPER = 2.7  # a box aims at states whose logarithm is so far below that share, from the largest


class Start(Protocol):
    @property
    def box(self) -> Box:
        """In which to look first."""

    def logs(self, box: Box) -> Floats: ...


class Node(Protocol):
    """What is seen at one time."""

    t: float
    ends: float  # log β after the last node
    cells: Integers  # how many times each of its terms counts

    def needs(self, box: Box, blind: bool) -> Box:
        """This box with the states that are seen exactly; if `blind`, with the likely ones."""

    def forward(self, box: Box, alpha: Floats) -> tuple[Floats, Floats]:
        """The terms of the log-likelihood, and log α afterwards."""

    def backward(self, box: Box, beta: Floats | float, terms: Floats) -> Floats:
        """log β before the node, from that after it."""


@dataclass(frozen=True)
class Track:
    """A series, or all the cells of one start."""

    space: Space
    since: float
    start: Start
    nodes: Sequence[Node]


@dataclass
class Plan:
    """For the step to each node: its box, and whether it needs more than the range of floats."""

    boxes: list[Box] = field(default_factory=list)
    deep: list[bool] = field(default_factory=list)
    # The steps for which a transform has too few digits, each with the box on which that was so.
    summed: dict[int, Box] = field(default_factory=dict)
    deepened: set[int] = field(default_factory=set)  # those that hold states too unlikely for one

    def copy(self) -> "Plan":
        return Plan(self.boxes.copy(), self.deep.copy(), self.summed.copy(), self.deepened.copy())


@dataclass(frozen=True)
class Goal:
    """What is asked of a likelihood. A search needs less of values that are far from the best."""

    missed: float = MISSED
    is_wary: bool = True  # of paths far from those that are held
    is_filter: bool = False  # the boxes keep the states that the data so far make likely
    least: float = -math.inf  # it is given up once its first terms add up to less

    @property
    def depth(self) -> float:
        return _DEEPER - math.log(self.missed)


FULL = Goal()


@dataclass
class Forward:
    """It ends early at a node that no path reaches."""

    terms: list[Floats] = field(default_factory=list)
    totals: list[float] = field(default_factory=list)  # the log-likelihood so far
    arrived: list[Floats] = field(default_factory=list)  # log α at each node, before it is seen
    seen: list[Floats] = field(default_factory=list)  # and afterwards
    rounding: list[float] = field(default_factory=list)
    errors: list[Floats | None] = field(default_factory=list)  # of each α, after a transform

    @property
    def is_possible(self) -> bool:
        return bool(self.terms[-1].min(initial=0) > -math.inf)


def log_sum(logs: Floats) -> float:
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top
