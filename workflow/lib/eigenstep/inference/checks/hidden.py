"""The one-step-ahead laws of counts with hidden states, from the forward algorithm.

In a series, each count is given all those before it, also those of its own time and row. In
snapshots, each column stands alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import InputError
from eigenstep.inference.checks.laws import Mixture, Prediction
from eigenstep.inference.hidden.forward import Forward, Goal, Plan, Track, log_sum
from eigenstep.inference.hidden.laws import Observation
from eigenstep.inference.hidden.likelihood import HiddenLikelihood, solved
from eigenstep.inference.hidden.memory import Choices
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.nodes import Observer, Visit
from eigenstep.inference.hidden.passes import Passes
from eigenstep.inference.hidden.tracks import Sample, Tracks
from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.truncation.boxes import Box, Space

_GOAL = Goal(1e-8, is_wary=False, is_filter=True)
_PARTS = 32  # of an interval in which rates vary


@dataclass(frozen=True)
class _Known:
    """A start from a law that was computed."""

    held: Box
    values: Floats

    @property
    def box(self) -> Box:
        return self.held.support(self.values, _GOAL.depth)

    def logs(self, box: Box) -> Floats:
        return box.taken(self.values, self.held)


def predictions(model: Observed, likelihood: HiddenLikelihood) -> Iterator[Prediction]:
    counts, work = likelihood.counts, Work(4 * limits.HIDDEN_WORK)
    tracks, table = Tracks(model, counts.snapshots, rough=False), counts.table(list(model.observe))
    for sample in likelihood.samples:
        track, choices = tracks.of(sample), Choices()
        if solved(track, choices, work, _GOAL).min() == -math.inf:
            raise InputError("data: the model cannot produce them at these values.")
        found = Passes(track, choices.plan, _PARTS, work).forward()
        if not counts.snapshots:
            yield from _of_series(model, sample, track, choices.plan.boxes, found, work)
            continue
        for k, (box, alpha) in enumerate(zip(choices.plan.boxes, found.arrived, strict=True)):
            is_now = counts.t == sample.moments[k].t
            for column, observation in enumerate(model.observations):
                if (entries := np.flatnonzero(is_now & ~np.isnan(table[:, column]))).size:
                    law = _mixture(observation, track.space, box, track.nodes[k].t, alpha)
                    yield Prediction(law, entries, column)


def _of_series(
    model: Observed, sample: Sample, track: Track, boxes: list[Box], found: Forward, work: Work
) -> Iterator[Prediction]:
    space, is_flat = track.space, model.initial is None and model.t0 is None
    observer, since, start = Observer(space, model.observations), track.since, track.start
    for k, moment in enumerate(sample.moments):
        box, alpha, is_given = boxes[k], found.arrived[k], is_flat and not k
        if not is_given:
            # The likelihood holds the states near the counts, and these are those that it expects.
            blank, plan = Visit(observer, moment.t, moment.rows[:0]), Plan()
            bulk = Passes(Track(space, since, start, [blank]), plan, _PARTS, work).verified(_GOAL)
            box = box.hull(plan.boxes[0])
            alpha = np.maximum(
                box.taken(alpha, boxes[k]), box.taken(bulk.arrived[0], plan.boxes[0])
            )
        for row, column in np.argwhere(~np.isnan(moment.rows)).tolist():
            observation, seen = model.observations[column], moment.rows[row, column]
            if row or not is_given:
                law = _mixture(observation, space, box, moment.t, alpha)
                yield Prediction(law, moment.entries[row : row + 1], column)
            arguments = observation.arguments(space.counts(box), moment.t, False)
            alpha = np.where(alpha > -np.inf, alpha + observation.law.logs(seen, *arguments), alpha)
        since, start = moment.t, _Known(boxes[k], found.seen[k])


def _mixture(observation: Observation, space: Space, box: Box, t: float, alpha: Floats) -> Mixture:
    """The axes that the law does not read are summed over."""
    arguments = np.broadcast_arrays(*observation.arguments(space.counts(box), t, alpha > -np.inf))
    unread = tuple(axis for axis, size in enumerate(arguments[0].shape) if size == 1)
    weights = special.logsumexp(alpha, axis=unread, keepdims=True) - log_sum(alpha)
    held = weights > -np.inf
    return Mixture(observation.law, [x[held] for x in arguments], weights[held])
