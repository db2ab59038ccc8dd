"""The log-likelihood of counts that are seen with error, or of some species of a network."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.hidden.flat import log_total
from eigenstep.inference.hidden.forward import FULL, MISSED, Forward, Goal, Plan, Track, log_sum
from eigenstep.inference.hidden.memory import Choices, Memory
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.nodes import Visit
from eigenstep.inference.hidden.passes import Passes
from eigenstep.inference.hidden.starts import Flat, SettledNetwork
from eigenstep.inference.hidden.tracks import Sample, Tracks, samples_of
from eigenstep.inputs import Floats, Integers
from eigenstep.truncation.boxes import Line

# Rates that vary are held still over so many parts of each interval, and the results extrapolated.
_PARTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_ORDER, _CONVERGED = 6, 1e-10  # members of an extrapolation; its last change, relative
_COARSE = 1e-4  # the share of the likelihood that a box may miss, far from a maximum
_BLIND = 1e-60  # the factor by which a stationary law is deepened if it has missed the data


class HiddenLikelihood:
    """In a search it keeps its boxes from one set of values to the next, which is `rough`."""

    def __init__(self, counts: Counts, model: Observed) -> None:
        self.counts, self.samples = counts, samples_of(counts, list(model.observe))
        # Two extrapolations may differ by this share.
        self.noise = 4 * _CONVERGED if model.process.varies_continuously else 1e-13
        self._memories = Memory(), Memory(is_coarse=True)
        if model.t0 is not None:
            if counts.snapshots:
                raise InputError("t0: snapshots start at t = 0. Leave it out, or shift the times.")
            if counts.t.min() < model.t0:
                raise InputError(
                    f"t0: {model.t0:g} is after {counts.rows[int(counts.t.argmin())]}, at t ="
                    f" {counts.t.min():g}. Give a time no later than the first count."
                )

    def __call__(self, model: Observed, rough: bool = False) -> float:
        memory = self._memories[0] if rough else None
        found = self._solved(model, Goal(is_wary=not rough), memory)
        return -math.inf if isinstance(found, int) else found

    def coarse(self, model: Observed, least: float) -> float:
        """With a few digits. It may be no more than a guess if it is below `least`."""
        found = self._solved(model, Goal(_COARSE, is_wary=False, least=least), self._memories[1])
        return -math.inf if isinstance(found, int) else found

    def impossible(self, model: Observed) -> str | None:
        """The first row that the model cannot produce, in words."""
        if not isinstance(entry := self._solved(model, FULL, None), int):
            return None
        counts, columns = self.counts, list(model.observe)
        seen = zip(columns, counts.table(columns)[entry].tolist(), strict=True)
        values = ", ".join(f"{name} = {x:.0f}" for name, x in seen if not math.isnan(x))
        return f"{counts.rows[entry]}, which has {values} at t = {counts.t[entry]:g}"

    @np.errstate(all="ignore")
    def _solved(self, model: Observed, goal: Goal, memory: Memory | None) -> float | int:
        """The log-likelihood, or the entry of the counts at which it becomes -inf."""
        plans, is_checked = (memory or Memory()).near(model, len(self.samples))
        tracks = Tracks(model, self.counts.snapshots, memory is not None, plans.depth)
        work = Work(allowed := min(memory.allowed if memory else math.inf, limits.HIDDEN_WORK))
        total, nodes = 0.0, 0
        for sample, own in zip(self.samples, plans.choices, strict=True):
            track = tracks.of(sample)
            total -= _flat_total(track, work) if tracks.is_flat else 0
            terms = solved(track, own, work, replace(goal, least=goal.least - total), is_checked)
            if (impossible := np.flatnonzero(terms == -np.inf)).size:
                return int(_entries(sample, self.counts.snapshots)[impossible[0]])
            total += float(terms @ _weights(track)[: terms.size])
            nodes += len(own.plan.boxes)
            if total < goal.least:
                return total * sum(len(each.moments) for each in self.samples) / nodes
            plans.depth = min(plans.depth, getattr(track.start, "depth", plans.depth))
        if memory and not is_checked:
            memory.keep(plans, allowed - work.left, total)
        return min(float(total), 0.0)


def _entries(sample: Sample, snapshots: bool) -> Floats:
    return np.concatenate([each.entries[: None if snapshots else 1] for each in sample.moments])


def _weights(track: Track) -> Integers:
    return np.concatenate([node.cells for node in track.nodes])


def solved(
    track: Track, choices: Choices, work: Work, goal: Goal = FULL, is_checked: bool = False
) -> Floats:
    """The terms of the log-likelihood, until it is -inf or hopeless. It fills in the `choices`."""
    if choices.names != track.space.names:
        choices.plan, choices.names, is_checked = Plan(), track.space.names, False
    passes = Passes(track, choices.plan, _PARTS[0], work)
    if not (is_checked and (found := passes.forward()).is_possible):
        found, is_checked = _verified(passes, goal), False
    members = [np.concatenate(found.terms)]
    if not (found.totals[-1] > goal.least and track.space.process.varies_continuously):
        return members[0]
    weights, converged = _weights(track), _CONVERGED * math.sqrt(goal.missed / MISSED)
    for parts in _PARTS[1:]:
        members.append(np.concatenate(Passes(track, choices.plan, parts, work).forward().terms))
        if members[-1].shape != members[0].shape or not np.isfinite(members[-1]).all():
            break
        last, before = (extrapolated(members[: len(members) - k]) for k in (0, 1))
        change = np.abs(last - before) @ weights / max(abs(float(last @ weights)), 1)
        if (
            len(members) == choices.members
            if is_checked
            else len(members) > 2 and change <= converged
        ):
            choices.members = len(members)
            return last
    raise AccuracyError(
        "the rates change too much between two counts for the likelihood to keep its digits. Write"
        " them as a schedule, or start from slower rates."
    )


def extrapolated(members: Sequence[Floats]) -> Floats:
    """To parts of no length. The error of the midpoint rule is even in their length."""
    x = np.array(_PARTS[: len(members)][-_ORDER:], dtype=float) ** -2
    weights = [np.prod(np.delete(x, k) / (np.delete(x, k) - x[k])) for k in range(x.size)]
    return np.asarray(np.tensordot(weights, members[-_ORDER:], 1))


def each_member(
    track: Track, choices: Choices, work: Work, read: Callable[[Passes], Floats]
) -> Floats:
    """What `read` gives, extrapolated as the likelihood was."""
    parts = _PARTS[: choices.members]
    return extrapolated([read(Passes(track, choices.plan, count, work)) for count in parts])


def _verified(passes: Passes, goal: Goal) -> Forward:
    """What the stationary law of a network lacks could add at most that times the largest β."""
    while True:
        found, start = passes.verified(goal), passes.track.start
        if not isinstance(start, SettledNetwork) or not start.lost:
            return found
        if found.is_possible:
            excess = math.log(start.lost / goal.missed) + passes.leverage
            if excess <= 0 or found.totals[-1] < goal.least:
                return found
        start.deepen(max(math.exp(-excess) / 1e3, _BLIND**2) if found.is_possible else _BLIND)
        passes.plan.boxes, passes.plan.deep = [], []


def _flat_total(track: Track, work: Work) -> float:
    visit = track.nodes[0]
    assert isinstance(visit, Visit)
    first = Visit(visit.observer, visit.t, visit.rows[:1])
    track = replace(track, start=Flat(first))
    if isinstance(track.space, Line):
        return log_total(first, track.start.box.high[0])
    alone = Passes(replace(track, nodes=[first]), Plan(), 1, work).verified()
    return log_sum(alone.terms[0])
