"""log P(end at t1 | start at t0) for many short transitions, each on a window of its own.

Windows of about one width share a network, and all share one table of rates. That leaves little
work for Python. A transition that this does not settle is left to the general solver.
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
from eigenstep.processes.underflow import UNNOTICED, log_lost, raised
from eigenstep.truncation.return_paths import Network
from eigenstep.truncation.time.intervals import Pieces

# Margins in standard deviations. A path that has to come back gets twice as far into the tail.
_ROUGH, _SURE = 4.2, (7.6, 12.0, 20.0)
_LEAST_JUMPS, _LEAST_STATES = 3, 8  # in a margin
_MISSED = math.log(1e-11)  # the share of p that may have left the window
_GRAIN, _SMALL = 1.12, 400  # widths are rounded up to _GRAIN^k - _SMALL, so that few are in use
_WIDEST = 2**15  # states
_MOST_RATES = 2**19  # gathered at once
_MOST_TERMS, _TERMS_PER_STATE = 20_000, 12  # past both, a way for long times is quicker
_CLOSED_FORM = 10**6  # the work of a call to it
_PARTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # of each piece of time, where rates vary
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
    """It keeps its networks from one process to the next."""

    def __init__(self, transitions: Transitions) -> None:
        self._all = transitions
        self._networks: dict[tuple[object, ...], Network] = {}

    @np.errstate(all="ignore")
    def logs(self, process: Process, rough: bool = False) -> Floats:
        """NaN where unsettled. If `rough`, they are lower bounds that are almost always tight."""
        logs, waiting = np.full(self._all.start.size, np.nan), np.arange(self._all.start.size)
        for deviations in (_ROUGH,) if rough else _SURE:
            part = self._all[waiting]
            low, widths = _windows(process, part, deviations)
            found, missed = self._on_windows(process, part, low, widths)
            if not rough:
                found[_may_rest_on_underflow(process, part, found, low, widths)] = np.nan
            done = ~np.isnan(found) & (rough | ((missed <= found + _MISSED) & (found > -np.inf)))
            logs[waiting[done]] = np.minimum(found[done], 0)
            if not (waiting := waiting[~done & (found > -np.inf)]).size:
                break
        return logs

    def _on_windows(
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
            spans = zip(low[held], widths[held], strict=True)
            n = np.unique(np.concatenate([a + np.arange(w, dtype=float) for a, w in spans]))
        pieces = (
            Pieces(process, n, part.t0.min(), part.t1.max()) if process.depends_on_time else None
        )
        table = np.empty(0) if pieces else process.table(n)
        for width in np.unique(widths[held]).tolist():
            network, group = self._network(process, width), np.flatnonzero(widths == width)
            if pieces:
                for i in group.tolist():
                    result[:, i] = _in_time(network, pieces, part[i], int(low[i]))
                continue
            for some in np.array_split(
                group, 1 + group.size * table.shape[0] * width // _MOST_RATES
            ):
                windows = np.lib.stride_tricks.sliding_window_view(table, width, axis=1)
                rates = windows[:, n.searchsorted(low[some])].swapaxes(0, 1)
                result[:, some] = _at_constant_rates(network, process, rates, part[some], low[some])
        return result

    def _network(self, process: Process, width: int) -> Network:
        key = (width, bool(process.bursts), *process.jumps)
        if key not in self._networks:
            self._networks[key] = Network(process, 0, width - 1, None)
        return self._networks[key]


def _may_rest_on_underflow(
    process: Process, part: Transitions, logs: Floats, low: Integers, widths: Integers
) -> NDArray[np.bool_]:
    deep = logs < log_lost(process, float((part.t1 - part.t0).max(initial=0))) + UNNOTICED
    for i in np.flatnonzero(deep):
        n = low[i] + np.arange(widths[i], dtype=float)
        deep[i] = raised(process, n, float(part.t1[i])) is not None
    return deep


def _windows(process: Process, part: Transitions, deviations: float) -> tuple[Integers, Integers]:
    """The lowest state and the width. The margins follow the spread, until a drift checks it."""
    low, high = np.minimum(part.start, part.end), np.maximum(part.start, part.end)
    n, duration = np.append(high, np.maximum(high - 1, 0)).astype(float), part.t1 - part.t0
    table = np.nan_to_num(process.table(n, float(part.t0.mean()))).clip(0, 1e290)
    drifts, spread, longest = process.drift_and_spread(table)
    drift, below = drifts[: high.size], drifts[high.size :]
    memory = np.minimum(duration, 2 / np.maximum(below - drift, 1e-300))
    variance = spread[: high.size] * memory
    pull = drift * memory * ((memory < duration) | (deviations > _ROUGH))
    margin = deviations * np.sqrt(variance) + _LEAST_STATES
    # The spread tends to grow with n, which makes the upper tail the longer.
    skew = deviations**2 * variance / (3 * (high + 1 + np.maximum(drift, 0) * memory))
    deepest = process.longest_steps[0]
    down = margin + np.maximum(-pull - (part.start - low), 0) + _LEAST_JUMPS * deepest
    up = margin + np.maximum(pull - (high - part.start), 0) + _LEAST_JUMPS * longest + skew
    first = np.maximum(low - np.ceil(down), 0)
    last = np.minimum(high + up, math.inf if process.max_state is None else process.max_state)
    sizes = np.fmin(np.maximum(last, high) - first + 1, 2 * _WIDEST)
    widths = _GRAIN ** np.ceil(np.log(sizes + 1 + _SMALL) / math.log(_GRAIN)) - _SMALL
    return first.astype(np.int64), widths.astype(np.int64)


def _is_affordable(network: Network, process: Process, jumps: Floats) -> NDArray[np.bool_]:
    affordable = jumps <= max(_MOST_TERMS, _TERMS_PER_STATE * network.size)
    cheap = jumps * series.term_cost(network) <= _CLOSED_FORM
    return cheap if not cheap.all() and process.linear else affordable


def _outcomes(network: Network, logs: Floats, ends: Integers, faults: NDArray[np.bool_]) -> Floats:
    """What has reached a state with faulty rates counts as lost."""
    lost = np.logaddexp.reduce(network.leaks(logs), axis=1)
    if faults.any():
        trapped = np.where(faults, logs[:, network.states], -np.inf).max(axis=1)
        lost = np.logaddexp(lost, trapped + math.log(network.size))
    return np.array([logs[np.arange(ends.size), network.places(ends)], lost])


def _at_constant_rates(
    network: Network, process: Process, table: Floats, part: Transitions, low: Integers
) -> Floats:
    rates, faults = network.rates(table)
    durations = part.t1 - part.t0
    jumps = np.fmax(table[:, : process.kinds_of_event], 0).sum(axis=1).max(axis=1)
    affordable = _is_affordable(network, process, jumps * durations)
    logs, work = np.full((low.size, network.size), -np.inf), Work(math.inf)
    logs[np.arange(low.size), network.places(part.start - low)] = 0
    for i in np.flatnonzero(affordable).tolist():
        series.through(network, logs[i], rates[i : i + 1], durations[i : i + 1], work)
    return np.where(affordable, _outcomes(network, logs, part.end - low, faults), np.nan)


def _in_time(network: Network, pieces: Pieces, one: Transitions, low: int) -> Floats:
    """With the rates held at their midpoints, over ever more parts of each piece."""
    n, extrapolation = low + network.n, Extrapolation(slice(1))
    spans = pieces.between(float(one.t0), float(one.t1))
    for parts in _PARTS if spans else ():
        tables, durations = zip(*(span.held(n, parts) for span in spans), strict=True)
        rates, faults = network.rates(np.concatenate(tables))
        if network.fastest(rates.max(axis=0)) * (one.t1 - one.t0) > _MOST_TERMS:
            break
        logs = np.full((1, network.size), -np.inf)
        logs[0, network.places(one.start - low)] = 0
        series.through(network, logs[0], rates, np.concatenate(durations), Work(math.inf))
        found = _outcomes(network, logs, np.array([one.end - low]), faults[-1:])[:, 0]
        if (faults != faults[-1]).any():
            break  # a state may have let go of what it trapped
        extrapolation.add(parts**-2.0, found)
        steady = all(span.piece.is_constant for span in spans)
        if steady or (parts > _PARTS[2] and extrapolation.blur <= _CONVERGED):
            return np.array([extrapolation.logs[0], found[1]])
    return np.full(2, np.nan)
