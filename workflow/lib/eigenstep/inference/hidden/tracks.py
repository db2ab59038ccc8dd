"""From a model and counts to the tracks of the forward algorithm."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.hidden import starts
from eigenstep.inference.hidden.forward import Start, Track
from eigenstep.inference.hidden.laws import EXACT
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.nodes import Observer, Snapshot, Visit
from eigenstep.inputs import Floats, Integers, says_stationary
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.solvers.networks.limit import DEPTH
from eigenstep.truncation.boxes import Box, Grid, Line, Space

_NO_ORIGIN = "initial: cells at t = inf need counts to start from, not a Poisson law. Give those."


@dataclass(frozen=True)
class Moment:
    """The rows of the data at one time. Of snapshots, each distinct row stands once."""

    t: float
    rows: Floats
    cells: Integers
    entries: Integers  # of the counts: one for each of the rows


@dataclass(frozen=True)
class Sample:
    """A series; or all the cells at finite times; or those that have settled."""

    name: str
    moments: Sequence[Moment]

    def marking(self, times: Floats) -> "Sample":
        """With these times too, at which nothing is seen."""
        first, known = self.moments[0], [each.t for each in self.moments]
        blank = Moment(0.0, first.rows[:0], first.cells[:0], first.entries[:0])
        added = [replace(blank, t=t) for t in np.setdiff1d(times, known).tolist()]
        return Sample(self.name, sorted([*self.moments, *added], key=lambda each: each.t))


def samples_of(counts: Counts, columns: Sequence[str]) -> list[Sample]:
    table = counts.table(columns)
    groups = np.isinf(counts.t) if counts.snapshots else counts.series
    order = np.lexsort((counts.t, groups))
    cuts = np.flatnonzero(
        (np.diff(groups[order] + 0) != 0) | (counts.t[order][1:] != counts.t[order][:-1])
    )

    def moment(entries: Integers) -> Moment:
        rows, cells = table[entries], counts.cells[entries]
        if counts.snapshots:
            _, first, index = np.unique(np.nan_to_num(rows, nan=-1), True, True, axis=0)
            rows, cells, entries = (
                rows[first],
                np.bincount(index.ravel(), cells).astype(np.int64),
                entries[first],
            )
        return Moment(float(counts.t[entries[0]]), rows, cells, entries)

    grouped = itertools.groupby(np.split(order, cuts + 1), lambda entries: groups[entries[0]])
    return [
        Sample("" if counts.snapshots else counts.names[int(key)], list(map(moment, parts)))
        for key, parts in grouped
    ]


class Tracks:
    """At one set of values. Samples with the same start share it, and their chains."""

    def __init__(self, model: Observed, snapshots: bool, rough: bool, depth: float = DEPTH) -> None:
        self.model, self._snapshots, self._rough, self._depth = model, snapshots, rough, depth
        self._observers: dict[object, Observer] = {}
        self.is_flat = model.initial is None and model.t0 is None and not snapshots
        self._starts: dict[bool, tuple[Space, Start]] = {}

    @cached_property
    def _part(self) -> Network:
        """Species that the data cannot see are kept if the start is known and they add no states.

        The first species become the coordinates. Those that are seen have the narrowest laws, and
        after them those downstream, which add up what is seen.
        """
        network = self.model.process
        assert isinstance(network, Network)
        read = set().union(*(each.reads for each in self.model.observations))
        part = network.affecting(read)
        if not self.is_flat and len(Lattice(network).free) == len(Lattice(part).free):
            part = network
        order = sorted(part.species, key=lambda x: (x not in read, -part.species.index(x)))
        return replace(part, species=tuple(order))

    def of(self, sample: Sample) -> Track:
        first, model = sample.moments[0], self.model
        is_settled = math.isinf(first.t)
        since = 0.0 if self._snapshots else first.t if model.t0 is None else model.t0
        if since < 0 and model.process.depends_on_time:
            raise InputError(
                f"data: a series starts at t = {since:g}, but time in the rates starts at 0. Shift"
                " the times."
            )
        if is_settled and model.process.depends_on_time:
            raise InputError(
                "data: a time of inf means the stationary law, but the rates change in time. Give"
                " the cells' times, or constant rates."
            )
        if self.is_flat:
            observer = self._flat_observer(first)
            start: Start = starts.Flat(Visit(observer, first.t, first.rows))
        else:
            if is_settled not in self._starts:
                self._starts[is_settled] = self._start(first, is_settled)
            space, start = self._starts[is_settled]
            observer = self._observers.setdefault(space, Observer(space, model.observations))
        return Track(observer.space, since, start, list(self._nodes(observer, sample)))

    def _nodes(self, observer: Observer, sample: Sample) -> Iterator[Visit | Snapshot]:
        for each in sample.moments:
            t = each.t if math.isfinite(each.t) else 0.0
            is_cells = self._snapshots and len(each.rows)
            yield (
                Snapshot(observer, t, each.rows, each.cells)
                if is_cells
                else Visit(observer, t, each.rows)
            )

    def _flat_observer(self, first: Moment) -> Observer:
        process, observations = self.model.process, self.model.observations
        if isinstance(process, Process):
            return self._observers.setdefault((), Observer(Line(process), observations))
        network, exact = self._part, {}
        for each, column in zip(observations, first.rows.T, strict=True):
            if (
                each.law is EXACT
                and isinstance(name := each.trees[0], str)
                and np.isfinite(column).any()
            ):
                exact[name] = int(np.nanmax(column))
        lattice = Lattice(network)
        if len(lattice.free) < len(network.species):
            if set(network.species) <= set(exact):
                network = network.starting_from(exact)
            elif not network.has_initial:
                name = next(x for x in network.species if x not in exact)
                raise InputError(
                    "initial: a sum of species is conserved, and the first row of a series does"
                    f" not give {name} exactly. Give the model an `initial`, from which such sums"
                    " are taken; or give the fit one."
                )
        if (key := tuple(network.initial.values())) not in self._observers:
            self._observers[key] = Observer(Grid(network), observations)
        return self._observers[key]

    def _start(self, first: Moment, is_settled: bool) -> tuple[Space, Start]:
        model, process = self.model, self.model.process
        is_stationary = says_stationary(model.initial)
        initial = process.initial if model.initial is None or is_stationary else model.initial
        has_own = process.has_initial if isinstance(process, Network) else bool(process.initial)
        if model.initial is None and not (has_own or self._snapshots):
            raise InputError(
                "t0: it is the time of `initial`, and the model has none. Give `initial`."
            )
        if isinstance(process, Network):
            grid, counts = starts.network_start(model, self._part, initial)
            if not (is_stationary or is_settled):
                return grid, counts
            return grid, starts.SettledNetwork(Grid(self._fixed(counts)), self._depth, self._rough)
        line = Line(process)
        start = starts.line_start(model, line, 0 if initial is None else initial)
        if not (is_stationary or is_settled):
            return line, start
        near = Observer(line, model.observations).likely(0.0, first.rows)
        counts_seen = np.concatenate([np.zeros(0), *(x for _, x in near)])
        box = Box.of(*np.quantile(counts_seen, [[0], [1]])) if counts_seen.size else Box((0,), (0,))
        if not isinstance(start, starts.Weights):
            raise InputError(_NO_ORIGIN)
        origin = None if is_stationary else start.weights
        return line, starts.SettledLine(process, origin, box, self._rough)

    def _fixed(self, counts: starts.Independent) -> Network:
        if not all(isinstance(law, int) for law in counts.laws):
            raise InputError(_NO_ORIGIN)
        assert isinstance(counts.space.process, Network)
        return counts.space.process
