"""The fate of one individual under birth b(t) n and death d(t) n (Kendall, 1948).

With ρ(s) = ∫_s^t (b - d), let g = exp ρ at the start, and let m, q and w be the integrals of b, d
and the immigration h against exp ρ(s). Then 1 + m = g + q. A lineage is dead at t with probability
q/(1 + m), and otherwise its size is geometric with mean 1 + m. The immigrants have the mean w.
"""

import decimal
import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers
from eigenstep.solvers.closed_form.exponential import integrated_growth
from eigenstep.solvers.closed_form.lineages import MOST_GROWTH, Lineages
from eigenstep.solvers.closed_form.panels import TO_THE_END, WEIGHTS, NoClosedForm, Panels
from eigenstep.solvers.closed_form.saddle import Chance
from eigenstep.tolerances import EPSILON

Decimals = NDArray[Any]

H, B, D = 0, 1, 3  # among the coefficients; the intercept of death, which is 0, lies between
# No growth leaves this range, and a million panels leave the digits of a float.
_ARITHMETIC = decimal.Context(24, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
_WIDEST = 4.0  # e-folds of exp ρ on a panel
_FORGOTTEN = -70.0  # e-folds of decay, past which what came earlier in a panel does not count
_PROPORTIONAL, _SAME_RATIO = 8 * EPSILON, 1e-13  # h/b on the panels, and w/m
# An integral whose error is below the first is as good as 0, and moves no p by the second.
_FAINT, MISSED = 1e-250, 1e-230


@dataclass(frozen=True)
class Kendall:
    """For each of some intervals of time."""

    g: Decimals
    m: Decimals
    q: Decimals
    w: Decimals
    N0: Floats  # h/b if that is constant, so inf if b = 0; otherwise NaN
    relative: Floats  # the error of g, m, q and w
    missed: Floats  # 0, or MISSED if one of them rests on rates that underflow

    def lineages(self) -> Lineages:
        """Their `w` is m, or w itself where b = 0."""
        with decimal.localcontext(_ARITHMETIC):
            fates, sizes = self.g + self.q, 1 + self.m
            scale = np.where(np.isinf(self.N0), self.w, self.m)
            parts = self.g / fates, self.q / fates, 1 / sizes, self.m / sizes, scale
            return Lineages(*map(_chance, parts))


def _chance(exact: Decimals) -> Chance:
    values = exact.astype(float)
    logs = np.log(values)
    far = ~((values > _FAINT) & (values < 1 / _FAINT))
    logs[far] = [float(x.ln()) for x in exact[far]]
    return Chance(values, logs)


def exponents(panels: Panels) -> tuple[Floats, Floats]:
    """ρ up to the end of each panel: from its start, and from its nodes."""
    r = panels.values[:, B] - panels.values[:, D]
    whole = r[:, 0] + (r - r[:, :1]) @ WEIGHTS  # exact for a constant
    return whole * panels.lengths, r @ TO_THE_END * panels.lengths[:, None]


def resolved(panels: Panels) -> Panels:
    """Halved until Gauss's rule follows exp ρ, wherever the rates vary and it counts."""
    later = np.zeros(panels.ends.size)  # ρ from the end of a panel to that of the one it came from
    while True:
        whole, inner = exponents(panels)
        rho = np.column_stack([whole, inner, 0 * whole])
        wide = (np.ptp(rho, axis=1) > _WIDEST) & (later + rho.max(axis=1) > _FORGOTTEN)
        if not (wide := wide & ~panels.constant).any():
            return panels
        second = (np.cumsum(1 + wide) - 1)[wide]
        panels, later = panels.halved(wide), np.repeat(later, 1 + wide)
        later[second - 1] += exponents(panels[second])[0]


def integrals(panels: Panels) -> tuple[Floats, Floats, Floats, Floats]:
    """On each panel alone: ρ, and `peak`; then m, q and w, and their errors, over e^peak."""
    whole, inner = exponents(panels)
    peak = inner.max(axis=1)
    weights = np.exp(inner - peak[:, None]) * WEIGHTS * panels.lengths[:, None]
    values, spans = np.einsum("pcq,pq->pc", panels.values, weights), weights.sum(axis=1)
    # In units of its length, a constant panel grows at the rate ρ for the time 1.
    steady = panels.constant
    peak[steady] = np.maximum(whole[steady], 0)
    spans[steady] = integrated_growth(1, np.abs(whole[steady]))[1] / np.abs(whole[steady])
    spans[steady] = np.where(whole[steady] == 0, 1, spans[steady]) * panels.lengths[steady]
    values[steady] = panels.values[steady, :, 0] * spans[steady, None]
    memory = np.minimum(panels.lengths, _WIDEST * spans)
    blur = (panels.errors[:, B] + panels.errors[:, D]) * memory + EPSILON * (2 + np.abs(peak))
    errors = panels.errors * spans[:, None] + values * blur[:, None]
    return whole, peak, values[:, [B, D, H]], errors[:, [B, D, H]]


@np.errstate(all="ignore")
def kendall(panels: Panels, firsts: Integers, stops: Integers) -> Kendall:
    """Over the `resolved` panels from each of `firsts` up to the matching one of `stops`."""
    whole, peak, values, errors = integrals(panels)
    blurs = (panels.errors[:, B] + panels.errors[:, D]) * panels.lengths + EPSILON * np.abs(whole)
    low, high = _ratios(panels)
    found, sums = np.empty((firsts.size, 7), dtype=object), np.empty((firsts.size, 4))
    with decimal.localcontext(_ARITHMETIC) as context:
        exact: Any = np.frompyfunc(context.create_decimal_from_float, 1, 1)
        growth, gains = np.exp(exact(whole)), exact(np.column_stack([0 * peak, values, errors]))
        gains *= np.exp(exact(peak))[:, None]
        for first in np.unique(firsts).tolist():
            rows = np.flatnonzero(firsts == first)
            part = slice(first, stops[rows].max())
            states = [np.array([Decimal(1), *[Decimal(0)] * 6])]  # g; m, q, w; their errors
            for factor, gain, blur in zip(
                growth[part], gains[part], exact(blurs[part]), strict=True
            ):
                kept = states[-1] * factor
                kept[4:] += kept[1:4] * blur
                states.append(kept + gain)
            running = [
                np.cumsum(np.append(0, whole[part])),
                np.cumsum(np.append(0, blurs[part])),
                np.fmin.accumulate(np.append(np.inf, low[part])),
                np.fmax.accumulate(np.append(0, high[part])),
            ]
            found[rows] = np.array(states)[stops[rows] - first]
            sums[rows] = np.transpose(running)[stops[rows] - first]
        shares = np.where(found[:, 4:] == 0, 0, (found[:, 4:] / found[:, 1:4]).astype(float))
    if not all(x.is_finite() for x in found.flat) or not found[:, 0].all():
        raise NoClosedForm("exact: the growth or decay passes e^1e18. Ask for earlier times.")
    rho, blur, low, high = sums.T
    faint = (found[:, 4:].astype(float) < _FAINT) & (shares.astype(float) > 1e3 * EPSILON)
    # After much decay, g counts only where p is charged by its depth.
    relative = np.where(faint, 0, shares).astype(float).max(axis=1)
    relative = np.maximum(relative, blur / np.maximum(1, -rho / MOST_GROWTH))
    N0 = np.where(high == 0, 0, np.where(high <= low * (1 + _PROPORTIONAL), low, np.nan))
    g, m, q, w = found[:, :4].T
    # Rates too faint to show their ratio may yet be all there is, or be followed by growth.
    with decimal.localcontext(_ARITHMETIC):
        ratios = np.where(w + m == 0, N0, (w / m).astype(float))
    N0 = np.where(np.isclose(ratios, N0, _SAME_RATIO, 0), N0, np.where(m == 0, np.inf, np.nan))
    return Kendall(g, m, q, w, N0, relative, np.where(faint.any(axis=1), MISSED, 0))


def _ratios(panels: Panels) -> tuple[Floats, Floats]:
    """The lowest and the highest h/b on each panel, within their errors; NaN if both are 0."""
    h, b = (panels.values[:, column].max(axis=1) for column in (H, B))
    ratios = h / b
    gaps = np.abs(panels.values[:, H] - ratios[:, None] * panels.values[:, B]).max(axis=1)
    uneven = gaps > _PROPORTIONAL * h + _FAINT
    ratios[(np.maximum(h, b) < _FAINT) & (panels.errors[:, [H, B]].max(axis=1) > 0)] = math.nan
    return np.where(uneven, 0, ratios), np.where(uneven, math.inf, ratios)
