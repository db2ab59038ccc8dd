"""The law on a box at finite times: by uniformization, by squaring, or by LSODA."""

import contextlib
import functools
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.lazy import sparse
from eigenstep.processes.formulas.tree import Tree, variables
from eigenstep.solvers.fsp.box import MOST_ENTRIES, Box
from eigenstep.solvers.fsp.budget import CALL, Budget
from eigenstep.solvers.fsp.linear import jump_matrix
from eigenstep.solvers.fsp.model import at, between_breakpoints, cost_of, is_timed
from eigenstep.solvers.fsp.timeline import intervals, stops
from eigenstep.tolerances import EPSILON

_BLOCK = 32  # terms of a series that are weighted together
# LSODA's tolerances: to see whether the box is large enough, and of two runs that are compared.
_PILOT, _COARSE, _FINE = 1e-4, 1e-10, 2e-12
_LSODA_STEPS = 15000  # about, in all runs at constant rates
_GROSS = 1e-11  # a box that loses more is not worth the finer runs
_BASE = 32  # squaring starts from a mean of one jump over this
DROPPED = 1e-30  # is more than a series leaves out


@dataclass(frozen=True)
class Laws:
    """A row for each time, NaN where it was unaffordable.

    The columns are the states, the sinks, and the integrals over time of E f⁺ and E f⁻.
    """

    values: Floats
    errors: Floats
    noise: float  # a further error of any expectation, as a share of 1 + E |f|


def laws(box: Box, first: Floats, times: Floats, f: Tree, budget: Budget) -> Laws:
    """From the law `first`, at sorted times. `f` is the formula that is integrated."""
    budget.spend(20 * times.size * box.nodes if times.size * box.nodes < MOST_ENTRIES else math.inf)
    # A time that is out of reach must leave enough for the earlier ones, on a larger box.
    budget.reserve = budget.left / 4
    run = _Run(box, f, budget)
    values = run.through(first, times, _PILOT)
    budget.reserve = 0.0
    errors = run.rounding * np.abs(values) + DROPPED
    if not run.used_lsoda:
        return Laws(values, errors, run.timing)
    if np.fmax.reduce(values[:, box.size : -2].sum(axis=1)) > _GROSS:
        return Laws(values, errors, math.inf)
    runs, reached = [values, values.copy()], ~np.isnan(values[:, 0])
    for found, tolerance in zip(runs, (_COARSE, _FINE), strict=True):
        run = _Run(box, f, budget)
        found[reached] = run.through(first, times[reached], tolerance)
    return Laws(runs[1], errors + np.abs(runs[1] - runs[0]), run.timing + _COARSE)


