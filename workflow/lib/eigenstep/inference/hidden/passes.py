"""The forward algorithm on a box of states for each step in time, and the choice of those boxes.

The forward pass gives the likelihood of the paths that stay in the boxes. The backward pass runs on
larger ones. So the sum of α β before a step holds the paths that leave its box, the sum after it
does not, and their ratio is the share of the likelihood that the box misses. A box grows, towards
the states that the data point to, until that share is negligible. It is an estimate of the error.
"""

import math
from collections.abc import Callable

import numpy as np

from eigenstep.chains.stencil import RANGE
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import AccuracyError
from eigenstep.inference.hidden.forward import (
    FULL,
    MISSED,
    Forward,
    Goal,
    Node,
    Plan,
    Track,
    log_sum,
)
from eigenstep.inputs import Floats
from eigenstep.tolerances import EPSILON
from eigenstep.truncation.boxes import Box

_FIRST_DEPTH = 6.0  # at first for a flat start, whose heavy tail only later counts cut off
_FAINT = 60.0  # in the same way: a state this unlikely may lie past the range of floats
# In logarithms: the misfit of an ordinary row, what the margins cover, and the most that is added.
_USUAL, _SPARE, _DEEPEST = 1.0, 6.0, 300.0
_BLUR = 1000  # times the least weight that a box aims at: the error that a transform may add
_FAR_OFF = 1e-3  # a box that misses this much is in the wrong place, and may also shrink
_LARGER, _GROWTH, _FEW = 0.08, 0.3, 3  # margins, as shares of the width and in states
_AHEAD = 1.3  # times the expected move of a face, as a law widens while it moves
_ROUNDS, _BLIND_ROUNDS = 40, 4  # of growth; and of those while no path at all is seen
_ONE_BOX = 200  # states; up to so many, all steps share a box and so its chain


