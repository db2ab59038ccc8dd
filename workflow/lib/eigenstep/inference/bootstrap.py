"""Parametric bootstrap: counts drawn from a fitted model, in the design of the data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eigenstep.analysis.long_times import quantities as long_times
from eigenstep.analysis.moments import integrate_tightly
from eigenstep.analysis.paths import sample_paths
from eigenstep.inference.counts import Counts
from eigenstep.inference.fit import Fitted
from eigenstep.inference.hidden import simulation
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inference.surface import Surface
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.processes.stopping import held_until


def simulated(fitted: Fitted, seed: int, replicate: int) -> Counts:
    """Each replicate has a random stream of its own, so it does not depend on the others."""
    random = np.random.default_rng([seed, replicate])
    if isinstance(likelihood := fitted.surface.likelihood, HiddenLikelihood):
        return simulation.simulated(fitted.model, likelihood, random)
    if fitted.counts.snapshots:
        return _cells(fitted.model, fitted.counts, likelihood.initial, random)
    return _series(fitted.model, fitted.counts, random)


def refitted(fitted: Fitted, counts: Counts) -> Fitted:
    """To other counts, from the estimates."""
    old, model = fitted.surface.likelihood, fitted.model
    likelihood = (
        Likelihood(counts, old.initial)
        if isinstance(old, Likelihood)
        else HiddenLikelihood(counts, model)
    )
    return Fitted.of(Surface(likelihood, model, fitted.surface.bounds), warn=None)


def _series(process: Process, counts: Counts, random: np.random.Generator) -> Counts:
    """Each from its first count, at its own times."""
    n = counts.n.copy()
    for entries in np.split(np.arange(n.size), np.flatnonzero(np.diff(counts.series)) + 1):
        since, times = float(counts.t[entries[0]]), counts.t[entries[1:]]
        start, seed = {int(n[entries[0]]): 1.0}, int(random.integers(2**63))
        if process.depends_on_time:
            n[entries[1:]] = sample_paths(held_until(process, since), times, start, 1, seed)[0]
        else:
            n[entries[1:]] = sample_paths(process, times - since, start, 1, seed)[0]
    return replace(counts, n=n, rows=_rows(n.size), notes=())


def _cells(
    process: Process, counts: Counts, initial: Mapping[int, float], random: np.random.Generator
) -> Counts:
    """As many at each time as the data have. A draw from p_n(t) costs the same for any number."""
    laws, parts = _laws(process, initial, np.unique(counts.t)), []
    for series, t in sorted(set(zip(counts.series.tolist(), counts.t.tolist(), strict=True))):
        low, law = laws[t]
        total = counts.cells[(counts.series == series) & (counts.t == t)].sum()
        drawn = random.multinomial(total, law / law.sum())
        seen = np.flatnonzero(drawn)
        parts.append((np.full(seen.size, series), np.full(seen.size, t), low + seen, drawn[seen]))
    labels, times, n, cells = map(np.concatenate, zip(*parts, strict=True))
    return Counts(True, counts.names, labels, times, n, cells, _rows(n.size))


def _laws(
    process: Process, initial: Mapping[int, float], times: Floats
) -> dict[float, tuple[int, Floats]]:
    """By time: the lowest state, and the probabilities from there up."""
    finite, laws = times[np.isfinite(times)], {}
    if finite.size < times.size:
        laws[np.inf] = 0, long_times.stationary(process, initial).array()
    for block in integrate_tightly(process, initial, finite) if finite.size else ():
        for t, values in zip(finite[block.rows].tolist(), block.values, strict=True):
            laws[t] = block.low, np.maximum(values, 0)
    return laws


def _rows(count: int) -> list[str]:
    return [f"simulated row {row + 1}" for row in range(count)]