class _Run:
    def __init__(self, box: Box, f: Tree, budget: Budget) -> None:
        self.box, self.f, self.budget = box, f, budget
        self.timed = [tree for tree in (*box.model.trees, f) if is_timed(tree)]
        self.smooth = [tree for tree in self.timed if "t" in variables(tree)]
        self.moves = ~box.stopped[box.source]
        self.rounding, self.timing, self.used_lsoda = 100 * EPSILON, 0.0, False

    def through(self, first: Floats, times: Floats, tolerance: float) -> Floats:
        y, last = np.append(first, [0, 0]), times.max(initial=0)
        found = np.where(times[:, None] == 0, y, np.nan)
        with contextlib.suppress(AccuracyError):
            for start, end in intervals(self.timed, self.box.counts, last, self.budget):
                rows = np.flatnonzero((start < times) & (times <= end))
                wanted = np.append(times[rows], end)
                reached = self._advance(y, start, wanted, tolerance)
                found[rows[: len(reached)]] = reached[: rows.size]
                if len(reached) < wanted.size:
                    break
                y = reached[-1]
        return found

    def _advance(self, y: Floats, start: float, times: Floats, tolerance: float) -> Floats:
        """Within one interval, to as many of the times as can be afforded."""
        box, middle = self.box, (start + times[-1]) / 2
        self.budget.spend(1200 * CALL + 40 * box.goal.size + 4 * cost_of(box.model.trees, box.size))
        jumps = jump_matrix(box, box.rates(middle)(middle) * self.moves)
        out = jumps.sum(axis=1)
        fastest = max(out.max(), 1 / (times[-1] - start + 1e-290))
        # A breakpoint is known only to some roundings of t. LSODA's own rounding is as large.
        blur = 4 * math.ulp(times[-1]) * out.max()
        self.timing += blur * bool(self.timed)
        if self.smooth:
            return self._by_lsoda(y, start, times, tolerance)
        if not np.isfinite(parts := _parts(at(self.f, box.counts, middle))).all():
            raise AccuracyError("the formula is not finite.")
        gains = sparse.csr_array(np.pad(parts, ((0, 0), (0, box.nodes - box.size))))
        chances = jumps.T / fastest + sparse.diags_array(1 - out / fastest)
        step = sparse.block_array([[chances, None], [gains / fastest, sparse.eye_array(2)]]).tocsr()
        means, size = fastest * (times - start), y.size
        terms = means + 13 * np.sqrt(means) + 40
        series = terms * (3 * CALL + 0.6 * step.nnz + size) + np.cumsum(
            (terms - means) * (size / 2 + CALL / 4) + 30 * CALL
        )
        product = size**3 / 15 + (10 + times.size / 8) * size**2 + 20 * CALL
        squaring = np.log2(_BASE * (2 + means)) * product + times.size * (40 * CALL + 10 * size)
        squaring += 15 * min(product, size * (step.nnz + 3 * size) / 2)
        squaring += np.inf if size**2 > MOST_ENTRIES else 0
        costs = np.minimum(series, squaring)
        count = sum(map(self.budget.affords, costs.tolist()))
        band = np.abs(box.goal - box.source)[box.goal < box.size].max(initial=0)
        implicit = _LSODA_STEPS * _lsoda_step(box, band)
        if implicit < costs[-1] and blur < 1e-7 and self.budget.affords(implicit):
            self.timing += blur
            return self._by_lsoda(y, start, times, tolerance)
        if not count:
            return np.zeros((0, size))
        self.budget.spend(costs[count - 1])
        if series[count - 1] <= squaring[count - 1]:
            self.rounding += 2 * EPSILON * terms[count - 1]
            return _series(step, y, means[:count])
        self.rounding += 2 * EPSILON * size * np.log2(2 + means[count - 1])
        return _squared(step, y, means[:count])

    def _by_lsoda(self, y: Floats, start: float, times: Floats, tolerance: float) -> Floats:
        from scipy.integrate import ODEintWarning, odeint

        box, middle, self.used_lsoda = self.box, (start + times[-1]) / 2, True
        inner = box.goal < box.size
        offsets = np.where(inner, box.goal - box.source, 0)
        below, above = offsets.max(initial=0), -offsets.min(initial=0)
        cost = _lsoda_step(box, max(below, above)) + cost_of(self.smooth, box.size) / 3
        edges, ones = np.arange(box.goal.size), self.moves.astype(float)
        incidence = sparse.csr_array(
            (np.append(ones, -ones), (np.append(box.goal, box.source), np.append(edges, edges))),
            shape=(y.size, edges.size),
        )
        rates_at = functools.lru_cache(maxsize=1)(box.rates(middle))
        f_at = functools.lru_cache(maxsize=1)(between_breakpoints(self.f, box.counts, middle))

        def slope(y: Floats, elapsed: float) -> Floats:
            self.budget.spend(cost)
            found = incidence @ (rates_at(start + elapsed) * y[box.source])
            if self.f != 0:
                found[-2:] = _parts(f_at(start + elapsed)) @ y[: box.size]
            return np.asarray(found)

        def jacobian(_: Floats, elapsed: float) -> Floats:
            """The sinks and the integrals are left out, as nothing depends on them."""
            self.budget.spend(cost + y.size * (below + 1) * (below + above + 10) / 4)
            rates, shape = rates_at(start + elapsed) * ones, (below + above + 1, y.size)
            cells = (above + offsets) * y.size + box.source
            band = np.bincount(cells, rates * inner, math.prod(shape)).reshape(shape)
            band[above] -= np.bincount(box.source, rates, y.size)
            return band

        critical = stops(self.smooth, box.counts, start, times[-1], self.budget)
        grid = np.unique(np.concatenate([[start], critical, times]) - start)
        if max(grid.size, 2 * below + above) * y.size > MOST_ENTRIES:
            raise AccuracyError("the check would take too much memory.")
        # LSODA refuses a first step that is lost in rounding.
        grid = grid[np.append(np.diff(grid) > 100 * EPSILON * grid[1:], True)]
        settings = {"rtol": tolerance, "atol": tolerance / 100, "ml": below, "mu": above}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            found, report = odeint(
                slope,
                y,
                grid,
                (),
                jacobian,
                tcrit=grid[1:],
                mxstep=10**6,
                full_output=True,
                **settings,
            )
        if report["message"] != "Integration successful.":
            raise AccuracyError("the integration failed.")
        return np.asarray(found[grid.searchsorted(times - start)])


def _parts(values: Floats) -> Floats:
    return np.maximum([values, -values], 0)


def _lsoda_step(box: Box, band: int) -> float:
    return float(12 * CALL + 3 * box.goal.size + box.nodes * (20 + band))


def _poisson(mean: float) -> tuple[int, Floats]:
    """The first count that matters, and the probabilities from there on."""
    mode, reach = int(mean), int(13 * math.sqrt(mean)) + 40
    down = np.cumprod(np.arange(mode, max(mode - reach, 0), -1) / mean)
    weights = np.concatenate([down[::-1], [1], np.cumprod(mean / (mode + np.arange(1, reach)))])
    return mode - down.size, weights / weights.sum()


def _series(step: Any, y: Floats, means: Floats) -> Floats:
    """Σ Poisson(k; mean) stepᵏ y, for each of the means."""
    windows = [_poisson(mean) for mean in means.tolist()]
    firsts, ends = np.array([(first, first + weights.size) for first, weights in windows]).T
    found, block = np.zeros((means.size, y.size)), np.empty((_BLOCK, y.size))
    for k in range(0, ends.max(), _BLOCK):
        for row in range(_BLOCK):
            block[row], y = y, step @ y
        y[y < 1e-200] = 0  # arithmetic on subnormal numbers is slow
        for time in np.flatnonzero((firsts < k + _BLOCK) & (k < ends)):
            first, weights = windows[time]
            low, high = max(k, first), min(k + _BLOCK, ends[time])
            found[time] += weights[low - first : high - first] @ block[low - k : high - k]
    return found


def _squared(step: Any, y: Floats, means: Floats) -> Floats:
    """The same, from the series for a small mean and the binary digits of each mean."""
    whole = np.floor(means * _BASE)
    found, term = _series(step, y, means - whole / _BASE), np.eye(y.size)
    power, weights = np.zeros_like(term), _poisson(1 / _BASE)[1]
    step = step.toarray() if step.nnz > y.size**2 / 8 else step
    for weight in weights[weights > DROPPED / 1e3]:
        power += weight * term
        term = step @ term
    while whole.any():
        # Rounding in the sum of a column would double with each squaring.
        power[:, :-2] /= power[:-2, :-2].sum(axis=0)
        power[-2:, -2:] = np.eye(2)
        power[power < 1e-150] = 0
        odd = whole % 2 == 1
        found[odd] = found[odd] @ power.T
        power, whole = power @ power, whole // 2
    return found
