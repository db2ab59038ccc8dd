"""The forward algorithm on a box of states for each step in time, and the choice of those boxes.

The forward pass gives the likelihood of the paths that stay in the boxes. The backward pass runs on
larger ones. So the sum of α β before a step holds the paths that leave its box, the sum after it
does not, and their ratio is the share of the likelihood that the box misses. A box grows, towards
the states that the data point to, until that share is negligible. It is an estimate of the error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from eigenstep.chains.stencil import RANGE
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON
from eigenstep.truncation.boxes import Box, Space

MISSED = 1e-11  # the share of the likelihood that one box may miss
_DEPTH = 28.0  # in logarithms below the likeliest state: what a box aims to hold
_FIRST_DEPTH = 6.0  # at first for a flat start, whose heavy tail only later counts cut off
_FAINT = 60.0  # in the same way: a state this unlikely may lie past the range of floats
_FAR_OFF = 1e-3  # a box that misses this much is in the wrong place, and may also shrink
_LARGER, _GROWTH, _FEW = 0.08, 0.3, 3  # margins, as shares of the width and in states
_ROUNDS, _BLIND_ROUNDS = 40, 4  # of growth; and of those while no path at all is seen
_ONE_BOX = 200  # states; up to so many, all steps share a box and so its chain


class Start(Protocol):
    @property
    def box(self) -> Box:
        """In which to look first."""

    def logs(self, box: Box) -> Floats: ...


class Node(Protocol):
    """What is seen at one time."""

    t: float
    ends: float  # log β after the last node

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


@dataclass
class Forward:
    """It ends early at a node that no path reaches."""

    terms: list[Floats] = field(default_factory=list)
    arrived: list[Floats] = field(default_factory=list)  # log α at each node, before it is seen
    seen: list[Floats] = field(default_factory=list)  # and afterwards
    rounding: list[float] = field(default_factory=list)

    @property
    def is_possible(self) -> bool:
        return bool(self.terms[-1].min(initial=0) > -math.inf)


def log_sum(logs: Floats) -> float:
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top


class Passes:
    """Over one track, with the rates held still over so many `parts` of each interval."""

    def __init__(self, track: Track, plan: Plan, parts: int, work: Work) -> None:
        self.track, self.plan, self._parts, self._work = track, plan, parts, work
        self._space, self._times = track.space, [track.since, *(node.t for node in track.nodes)]
        self.leverage = (
            0.0  # after a backward pass: log of the largest β at the start over its mean
        )

    def forward(self) -> Forward:
        """On the boxes of the plan as they are."""
        found = Forward()
        for k in range(len(self.plan.boxes)):
            self._advance(k, found)
            if not found.is_possible:
                break
        return found

    def verified(self) -> Forward:
        """On boxes that miss nothing. An empty plan is first filled in."""
        found, blind = self.forward() if self.plan.boxes else self._scouted(), 0
        for turn in range(_ROUNDS):
            if found.is_possible and len(self.plan.boxes) == len(self.track.nodes):
                if not self._improve(found, turn):
                    return found
                found = self.forward()
            elif found.is_possible:
                found = self._scouted(found)
            elif (blind := blind + 1) > _BLIND_ROUNDS or not self._open_up(len(found.terms)):
                return found
            else:
                found = self.forward()
        raise AccuracyError(
            "the likelihood keeps growing with the states that are held. Give `initial`, set"
            " max_state, or start from values that fit the data better."
        )

    def backward(
        self, found: Forward, see: Callable[[int, Box, Floats, Floats], None]
    ) -> list[float]:
        """The share that each step misses. `see` gets α and β at each node, and at the start -1."""
        nodes, boxes = self.track.nodes, self.plan.boxes
        later = self._larger(boxes[-1])
        beta, missed = np.full(later.shape, nodes[-1].ends), [0.0] * len(nodes)
        for k in reversed(range(len(nodes))):
            large = self._larger(boxes[k])
            beta, later = nodes[k].backward(large, large.taken(beta, later), found.terms[k]), large
            see(k, boxes[k], found.arrived[k], inside := boxes[k].taken(beta, large))
            after = log_sum(found.arrived[k] + inside)
            beta, rounding = self._stepped(k, large, beta, backward=True)
            alpha = (
                large.taken(found.seen[k - 1], boxes[k - 1]) if k else self.track.start.logs(large)
            )
            before = log_sum(alpha + beta)
            size = abs(float(found.terms[k].min(initial=0))) + abs(float(beta.max()))
            missed[k] = before - after - rounding - found.rounding[k] - 16 * EPSILON * size
        see(-1, large, alpha, beta)
        self.leverage = float(beta.max()) - before
        return missed

    def _stepped(self, k: int, box: Box, logs: Floats, backward: bool) -> tuple[Floats, float]:
        pieces, total = (
            self._space.pieces(box, self._times[k], self._times[k + 1], self._parts),
            0.0,
        )
        for piece in reversed(list(pieces)) if backward else pieces:
            logs, rounding = piece.chain.step(
                logs, piece.duration, backward, self.plan.deep[k], self._work
            )
            total += rounding
            if backward or piece.faults is None:
                continue
            if (reached := np.argwhere(piece.faults & (logs > -np.inf))).size:
                raise self._space.fault(reached[0] + np.array(box.low, float), piece.middle)
        return logs, total

    def _advance(self, k: int, found: Forward) -> None:
        """Replaces any earlier try at this step."""
        box, boxes = self.plan.boxes[k], self.plan.boxes
        alpha = box.taken(found.seen[k - 1], boxes[k - 1]) if k else self.track.start.logs(box)
        arrived, rounding = self._stepped(k, box, alpha, backward=False)
        terms, seen = self.track.nodes[k].forward(box, arrived)
        found.terms[k:], found.arrived[k:], found.seen[k:] = [terms], [arrived], [seen]
        found.rounding[k:] = [rounding]

    def _scouted(self, found: Forward | None = None) -> Forward:
        """Chooses each further box from the data so far."""
        plan, found = self.plan, found or Forward()
        held = [self.track.start.box]
        for k in range(len(plan.boxes), len(self.track.nodes)):
            node = self.track.nodes[k]
            if k:
                last = plan.boxes[k - 1].with_peaks(found.seen[k - 1], _DEPTH, self._space.reach)
                held = [held[-1], last]
            # It is likely to move on as it did in the last step.
            moves = np.subtract([held[-1].low, held[-1].high], [held[0].low, held[0].high])
            margin = self._margin(held[-1], _LARGER)
            box = self._space.widened(
                held[-1], margin - moves[0].clip(None, 0), margin + moves[1].clip(0)
            )
            plan.boxes.append(self._space.widened(node.needs(box, False), 0 * margin, 0 * margin))
            plan.deep.append(False)
            if not self._settle(k, found):
                return found
        if (whole := self._hull(len(plan.boxes))).size <= _ONE_BOX and len(plan.boxes) > 1:
            plan.boxes = [self._larger(whole)] * len(plan.boxes)
            return self.forward()
        return found

    def _settle(self, k: int, found: Forward) -> bool:
        """Grows a new box until the states that its node points to lie inside."""
        plan, node, blind = self.plan, self.track.nodes[k], 0
        for turn in range(_ROUNDS):
            self._advance(k, found)
            box = plan.boxes[k]
            if not found.is_possible:
                if (blind := blind + 1) > _BLIND_ROUNDS:
                    return False
                margin = self._margin(box, _GROWTH)
                plan.boxes[k] = self._space.widened(node.needs(box, True), margin, margin)
                plan.deep[k] |= blind > 1
                continue
            alpha, beta = found.arrived[k], node.backward(box, node.ends, found.terms[k])
            depth = _DEPTH if self._times[k] < self._times[k + 1] else _FIRST_DEPTH
            wanted = box.support(np.logaddexp(alpha + beta, found.seen[k]), depth)
            if not plan.deep[k] and _is_faint(alpha, beta):
                plan.deep[k] = True
            elif (grown := self._grown(box, wanted, turn, False)) == box:
                break
            else:
                plan.boxes[k] = grown
        return True

    def _open_up(self, count: int) -> bool:
        """No path reaches a node, perhaps for want of earlier states. False if all are held."""
        plan, box = self.plan, self._hull(count)
        for node in self.track.nodes[:count]:
            box = node.needs(box, True)
        margin = self._margin(box, _GROWTH)
        boxes, deep = [self._space.widened(box, margin, margin)] * count, [True] * count
        if (boxes, deep) == (plan.boxes[:count], plan.deep[:count]):
            return False
        plan.boxes[:count], plan.deep[:count] = boxes, deep
        return True

    def _improve(self, found: Forward, turn: int) -> bool:
        """Whether a step had to change."""
        plan, wanted, faint = self.plan, dict[int, Box](), set[int]()

        def see(k: int, box: Box, alpha: Floats, beta: Floats) -> None:
            wanted[k] = box.support(alpha + beta, _DEPTH)
            if _is_faint(alpha, beta):
                faint.update({k, k + 1})

        missed, before = self.backward(found, see), (plan.boxes.copy(), plan.deep.copy())
        is_shared = len(set(plan.boxes)) == 1 and plan.boxes[0].size <= 2 * _ONE_BOX
        for k, box in enumerate(plan.boxes):
            # In floats the backward pass can only fall short of the forward one by underflow.
            plan.deep[k] |= k in faint or not missed[k] > -1e3 * MISSED
            if missed[k] > MISSED:
                grown = self._grown(box, wanted[k - 1].hull(wanted[k]), turn, missed[k] > _FAR_OFF)
                plan.boxes[k] = grown if grown != box else self._larger(self._larger(box))
        if is_shared and plan.boxes != before[0]:
            plan.boxes = [self._hull(len(plan.boxes)).hull(before[0][0])] * len(plan.boxes)
        return (plan.boxes, plan.deep) != before

    def _grown(self, box: Box, wanted: Box, turn: int, may_shrink: bool) -> Box:
        """At each face that the `wanted` states come near, more boldly at each turn."""
        space, (low, high) = self._space, np.array([box.low, box.high])
        below = (np.subtract(wanted.low, space.reach) < low) & (low > 0)
        above = (np.add(wanted.high, space.reach) > high) & (high < space.top)
        if not (below | above).any():
            return box
        margin = self._margin(wanted, _GROWTH)
        stride = np.minimum(margin * 2.0**turn, np.maximum(margin, box.shape))
        gaps = wanted.low - low, high - wanted.high
        kept = [np.minimum(gap, margin) if may_shrink else gap for gap in gaps]
        sides = zip((below, above), gaps, kept, strict=True)
        return space.widened(
            wanted, *(np.where(x, gap.clip(0) + stride, rest) for x, gap, rest in sides)
        )

    def _margin(self, box: Box, share: float) -> Floats:
        return np.asarray(np.ceil(share * np.array(box.shape)) + _FEW * self._space.reach)

    def _larger(self, box: Box) -> Box:
        return self._space.widened(box, margin := self._margin(box, _LARGER), margin)

    def _hull(self, count: int) -> Box:
        first, *others = set(self.plan.boxes[:count])
        for box in others:
            first = first.hull(box)
        return first


def _is_faint(alpha: Floats, beta: Floats) -> bool:
    """Whether a state that may matter has an α or a β near the end of the range of floats."""
    both = alpha + beta
    matters = both >= both.max() - _FAINT
    return any(bool(x[matters].min() < x.max() - RANGE) for x in np.broadcast_arrays(alpha, beta))
