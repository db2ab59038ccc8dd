"""The law of the hidden counts at given times, given all the data; and its quantiles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import InputError
from eigenstep.inference.forecast import Shares, quantiles
from eigenstep.inference.hidden.forward import FULL, Goal, Track
from eigenstep.inference.hidden.likelihood import each_member, solved
from eigenstep.inference.hidden.memory import Choices
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.nodes import Snapshot
from eigenstep.inference.hidden.passes import Passes
from eigenstep.inference.hidden.tracks import Sample, Tracks
from eigenstep.inputs import Floats
from eigenstep.truncation.boxes import Box


@dataclass(frozen=True)
class Smoothed:
    """At each node of a track. For snapshots it is the law of a cell that was counted then."""

    track: Track
    boxes: list[Box]
    laws: list[Floats]

    def marginals(self, node: int) -> Iterator[tuple[str, int, Floats]]:
        """By species: its lowest count, and the probabilities from there."""
        box, law, space = self.boxes[node], self.laws[node], self.track.space
        names = space.process.species
        for name, counts in zip(names, space.counts(box).values(), strict=True):
            n = np.broadcast_to(counts, box.shape)[law > 0].astype(np.int64)
            yield name, int(n.min()), np.bincount(n - n.min(), law[law > 0]).astype(float)

    def bands(self, node: int, shares: Shares) -> Iterator[dict[str, object]]:
        for name, low, p in self.marginals(node):
            ends = (low + quantiles(p, shares)).astype(float)
            mean = low + float(p @ np.arange(p.size))
            yield {"species": name, "mean": mean, **dict(zip(shares, ends.tolist(), strict=True))}


@np.errstate(all="ignore")
def smoothed(model: Observed, sample: Sample, snapshots: bool, goal: Goal = FULL) -> Smoothed:
    track, choices = Tracks(model, snapshots, rough=False).of(sample), Choices()
    work = Work(4 * limits.HIDDEN_WORK)
    if solved(track, choices, work, goal).min() == -math.inf:
        raise InputError("data: the model cannot produce them at these values of its parameters.")

    def read(passes: Passes) -> Floats:
        found, laws = passes.forward(), dict[int, Floats]()

        def see(k: int, box: Box, alpha: Floats, beta: Floats) -> None:
            if k >= 0:
                if isinstance(node := track.nodes[k], Snapshot):
                    beta = node.backward(box, node.ends, found.terms[k])
                logs = alpha + beta
                laws[k] = (weights := np.exp(logs - logs.max()).ravel()) / weights.sum()

        passes.backward(found, see)
        return np.concatenate([laws[k] for k in sorted(laws)])

    boxes = choices.plan.boxes
    parts = np.split(each_member(track, choices, work, read), np.cumsum([x.size for x in boxes]))
    return Smoothed(
        track, boxes, [x.clip(0).reshape(b.shape) for x, b in zip(parts, boxes, strict=False)]
    )
