"""A test of whether a fitted model could have produced its data.

Snapshots of many cells get the G test. Other data get a score test of the residuals: for their
mean, their variance and their correlation from one count to the next, less what fitting the
parameters has removed of these. A tenth of the level goes to a test of the most extreme count.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.checks.exact import members
from eigenstep.inference.checks.residuals import Predicted
from eigenstep.inference.maximum import Maximum
from eigenstep.inference.region import axes_of, undetermined
from eigenstep.inference.surface import Mask, Surface
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import special

REJECTED = 0.05
_FOR_OUTLIERS = 0.1
_MANY_CELLS, _EXPECTED = 50, 5  # for a G test: cells of one law, and the least expected in a bin
_MOST_EDGES = 2000  # of those bins, before they are merged
_CERTAIN = 1e-9  # a count with less variance than this is no test of the model
_LEFT = 0.05  # a direction of which the fit leaves less of the variance is not tested
_COLLINEAR = 1e-2
_NUDGE = 0.02  # of a standard error: the step that shows how the predictions follow the parameters
_UNEVEN = "the residuals follow a pattern that its parameters cannot remove"
_FEWEST = 3  # counts beyond the number of parameters


@dataclass(frozen=True)
class Goodness:
    p: float  # NaN if there is no test
    finding: str  # what speaks most against the model; or why there is no test
    worst: str = ""  # the most extreme count, in a sentence

    @property
    def line(self) -> str:
        if math.isnan(self.p):
            return f"The goodness of fit could not be tested: {self.finding}"
        return f"Goodness of fit: {p_text(self.p)}."

    @property
    def verdict(self) -> str:
        """Empty unless the model is rejected."""
        return (
            f"The model does not fit the data ({p_text(self.p)}): {self.finding}. {self.worst} The"
            " estimates, intervals and forecasts may mislead."
        ) * (self.p < REJECTED)


def p_text(p: float) -> str:
    """The χ² law is not to be trusted further out."""
    return "p < 0.001" if p < 1e-3 else f"p = {p:.2g}"


def goodness(surface: Surface, top: Maximum, predicted: Callable[[], Predicted]) -> Goodness:
    """`predicted` is at the maximum. A parameter at its bound counts as fixed."""
    x, sizes = top.point.x, np.diag(surface.size(top.point.x) / 10)
    steps = [*axes_of(top), *sizes[list(undetermined(surface, top))]]

    def moved(step: Floats) -> Predicted:
        there = np.clip(x + _NUDGE * step, surface.low, surface.high)
        return Predicted.of(surface.process(there), surface.likelihood)

    try:
        return _tested(predicted(), [partial(moved, step) for step in steps])
    except (AccuracyError, InputError) as error:
        return Goodness(math.nan, str(error))


@np.errstate(all="ignore")
def _tested(found: Predicted, moved: Sequence[Callable[[], Predicted]]) -> Goodness:
    """`moved` gives the predictions after a small step of the parameters, in each direction."""
    tested = found.moments[1] > _CERTAIN
    if (total := found.cells[tested].sum(dtype=float)) < len(moved) + _FEWEST:
        return Goodness(math.nan, "there are too few counts for the number of parameters.")
    groups = [
        own for own in _groups(found) if found.cells[own].sum() >= _MANY_CELLS and tested[own[0]]
    ]
    if found.counts.snapshots and 2 * sum(found.cells[own].sum() for own in groups) > total:
        p, finding = _g_test(found, groups, len(moved))
    else:
        p, finding = _score_test(found, tested, moved)
    if math.isnan(p):
        return Goodness(p, "the parameters leave no degree of freedom in the data.")
    worst = int(found.rarity.argmin())
    extreme = 2 * total * math.exp(found.rarity[worst]) / _FOR_OUTLIERS
    if extreme < p / (1 - _FOR_OUTLIERS) and p > REJECTED**2:
        finding = "a count lies too far from its prediction"
    return Goodness(
        float(min(p / (1 - _FOR_OUTLIERS), extreme, 1)), finding, _described(found, worst)
    )


def _groups(found: Predicted) -> list[Integers]:
    """The cells of each series, time and column."""
    keys = [found.laws, found.counts.series[found.entries]]
    return members(np.unique(keys, axis=1, return_inverse=True)[1].ravel())


def _g_test(found: Predicted, groups: list[Integers], parameters: int) -> tuple[float, str]:
    """The columns are of the same cells, so each has its own test, and they share the level."""
    tests = []
    for column in np.unique([found.columns[own[0]] for own in groups]):
        tables = [_binned(found, own) for own in groups if found.columns[own[0]] == column]
        seen, expected = np.concatenate(tables, axis=1)
        g = 2 * float(special.xlogy(seen, seen / expected).sum())
        if (freedom := seen.size - len(tables) - parameters) > 0:
            # Williams's correction, for bins that expect few cells.
            excess = sum((1 / each[1]).sum() - 1 / each[1].sum() for each in tables) / 6
            p = float(special.chdtrc(freedom, max(g, 0) / (1 + excess / (seen.size - len(tables)))))
            words = f"G = {g:,.0f} in {seen.size:,} bins"
            tests.append(
                (p, f"the histogram{_of(found, column)} differs from its law, with {words}")
            )
    p, finding = min(tests, default=(math.nan, ""))
    return p * len(tests) if tests else p, finding


def _binned(found: Predicted, own: Integers) -> Floats:
    """Rows: the cells that are seen in each bin, and those expected. The last bin has no end."""
    law, n, cells = found.predictions[found.laws[own[0]]].law, found.n[own], found.cells[own]
    total = cells.sum(dtype=float)
    share = max(_EXPECTED / total, 1e-6)
    first, last = law.quantiles({"first": share, "last": 1 - share})
    tops = np.unique(np.linspace(first, last, _MOST_EDGES).round().astype(np.int64))
    edges, sums = [], [0.0]
    for top, so_far in zip(tops.tolist(), (total * law.cdf(tops)).tolist(), strict=True):
        if so_far - sums[-1] >= _EXPECTED and total - so_far >= _EXPECTED:
            edges.append(top)
            sums.append(so_far)
    seen = np.bincount(np.searchsorted(edges, n), cells, len(sums))
    return np.array([seen, np.diff([*sums, total])])


def _score_test(
    found: Predicted, tested: Mask, moved: Sequence[Callable[[], Predicted]]
) -> tuple[float, str]:
    """r and (r² - 1)/√2 are uncorrelated, with the variance 1. They are regressed on directions.

    A parameter moves them along its effects on the mean and on the logarithm of the spread.
    """
    kept = tested[found.each_cell]
    index, r = found.each_cell[kept], found.residuals[kept]
    (mean, variance), scores = found.moments[:, index], np.append(r, (r * r - 1) / math.sqrt(2))
    effects = np.zeros((len(moved), scores.size))
    for row, other in zip(effects, moved, strict=True):
        means, variances = other().moments[:, index]
        spread = np.log(variances.clip(_CERTAIN) / variance) / math.sqrt(2)
        row[:] = np.append((means - mean) / np.sqrt(variance), spread)
    fitted = _basis(_unit(effects), _COLLINEAR)
    directions, findings = zip(*_directions(found, index, r), strict=True)
    left = _unit(np.array(directions))
    left -= left @ fitted.T @ fitted
    if not len(basis := _basis(left, math.sqrt(_LEFT))):
        return math.nan, ""
    lengths = np.linalg.norm(left, axis=1).clip(math.sqrt(_LEFT))
    worst = (np.abs(left @ scores) / lengths).argmax()
    p = float(special.chdtrc(len(basis), ((basis @ scores) ** 2).sum()))
    # What is left of a direction that was mostly fitted no longer has its meaning.
    return p, findings[worst] if lengths[worst] ** 2 > 0.5 else _UNEVEN


def _directions(found: Predicted, index: Integers, r: Floats) -> Iterator[tuple[Floats, str]]:
    """Each with what it finds, in words."""
    series, zeros = found.counts.series[found.entries[index]], np.zeros(r.size)
    for column in np.unique(found.columns[index]):
        own, counts = found.columns[index] == column, f"the counts{_of(found, column)}"
        side = "above" if r[own].mean() > 0 else "below"
        yield np.append(own, zeros), f"{counts} tend to lie {side} their predictions"
        squares = float(r[own] @ r[own])
        words = f"{'more' if squares > own.sum() else 'less'} than it predicts"
        sums = f"χ² = {squares:,.0f} on {own.sum():,} residuals"
        yield np.append(zeros, own), f"{counts} scatter {words}, with {sums}"
        if not found.counts.snapshots:
            rows, before = np.flatnonzero(own), zeros.copy()
            before[rows[1:]] = r[rows[:-1]] * (np.diff(series[rows]) == 0)
            pattern = "stay on one side of" if before @ r > 0 else "alternate around"
            size = f"an autocorrelation of {before @ r / squares:.2f}"
            yield np.append(before, zeros), f"{counts} {pattern} their predictions, with {size}"


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-9))


def _basis(rows: Floats, least: float) -> Floats:
    """Orthonormal rows for the directions in which these reach further than `least`."""
    _, lengths, basis = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(basis[lengths > least])


def _of(found: Predicted, column: int) -> str:
    return f" of {found.headings[column]}" * (len(found.headings) > 1)


def _described(found: Predicted, index: int) -> str:
    counts, entry = found.counts, int(found.entries[index])
    low, high = found.predictions[found.laws[index]].law.quantiles({"low": 0.025, "high": 0.975})
    when = f" at t = {counts.t[entry]:g}" * math.isfinite(counts.t[entry])
    return (
        f"The worst is {counts.rows[entry]}, which has {found.headings[found.columns[index]]} ="
        f" {found.n[index]}{when}, where the model expects {low} to {high}."
    )