class Passes:
    """Over one track, with the rates held still over so many `parts` of each interval."""

    def __init__(self, track: Track, plan: Plan, parts: int, work: Work) -> None:
        self.track, self.plan, self._parts, self._work = track, plan, parts, work
        self._space, self._times = track.space, [track.since, *(node.t for node in track.nodes)]
        # After a backward pass: log of the largest β at the start over its mean, and for each
        # step the share of the likelihood that the errors of its transforms could make up.
        self.leverage, self._blur = 0.0, dict[int, float]()

    def forward(self) -> Forward:
        """On the boxes of the plan as they are."""
        found = Forward()
        for k in range(len(self.plan.boxes)):
            self._advance(k, found)
            if not found.is_possible:
                break
        return found

    def verified(self, goal: Goal = FULL) -> Forward:
        """On boxes that miss no more than the goal allows. An empty plan is first filled in."""
        found, blind = self.forward() if self.plan.boxes else self._extended(Forward(), goal), 0
        is_wary = goal.is_wary
        for turn in range(_ROUNDS):
            if found.is_possible and found.totals[-1] < goal.least:
                return found
            if found.is_possible and len(self.plan.boxes) == len(self.track.nodes):
                if is_wary:
                    self._deepen(found, goal.depth)
                    is_wary = False
                if not self._improve(found, turn, goal):
                    return found
                found = self.forward()
            elif found.is_possible:
                found = self._extended(found, goal)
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
            beta, rounding, errors = self._stepped(k, large, beta, backward=True)
            alpha = (
                large.taken(found.seen[k - 1], boxes[k - 1]) if k else self.track.start.logs(large)
            )
            before = log_sum(alpha + beta)
            size = abs(float(found.terms[k].min(initial=0))) + abs(float(beta.max()))
            self._blur[k] = _share(found.errors[k], inside, after) + _share(errors, alpha, after)
            rounding += found.rounding[k] + self._blur[k] + 16 * EPSILON * size
            missed[k] = before - after - rounding
        see(-1, large, alpha, beta)
        self.leverage = float(beta.max()) - before
        return missed

    def _stepped(
        self, k: int, box: Box, logs: Floats, backward: bool
    ) -> tuple[Floats, float, Floats | None]:
        """With the relative rounding of all entries; or else the logarithm of each one's error."""
        (since, until), plan, total = self._times[k : k + 2], self.plan, 0.0
        pieces = self._space.pieces(box, since, until, self._parts)
        for piece in reversed(list(pieces)) if backward else pieces:
            is_plain = piece.duration == until - since and piece.faults is None
            may_transform = is_plain and not (
                plan.deep[k] or plan.summed.get(k) == plan.boxes[k] or k in plan.deepened
            )
            if may_transform and (
                found := piece.chain.by_transform(logs, piece.duration, backward, self._work)
            ):
                return found[0], 0.0, found[1]
            logs, rounding = piece.chain.step(
                logs, piece.duration, backward, self.plan.deep[k], self._work
            )
            total += rounding
            if backward or piece.faults is None:
                continue
            if (reached := np.argwhere(piece.faults & (logs > -np.inf))).size:
                raise self._space.fault(reached[0] + np.array(box.low, float), piece.middle)
        return logs, total, None

    def _advance(self, k: int, found: Forward) -> None:
        """Replaces any earlier try at this step."""
        box, boxes = self.plan.boxes[k], self.plan.boxes
        alpha = box.taken(found.seen[k - 1], boxes[k - 1]) if k else self.track.start.logs(box)
        arrived, rounding, errors = self._stepped(k, box, alpha, backward=False)
        terms, seen = (node := self.track.nodes[k]).forward(box, arrived)
        if errors is not None and terms.min(initial=0) == -math.inf:
            self.plan.summed[k] = box
            self._advance(k, found)
            return
        found.terms[k:], found.arrived[k:], found.seen[k:] = [terms], [arrived], [seen]
        found.rounding[k:], found.errors[k:] = [rounding], [errors]
        found.totals[k:] = [float(terms @ node.cells) + (k and found.totals[k - 1])]

    def _extended(self, found: Forward, goal: Goal) -> Forward:
        """Chooses each further box from the data so far."""
        plan, held, depth = self.plan, [self.track.start.box], goal.depth
        for k in range(len(plan.boxes), len(self.track.nodes)):
            node = self.track.nodes[k]
            if k:
                last = plan.boxes[k - 1].with_peaks(found.seen[k - 1], depth, self._space.reach)
                held = [held[-1], last]
            margin, (down, up) = self._margin(held[-1], _LARGER), _moves(held[0], held[-1], node)
            box = self._space.widened(held[-1], margin - down.clip(None, 0), margin + up.clip(0))
            plan.boxes.append(self._space.widened(node.needs(box, False), 0 * margin, 0 * margin))
            plan.deep.append(False)
            if not self._settle(k, found, depth) or found.totals[-1] < goal.least:
                return found
        if (whole := self._hull(len(plan.boxes))).size <= _ONE_BOX and len(plan.boxes) > 1:
            plan.boxes = [self._larger(whole)] * len(plan.boxes)
            return self.forward()
        return found

    def _settle(self, k: int, found: Forward, depth: float) -> bool:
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
            depth = depth if self._times[k] < self._times[k + 1] else _FIRST_DEPTH
            wanted = box.support(np.logaddexp(alpha + beta, found.seen[k]), depth)
            if not plan.deep[k] and _is_faint(alpha, beta):
                plan.deep[k] = True
            elif (grown := self._grown(box, wanted, turn, False)) != box:
                plan.boxes[k] = grown
            elif _share(found.errors[k], beta, log_sum(alpha + beta)) > _BLUR * math.exp(-depth):
                plan.summed[k] = box
            else:
                break
        return True

    def _deepen(self, found: Forward, depth: float) -> None:
        """Before counts that the model explains badly, the boxes hold less likely states.

        A quite different path may explain them better. It is separated from those that are held by
        still less likely ones, so the backward pass cannot point to it.
        """
        boxes, nodes, excess = self.plan.boxes, self.track.nodes, [0.0]
        for box, node, terms in reversed(list(zip(boxes, nodes, found.terms, strict=True))):
            # How much likelier the counts would be if all the states of the box were alike.
            mean = log_sum(node.backward(box, node.ends, terms)) - math.log(box.size)
            excess.append(max(excess[-1] + mean - math.log(node.cells.sum()) - _USUAL, 0))
        if max(excess) <= _SPARE:
            return
        for k, more in enumerate((np.array(excess[:0:-1]) - _SPARE).clip(0, _DEEPEST).tolist()):
            if k and more:
                held = boxes[k].hull(boxes[k - 1].support(found.seen[k - 1], depth + more))
                boxes[k] = self._space.widened(held, *np.zeros((2, 1)))
            if more:
                self.plan.deepened.add(k)
                self._settle(k, found, depth + more)
            else:
                self._advance(k, found)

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

    def _improve(self, found: Forward, turn: int, goal: Goal) -> bool:
        """Whether a step had to change."""
        plan, wanted, faint = self.plan, dict[int, Box](), set[int]()

        def see(k: int, box: Box, alpha: Floats, beta: Floats) -> None:
            wanted[k] = box.support(alpha + beta, goal.depth)
            if _is_faint(alpha, beta):
                faint.update({k, k + 1})

        missed, before = self.backward(found, see), plan.copy()
        is_shared = len(set(plan.boxes)) == 1 and plan.boxes[0].size <= 2 * _ONE_BOX
        for k, box in enumerate(plan.boxes):
            if self._blur[k] > _BLUR * math.exp(-goal.depth):
                plan.summed[k] = box
                continue
            # In floats the backward pass can only fall short of the forward one by underflow.
            plan.deep[k] |= k in faint or not missed[k] > -max(1e3 * MISSED, goal.missed)
            if missed[k] > goal.missed:
                may_shrink = missed[k] > _FAR_OFF and not goal.is_filter
                grown = self._grown(box, wanted[k - 1].hull(wanted[k]), turn, may_shrink)
                plan.boxes[k] = grown if grown != box else self._larger(self._larger(box))
        if is_shared and plan.boxes != before.boxes:
            plan.boxes = [self._hull(len(plan.boxes)).hull(before.boxes[0])] * len(plan.boxes)
        return plan != before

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


def _moves(before: Box, last: Box, node: Node) -> Floats:
    """A guess at those of the lower and the upper faces: as in the last step, or to the counts."""
    moves = np.subtract([last.low, last.high], [before.low, before.high])
    if last.size <= _ONE_BOX * len(last.shape):
        return np.asarray(moves)
    middle = np.add(last.low, last.high) // 2
    seen = node.needs(Box.of(middle, middle), True)
    shifts = np.add(seen.low, seen.high) - 2 * middle
    return np.where(
        shifts, np.clip(shifts * _AHEAD, -np.array(last.shape), last.shape), moves * _AHEAD
    )


def _share(errors: Floats | None, weights: Floats, total: float) -> float:
    """Of a sum of weighted entries, that their errors make up. All are logarithms."""
    return 0.0 if errors is None else math.exp(min(log_sum(errors + weights) - total, 0))


def _is_faint(alpha: Floats, beta: Floats) -> bool:
    """Whether a state that may matter has an α or a β near the end of the range of floats."""
    both = alpha + beta
    matters = both >= both.max() - _FAINT
    return any(bool(x[matters].min() < x.max() - RANGE) for x in np.broadcast_arrays(alpha, beta))
