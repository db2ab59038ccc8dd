"""The integral over the times at which immigrants arrive, as a sum of few terms.

An immigrant who arrives at s has exp ρ(s) descendants on average, whose law is set by Kendall's
m(s). So the integral is one of a function of m alone, against the weight h(s) exp ρ(s) ds.
"""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.solvers.closed_form import kendall
from eigenstep.solvers.closed_form.kendall import B, H
from eigenstep.solvers.closed_form.panels import (
    NODES,
    POINTS,
    TO_THE_END,
    WEIGHTS,
    NoClosedForm,
    Panels,
    interpolation,
)
from eigenstep.tolerances import EPSILON

_LARGEST = 1e140  # of m and w, so that their products fit a float
_LEAST_SHARE = 1e-60  # a share of the immigrants' mean that is below the rounding of any integral
_GRADING = 1.5  # of the bins in m, each half as wide as its distance from a pole
_BIN_ROUNDINGS = 8  # of moving a weight to the nodes of its bin


@dataclass(frozen=True)
class Arrivals:
    """Groups of immigrants, whose descendants have the means `w`.

    A group is a Gauss point, or a whole panel of constant rates, over which m(s) falls evenly in w
    from `low` + `rise` to `low`.
    """

    w: Floats
    low: Floats
    rise: Floats
    highest: float  # m at the first arrival
    relative: float  # the error from adding up ρ


@np.errstate(all="ignore")
def arrivals(panels: Panels, nearest: float) -> Arrivals:
    """From the `resolved` panels of an interval, for z up to exp(-nearest) (1 + 1/m).

    The integrand in s has a pole where m(s) = -1/u. So panels are halved until m(s) changes by no
    more than its distance from any such place.
    """
    # Integrals from a node converge half as fast as those over a panel, which one halving repairs.
    wide = ~panels.constant
    while True:
        panels = panels.halved(wide)
        whole, peak, values, _ = kendall.integrals(panels)
        after = np.append(np.cumsum(whole[::-1])[::-1], 0)[1:]
        rise, _, w = (values * np.exp(peak + after)[:, None]).T
        high, arriving = np.cumsum(rise[::-1])[::-1], panels.values[:, H].any(axis=1)
        low, top = np.append(high, 0)[1:], high[arriving].max(initial=0)
        if not max(rise.sum(), w.sum()) < _LARGEST:
            raise NoClosedForm(f"exact: the population passes {_LARGEST:g}. Ask for earlier times.")
        below, above = top / (3 + 3 * top), top * (1 + top) * nearest
        room = np.minimum(top - high + above, low + below)
        kept = w > _LEAST_SHARE * w.sum() * np.minimum(1, (1 + low) / (1 + top))
        if not (wide := (rise > room) & kept & ~panels.constant).any():
            break
    steady, varying = kept & panels.constant, kept & ~panels.constant
    part = panels[varying]
    growth = np.exp(kendall.exponents(part)[1] + after[varying, None]) * part.lengths[:, None]
    lows = low[varying, None] + np.maximum((part.values[:, B] * growth) @ TO_THE_END, 0)
    weights = part.values[:, H] * growth * WEIGHTS
    means, sizes = _binned(weights.ravel(), np.minimum(lows, top).ravel(), top, below, above)
    depth = float(np.abs(after) @ w / (w.sum() or 1))
    return Arrivals(
        np.append(w[steady], means),
        np.append(low[steady], sizes),
        rise[steady],
        float(top),
        EPSILON * (depth + math.sqrt(np.count_nonzero(kept)) + _BIN_ROUNDINGS),
    )


def _binned(w: Floats, m: Floats, top: float, below: float, above: float) -> tuple[Floats, Floats]:
    """The weights moved to the Gauss points of bins in m, if those are fewer.

    The poles of the function lie no nearer than `below` under 0, and `above` over `top`.
    """
    if not (below and above):
        return w, m
    up, down = (
        gap * (_GRADING ** np.arange(math.log1p(top / 2 / gap) / math.log(_GRADING)) - 1)
        for gap in (below, above)
    )
    edges = np.unique([*up, top / 2, *(top - down)])
    order = np.argsort(m)
    bins = np.minimum(edges.searchsorted(m[order], "right"), edges.size - 1) - 1
    used, firsts = np.unique(bins, return_index=True)
    if used.size * POINTS >= w.size:
        return w, m
    widths = np.diff(edges)
    shares = interpolation((m[order] - edges[bins]) / widths[bins]) * w[order]
    nodes = edges[used, None] + widths[used, None] * NODES
    return np.add.reduceat(shares, firsts, axis=1).T.ravel(), nodes.ravel()
