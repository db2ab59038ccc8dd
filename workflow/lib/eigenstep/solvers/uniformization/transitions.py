"""log P(end at t1 | start at t0) for many short transitions, each on a truncation of its own.

Truncations of about one width share a projection, and all share one table of rates. That leaves
little work for Python. A transition that this does not settle is left to the general solver.
"""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from eigenstep.chains.uniformization import series
from eigenstep.chains.uniformization.extrapolation import Extrapolation
from eigenstep.chains.uniformization.work import Work
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.process import Process
from eigenstep.processes.rounding import UNNOTICED, log_lost, raised
from eigenstep.solvers.uniformization.in_floats import logs_in_floats
from eigenstep.truncation.return_paths import Projection
from eigenstep.truncation.states import around_transitions
from eigenstep.truncation.time.intervals import Partition

# Margins in standard deviations. A path that has to come back gets twice as far into the tail.
_ROUGH, _SURE = 4.2, (7.6, 12.0, 20.0)
_MISSED = math.log(1e-11)  # the share of p that may have left the truncation
_GRAIN, _SMALL = 1.12, 400  # widths are rounded up to _GRAIN^k - _SMALL, so that few are in use
_WIDEST = 2**15  # states
_MOST_RATES = 2**19  # gathered at once
_MOST_TERMS, _TERMS_PER_STATE = 20_000, 12  # past both, a way for long times is quicker
_CLOSED_FORM = 10**6  # the work of a call to it
_PARTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # of each interval, where rates vary
_CONVERGED = 3e-12


@dataclass(frozen=True)
class Transitions:
    start: Integers
    end: Integers
    t0: Floats
    t1: Floats

    def __getitem__(self, index: Integers | int) -> "Transitions":
        return Transitions(*(getattr(self, field.name)[index] for field in fields(self)))


class Batch:
    """It keeps its projections from one process to the next."""

    def __init__(self, transitions: Transitions) -> None:
        self._all = transitions
        self._projections: dict[tuple[object, ...], Projection] = {}

    @np.errstate(all="ignore")
    def logs(self, process: Process, rough: bool = False, least: float = -math.inf) -> Floats:
        """NaN where unsettled. If `rough`, they are lower bounds that are almost always tight.

        Rough ones that add up to less than `least` may be no more than a guess.
        """
        logs, waiting = np.full(self._all.start.size, np.nan), np.arange(self._all.start.size)
        for deviations in ((_ROUGH,) if rough else _SURE) if logs.size else ():
            part = self._all if waiting.size == logs.size else self._all[waiting]
            low, widths = _ranges(process, part, deviations)
            places = np.array([low, low + widths, part.start, part.end])
            found, missed = logs_in_floats(
                process, places, part.t1 - part.t0, least if rough else None
            )
            if (rest := np.flatnonzero(np.isnan(found))).size:
                others = part[rest], low[rest], widths[rest]
                found[rest], missed[rest] = self._on_ranges(process, *others)
            if not rough:
                found[_may_rest_on_underflow(process, part, found, low, widths)] = np.nan
            done = ~np.isnan(found) & (rough | ((missed <= found + _MISSED) & (found > -np.inf)))
            logs[waiting[done]] = np.minimum(found[done], 0)
            if not (waiting := waiting[~done & (found > -np.inf)]).size:
                break
        return logs

    def _on_ranges(
        self, process: Process, part: Transitions, low: Integers, widths: Integers
    ) -> Floats:
        """The logarithms of p, and of what was lost."""
        result = np.full((2, low.size), np.nan)
        held = widths * len(process.channels) <= min(_WIDEST * len(process.channels), _MOST_RATES)
        if not held.any():
            return result
        first, stop = int(low[held].min()), int((low + widths)[held].max())
        if stop - first < 4 * _WIDEST:
            n = np.arange(first, stop, dtype=float)
        else:
            intervals = zip(low[held], widths[held], strict=True)
            n = np.unique(np.concatenate([a + np.arange(w, dtype=float) for a, w in intervals]))
        partition = (
            Partition(process, n, part.t0.min(), part.t1.max()) if process.depends_on_time else None
        )
        table = np.empty(0) if partition else process.table(n)
        for width in np.unique(widths[held]).tolist():
            projection, group = self._projection(process, width), np.flatnonzero(widths == width)
            if partition:
                for i in group.tolist():
                    result[:, i] = _in_time(projection, partition, part[i], int(low[i]))
                continue
            for some in np.array_split(
                group, 1 + group.size * table.shape[0] * width // _MOST_RATES
            ):
                views = np.lib.stride_tricks.sliding_window_view(table, width, axis=1)
                rates = views[:, n.searchsorted(low[some])].swapaxes(0, 1)
                result[:, some] = _at_constant_rates(
                    projection, process, rates, part[some], low[some]
                )
        return result

    def _projection(self, process: Process, width: int) -> Projection:
        key = (width, bool(process.bursts), *process.jumps)
        if key not in self._projections:
            self._projections[key] = Projection(process, 0, width - 1)
        return self._projections[key]


