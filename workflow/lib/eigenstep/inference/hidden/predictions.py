"""What a fitted model says of its hidden counts: behind the data, and ahead of them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eigenstep.errors import InputError
from eigenstep.inference.forecast import Shares, bands, shares_of
from eigenstep.inference.hidden.forward import FULL, Goal
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.paths import Smoothed, smoothed
from eigenstep.inference.hidden.tracks import Sample
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process

Row = dict[str, Any]
_MOST, _TIMES, _STATES = 6, 41, 200  # series or times of snapshots in a figure; points of a curve


def hidden(model: Observed, likelihood: HiddenLikelihood, level: float) -> pd.DataFrame:
    """At the times of the data."""
    snapshots = likelihood.counts.snapshots
    return pd.DataFrame(
        row
        for sample in likelihood.samples
        for row in _rows(model, sample, snapshots, shares_of(level))
    )


def _rows(
    model: Observed, sample: Sample, snapshots: bool, shares: Shares, goal: Goal = FULL
) -> Iterator[Row]:
    found = smoothed(model, sample, snapshots, goal)
    for k, moment in enumerate(sample.moments):
        order = model.process.species.index
        for row in sorted(found.bands(k, shares), key=lambda row: order(str(row["species"]))):
            yield {"series": sample.name, "t": moment.t, **row}


def over_series(model: Observed, likelihood: HiddenLikelihood, level: float) -> pd.DataFrame:
    """Between the counts too, for the first few series."""
    rows: list[Row] = []
    for sample in likelihood.samples[:_MOST]:
        times = np.array([each.t for each in sample.moments])
        even = np.linspace(times[0] if model.t0 is None else model.t0, times[-1], _TIMES)
        marked = sample.marking(even) if times.size < _TIMES else sample
        rows += _rows(model, marked, False, shares_of(level))
    return pd.DataFrame(rows).assign(level=level)


@np.errstate(all="ignore")
def over_snapshots(model: Observed, likelihood: HiddenLikelihood) -> pd.DataFrame:
    """The law of each column around its counts, at a few times from the first to the last."""
    moments = [each for sample in likelihood.samples for each in sample.moments]
    rows: list[pd.DataFrame] = []
    for index in np.unique(np.linspace(0, len(moments) - 1, _MOST).round().astype(int)):
        moment = moments[index]
        blank = replace(moment, rows=moment.rows[:0])
        found = smoothed(model, Sample("", [blank]), True)
        box, law, node = found.boxes[0], found.laws[0], found.track.nodes[0]
        for k, (column, seen) in enumerate(zip(model.observe, moment.rows.T, strict=True)):
            if (seen := seen[~np.isnan(seen)]).size:
                margin = 2 + np.ptp(seen) // 5
                n = np.unique(
                    np.linspace(max(seen.min() - margin, 0), seen.max() + margin, _STATES).round()
                )
                asked = np.where(np.arange(len(model.observe)) == k, n[:, None], np.nan)
                logs = node.observer.logs(box, node.t, asked)  # type: ignore[attr-defined]
                unread = tuple(axis for axis, size in enumerate(logs.shape[1:]) if size == 1)
                p = (
                    (np.exp(logs) * law.sum(axis=unread, keepdims=True))
                    .reshape(n.size, -1)
                    .sum(axis=1)
                )
                rows.append(
                    pd.DataFrame({"column": column, "t": moment.t, "n": n.astype(int), "p": p})
                )
    return pd.concat(rows, ignore_index=True)


def forecast(
    model: Observed, likelihood: HiddenLikelihood, times: Floats, shares: Shares, goal: Goal
) -> Iterator[pd.DataFrame]:
    """For each series, at the sorted times. Cells start from `initial`."""
    if likelihood.counts.snapshots:
        first = likelihood.samples[0].moments[0]
        blank = replace(first, rows=first.rows[:0])
        parts = (part for part in (times[times < math.inf], times[times == math.inf]) if part.size)
        samples = [Sample("", [replace(blank, t=t) for t in part.tolist()]) for part in parts]
        yield pd.DataFrame(
            row for each in samples for row in _rows(model, each, True, shares, goal)
        )
        return
    for sample in likelihood.samples:
        if isinstance(model.process, Process):
            yield _of_one_species(smoothed(model, sample, False, goal), sample, times, shares)
        elif times[-1] == math.inf:
            raise InputError(
                "times: inf is for one species. Give a late time, or ask es.stationary of the"
                " fitted process."
            )
        else:
            rows = _rows(model, sample.marking(times), False, shares, goal)
            yield pd.DataFrame(row for row in rows if row["t"] in times)


def _of_one_species(found: Smoothed, sample: Sample, times: Floats, shares: Shares) -> pd.DataFrame:
    """Its own solvers reach any time, from the law at the last count."""
    ((name, low, p),), process = found.marginals(-1), found.track.space.process
    assert isinstance(process, Process)
    weights = {low + int(n): float(p[n] / p.sum()) for n in np.flatnonzero(p > 1e-18 * p.max())}
    columns = bands(process, weights, sample.moments[-1].t, times, shares)
    return pd.DataFrame({"series": sample.name, "t": times, "species": name, **columns})
