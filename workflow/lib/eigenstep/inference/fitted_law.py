"""What a fitted process expects of its own data, for a figure."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eigenstep.inference.counts import Counts
from eigenstep.inference.forecast import BANDS, bands, shares_of
from eigenstep.inference.likelihood import Likelihood
from eigenstep.processes.process import Process

_MOST = 6  # series, or times of snapshots
_TIMES, _STATES = 41, 200  # along a curve


def over_series(process: Process, counts: Counts, level: float) -> pd.DataFrame:
    """From the first count of each of the first few series that have a step."""
    frames = []
    for index in np.unique(counts.series[counts.later])[:_MOST]:
        t, n = counts.t[counts.series == index], counts.n[counts.series == index]
        times = np.linspace(t[0], t[-1], _TIMES)
        columns = bands(process, {int(n[0]): 1.0}, float(t[0]), times, shares_of(level))
        frames.append(pd.DataFrame({"series": counts.names[index], "t": times, **columns}))
    return pd.concat(frames, ignore_index=True)[["series", "t", "mean", *BANDS]].assign(level=level)


def over_snapshots(process: Process, likelihood: Likelihood) -> pd.DataFrame:
    """p_n around the counts, at a few times from the first to the last."""
    counts, frames = likelihood.counts, []
    times = np.unique(counts.t)
    for t in times[np.unique(np.linspace(0, times.size - 1, _MOST).round().astype(int))]:
        seen = counts.n[counts.t == t]
        margin = 2 + np.ptp(seen) // 5
        ends = max(seen.min() - margin, 0), seen.max() + margin
        n = np.unique(np.linspace(*ends, _STATES).round().astype(np.int64))
        ones = np.ones_like(n)
        grid = replace(counts, series=0 * ones, t=t * ones, n=n, cells=ones)
        p = np.exp(Likelihood(grid, likelihood.initial).terms(process))
        frames.append(pd.DataFrame({"t": t, "n": n, "p": p}))
    return pd.concat(frames, ignore_index=True)
