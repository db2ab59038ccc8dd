"""Picks a few of many times, states or cases, so that they do not mislead about the rest."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eigenstep.inputs import Floats

_GOLDEN = (math.sqrt(5) - 1) / 2
_INVISIBLE = 1e-9  # of the highest probability


def spread(values: Sequence[Any], count: int) -> list[Any]:
    """At most `count` of the values, evenly spaced and with both ends."""
    return [
        values[index]
        for index in np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))
    ]


def unevenly(values: Sequence[Any], count: int) -> list[Any]:
    """As `spread`, but at steps that keep time with no period, which they would else hide."""
    if len(values) <= count:
        return list(values)
    places = np.arange(1, count - 1)
    inner = (places + (places**2 * _GOLDEN) % 1 - 0.5) * (len(values) - 1) / (count - 1)
    return [values[index] for index in np.unique([0, *inner.round().astype(int), len(values) - 1])]


def likeliest(peaks: pd.Series, count: int) -> list[int]:
    """From each state's highest probability: the stretch that holds any, and in it the peaks."""
    held = np.flatnonzero(peaks.fillna(0) >= _INVISIBLE * peaks.fillna(0).max())
    margin = max((held[-1] - held[0]) // 10, 10)
    stretch = peaks.iloc[max(held[0] - margin, 0) : held[-1] + margin + 1].fillna(0)
    parts = np.arange(len(stretch)) * min(count, len(stretch)) // len(stretch)
    return list(stretch.groupby(parts).idxmax())


@np.errstate(invalid="ignore")
def differ(value: Floats, error: Floats, axis: int | None = None, part: float = 0) -> bool:
    """Whether any two values along the axis do, by more than their errors and this `part`."""
    margin = np.nan_to_num(error + part * np.abs(value), posinf=0)
    return bool((np.fmax.reduce(value - margin, axis) > np.fmin.reduce(value + margin, axis)).any())


def telling_time(rows: pd.DataFrame, default: float) -> float:
    """The last at which the values of some cases lie about as far apart as they ever do."""
    rows = rows[np.isfinite(rows["value"]) & (rows["t"] > 0)]
    scaled = (rows[["value", "error"]].fillna(0) / rows["value"].abs().max()).groupby(rows["t"])
    apart = scaled["value"].std() - 2 * scaled["error"].max()
    if not apart.max() > 0:
        return float(rows["t"].max()) if len(rows) else default
    return float(apart.index[apart >= 0.95 * apart.max()][-1])
