"""The log-likelihood of counts that are seen with error, or of some species of a network."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eigenstep import limits
from eigenstep.chains.uniformization.work import Work
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.hidden.flat import log_total
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.nodes import Visit
from eigenstep.inference.hidden.passes import MISSED, Forward, Passes, Plan, Track, log_sum
from eigenstep.inference.hidden.starts import Flat, SettledNetwork
from eigenstep.inference.hidden.tracks import Sample, Tracks, samples_of
from eigenstep.inputs import Floats
from eigenstep.solvers.networks.limit import DEPTH
from eigenstep.truncation.boxes import Line

# Rates that vary are held still over so many parts of each interval, and the results extrapolated.
_PARTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_ORDER, _CONVERGED = 6, 1e-10  # members of an extrapolation; its last change, relative
# The share by which a search may move a parameter and keep the boxes: as they are, or to improve.
_SAME_BOXES, _SIMILAR_BOXES = 0.02, 0.2
# A search gives up past this many times the work of its cheapest values, unless that is little.
_DEARER, _CHEAP = 300, 1e9
_BLIND = 1e-60  # the factor by which a stationary law is deepened if it has missed the data


@dataclass
class Choices:
    """What was found to be enough for a sample, at one set of values."""

    plan: Plan = field(default_factory=Plan)
    names: tuple[str, ...] = ()  # of the coordinates
    members: int = 1  # of `_PARTS`

    def copy(self) -> "Choices":
        return replace(self, plan=Plan(self.plan.boxes.copy(), self.plan.deep.copy()))


class HiddenLikelihood:
    """In a search it keeps its boxes from one set of values to the next, which is `rough`."""

    def __init__(self, counts: Counts, model: Observed) -> None:
        self.counts, self.samples = counts, samples_of(counts, list(model.observe))
        # Two extrapolations may differ by this share.
        self.noise = 4 * _CONVERGED if model.process.varies_continuously else 1e-13
        self._anchor: tuple[Floats, list[Choices], float] | None = None
        self._allowed = math.inf  # work, in a search
        if model.t0 is not None:
            if counts.snapshots:
                raise InputError("t0: snapshots start at t = 0. Leave it out, or shift the times.")
            if counts.t.min() < model.t0:
                raise InputError(
                    f"t0: {model.t0:g} is after {counts.rows[int(counts.t.argmin())]}, at t ="
                    f" {counts.t.min():g}. Give a time no later than the first count."
                )

    def __call__(self, model: Observed, rough: bool = False, least: float = -math.inf) -> float:
        """A `rough` value that is below `least` may be no more than a guess."""
        found = self._solved(model, rough, least if rough else -math.inf)
        return -math.inf if isinstance(found, int) else found

    def impossible(self, model: Observed) -> str | None:
        """The first row that the model cannot produce, in words."""
        if not isinstance(entry := self._solved(model, False, -math.inf), int):
            return None
        counts, columns = self.counts, list(model.observe)
        seen = zip(columns, counts.table(columns)[entry].tolist(), strict=True)
        values = ", ".join(f"{name} = {x:.0f}" for name, x in seen if not math.isnan(x))
        return f"{counts.rows[entry]}, which has {values} at t = {counts.t[entry]:g}"

    @np.errstate(all="ignore")
    def _solved(self, model: Observed, rough: bool, least: float) -> float | int:
        """The log-likelihood, or the entry of the counts at which it becomes -inf."""
        values = np.array([x for x in model.parameters.values() if isinstance(x, float)])
        moved, depth = math.inf, DEPTH
        if rough and self._anchor:
            moved = np.nan_to_num(np.abs(np.log(values / self._anchor[0])), nan=0).max(initial=0)
            moved = math.inf if (values * self._anchor[0] < 0).any() else moved
        choices = [Choices() for _ in self.samples]
        if self._anchor and moved <= _SIMILAR_BOXES:
            choices, depth = [each.copy() for each in self._anchor[1]], self._anchor[2]
        tracks = Tracks(model, self.counts.snapshots, rough, depth)
        allowed = min(self._allowed if rough else math.inf, limits.HIDDEN_WORK)
        work, total = Work(allowed), 0.0
        for done, (sample, own) in enumerate(zip(self.samples, choices, strict=True), start=1):
            track = tracks.of(sample)
            total -= _flat_total(track, work) if tracks.is_flat else 0
            terms = solved(track, sample, own, work, is_checked=moved <= _SAME_BOXES)
            if (impossible := np.flatnonzero(terms == -np.inf)).size:
                return int(_entries(sample, self.counts.snapshots)[impossible[0]])
            total += float(terms @ _weights(sample, self.counts.snapshots))
            depth = min(depth, getattr(track.start, "depth", depth))
            if total < least and done < len(choices):
                return total * len(choices) / done
        if rough and moved > _SAME_BOXES:
            self._anchor = values, choices, depth
            self._allowed = min(self._allowed, max(_DEARER * (allowed - work.left), _CHEAP))
        return min(float(total), 0.0)


def _entries(sample: Sample, snapshots: bool) -> Floats:
    return np.concatenate([each.entries[: None if snapshots else 1] for each in sample.moments])


def _weights(sample: Sample, snapshots: bool) -> Floats:
    return np.concatenate([x.cells if snapshots and len(x.rows) else [1] for x in sample.moments])


def solved(
    track: Track, sample: Sample, choices: Choices, work: Work, is_checked: bool = False
) -> Floats:
    """The terms of the log-likelihood, up to the first that is -inf. It fills in the `choices`."""
    if choices.names != track.space.names:
        choices.plan, choices.names, is_checked = Plan(), track.space.names, False
    passes = Passes(track, choices.plan, _PARTS[0], work)
    if not (is_checked and (found := passes.forward()).is_possible):
        found, is_checked = _verified(passes), False
    members = [np.concatenate(found.terms)]
    if not (found.is_possible and track.space.process.varies_continuously):
        return members[0]
    weights = _weights(sample, not isinstance(track.nodes[0], Visit))
    for parts in _PARTS[1:]:
        members.append(np.concatenate(Passes(track, choices.plan, parts, work).forward().terms))
        if members[-1].shape != members[0].shape or not np.isfinite(members[-1]).all():
            break
        last, before = (extrapolated(members[: len(members) - k]) for k in (0, 1))
        change = np.abs(last - before) @ weights / max(abs(float(last @ weights)), 1)
        if (
            len(members) == choices.members
            if is_checked
            else len(members) > 2 and change <= _CONVERGED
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


def _verified(passes: Passes) -> Forward:
    """What the stationary law of a network lacks could add at most that times the largest β."""
    while True:
        found, start = passes.verified(), passes.track.start
        if not isinstance(start, SettledNetwork) or not start.lost:
            return found
        if found.is_possible:
            excess = math.log(start.lost / MISSED) + passes.leverage
            if excess <= 0:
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