def _may_rest_on_underflow(
    process: Process, part: Transitions, logs: Floats, low: Integers, widths: Integers
) -> NDArray[np.bool_]:
    deep = logs < log_lost(process, float((part.t1 - part.t0).max(initial=0))) + UNNOTICED
    for i in np.flatnonzero(deep):
        n = low[i] + np.arange(widths[i], dtype=float)
        deep[i] = raised(process, n, float(part.t1[i])) is not None
    return deep


def _ranges(process: Process, part: Transitions, deviations: float) -> tuple[Integers, Integers]:
    """The lowest state and the width."""
    times = float(part.t0.mean()), part.t1 - part.t0
    first, last = around_transitions(
        process, part.start, part.end, *times, deviations, deviations > _ROUGH
    )
    sizes = np.fmin(last - first + 1, 2 * _WIDEST)
    widths = _GRAIN ** np.ceil(np.log(sizes + 1 + _SMALL) / math.log(_GRAIN)) - _SMALL
    return first.astype(np.int64), widths.astype(np.int64)


def _is_affordable(projection: Projection, process: Process, jumps: Floats) -> NDArray[np.bool_]:
    affordable = jumps <= max(_MOST_TERMS, _TERMS_PER_STATE * projection.graph.size)
    cheap = jumps * series.term_cost(projection.graph) <= _CLOSED_FORM
    return cheap if not cheap.all() and process.linear else affordable


def _outcomes(
    projection: Projection, logs: Floats, ends: Integers, faults: NDArray[np.bool_]
) -> Floats:
    """What has reached a state with faulty rates counts as lost."""
    lost = np.logaddexp.reduce(projection.leaks(logs), axis=1)
    if faults.any():
        stuck = np.where(faults, logs[:, projection.states], -np.inf).max(axis=1)
        lost = np.logaddexp(lost, stuck + math.log(projection.graph.size))
    return np.array([logs[np.arange(ends.size), projection.index(ends)], lost])


def _at_constant_rates(
    projection: Projection, process: Process, table: Floats, part: Transitions, low: Integers
) -> Floats:
    rates, faults = projection.rates(table)
    durations = part.t1 - part.t0
    jumps = np.fmax(table[:, : process.kinds_of_event], 0).sum(axis=1).max(axis=1)
    affordable = _is_affordable(projection, process, jumps * durations)
    logs, work = np.full((low.size, projection.graph.size), -np.inf), Work(math.inf)
    logs[np.arange(low.size), projection.index(part.start - low)] = 0
    for i in np.flatnonzero(affordable).tolist():
        series.through(projection.graph, logs[i], rates[i : i + 1], durations[i : i + 1], work)
    return np.where(affordable, _outcomes(projection, logs, part.end - low, faults), np.nan)


def _in_time(projection: Projection, partition: Partition, one: Transitions, low: int) -> Floats:
    """With the rates held at their midpoints, over ever more parts of each interval."""
    n, extrapolation = low + projection.n, Extrapolation(slice(1))
    intervals = partition.between(float(one.t0), float(one.t1))
    for parts in _PARTS if intervals else ():
        counts = [1 if interval.rates.is_constant else parts for interval in intervals]
        tables = [x.rates.table(n, x.midpoints(k)) for x, k in zip(intervals, counts, strict=True)]
        durations = np.repeat(
            np.divide([interval.duration for interval in intervals], counts), counts
        )
        rates, faults = projection.rates(np.concatenate(tables))
        if projection.graph.fastest(rates.max(axis=0)) * (one.t1 - one.t0) > _MOST_TERMS:
            break
        logs = np.full((1, projection.graph.size), -np.inf)
        logs[0, projection.index(one.start - low)] = 0
        series.through(projection.graph, logs[0], rates, durations, Work(math.inf))
        found = _outcomes(projection, logs, np.array([one.end - low]), faults[-1:])[:, 0]
        if (faults != faults[-1]).any():
            break  # a state may have let go of what it held
        extrapolation.add(parts**-2.0, found)
        steady = all(interval.rates.is_constant for interval in intervals)
        if steady or (parts > _PARTS[2] and extrapolation.blur <= _CONVERGED):
            return np.array([extrapolation.logs[0], found[1]])
    return np.full(2, np.nan)
