"""Counts drawn from a model with hidden counts, in the design of the data."""

from dataclasses import replace

import numpy as np

from eigenstep.analysis.paths import sample_paths
from eigenstep.inference.counts import Counts
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.paths import Smoothed, smoothed
from eigenstep.inference.hidden.tracks import Sample
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.networks.network import Network
from eigenstep.processes.stopping import held_until
from eigenstep.solvers.sampling import network_paths


def simulated(model: Observed, likelihood: HiddenLikelihood, random: np.random.Generator) -> Counts:
    """A count that is missing stays so. From a flat start, the first row of a series is kept."""
    counts, columns = likelihood.counts, list(model.observe)
    if counts.snapshots:  # a row for each cell
        each = np.repeat(np.arange(counts.t.size), counts.cells)
        own = {name: x[each] for name, x in zip(columns, counts.table(columns).T, strict=True)}
        ones = np.ones_like(each)
        counts = replace(
            counts, series=counts.series[each], t=counts.t[each], cells=ones, columns=own
        )
    table = counts.table(columns)
    for sample in likelihood.samples:
        draw = _of_cells if counts.snapshots else _of_series
        for t, entries, states in draw(model, sample, counts, random):
            for k, observation in enumerate(model.observations):
                arguments = np.broadcast_arrays(*observation.arguments(states, t), entries)[:-1]
                table[entries, k] = 0 * table[entries, k] + observation.law.draw(random, *arguments)
    rows = [f"simulated row {row + 1}" for row in range(len(table))]
    n, own = np.nan_to_num(table[:, 0]).astype(np.int64), dict(zip(columns, table.T, strict=True))
    return replace(counts, n=n, columns=own, rows=rows, notes=(), doubts=())


Drawn = list[tuple[float, Integers, dict[str, Floats]]]  # times, entries, and their hidden counts


def _drawn(found: Smoothed, node: int, size: int, random: np.random.Generator) -> dict[str, Floats]:
    box, law = found.boxes[node], found.laws[node].ravel()
    chosen = random.choice(law.size, size, p=law / law.sum())
    counts = found.track.space.counts(box)
    return {name: np.broadcast_to(x, box.shape).ravel()[chosen] for name, x in counts.items()}


def _of_cells(
    model: Observed, sample: Sample, counts: Counts, random: np.random.Generator
) -> Drawn:
    blank = Sample("", [replace(each, rows=each.rows[:0]) for each in sample.moments])
    found = smoothed(model, blank, True)
    entries = [np.flatnonzero(counts.t == each.t) for each in sample.moments]
    return [
        (node.t, own, _drawn(found, k, own.size, random))
        for k, (node, own) in enumerate(zip(found.track.nodes, entries, strict=True))
    ]


def _of_series(model: Observed, sample: Sample, _: Counts, random: np.random.Generator) -> Drawn:
    first, is_flat = sample.moments[0], model.initial is None and model.t0 is None
    found = smoothed(model, Sample("", [replace(first, rows=first.rows[: int(is_flat)])]), False)
    start, process = _drawn(found, 0, 1, random), found.track.space.process
    times, seed = np.array([each.t for each in sample.moments]), int(random.integers(2**63))
    if process.depends_on_time:
        process = (
            process.held_until(first.t)
            if isinstance(process, Network)
            else held_until(process, first.t)
        )
    else:
        times = times - first.t
    state = np.array(list(start.values()), dtype=np.int64)
    if isinstance(process, Network):
        path = network_paths.sample_paths(process, times, state, np.ones(1), 1, seed)[0]
    else:
        path = sample_paths(process, times, {int(state[0, 0]): 1.0}, 1, seed).T
    states = (dict(zip(start, row[:, None] + 0.0, strict=True)) for row in path)
    entries = [first.entries[int(is_flat) :], *(each.entries for each in sample.moments[1:])]
    return list(zip((each.t for each in sample.moments), entries, states, strict=True))
