"""Notices a fit of exact counts that may have taken counting error for births and deaths."""

import numpy as np

from eigenstep.inference.counts import Counts
from eigenstep.processes.process import Process

# Poisson counting error looks like two events for each individual between two counts.
_PER_INDIVIDUAL, _PER_CHANGE = 2.0, 5.0
_MOST_STEPS = 50  # that are looked at


@np.errstate(all="ignore")
def turnover_notes(process: Process, counts: Counts) -> list[str]:
    """The events of a step are taken at the rates of its two ends."""
    if counts.snapshots:
        return []
    later = counts.later[:: 1 + counts.later.size // _MOST_STEPS]
    ends = np.array([later - 1, later])
    rates = [
        process.table(counts.n[pair] + 0.0, counts.t[pair].mean())[: process.kinds_of_event].sum()
        / 2
        for pair in ends.T
    ]
    events = float(np.mean(rates * np.diff(counts.t[ends], axis=0)))
    change = float(np.abs(np.diff(counts.n[ends], axis=0)).mean())
    if not events > max(_PER_INDIVIDUAL * counts.n[ends].mean(), _PER_CHANGE * max(change, 1)):
        return []
    events, change = (float(f"{x:.2g}") for x in (events, change))
    return [
        f"The fit needs about {events:,.0f} births and deaths between two counts, which differ by"
        f" about {change:,.12g}. If that is too many, counting error may be the cause. To allow for"
        " it, set `observe` to a law such as poisson(n)."
    ]
