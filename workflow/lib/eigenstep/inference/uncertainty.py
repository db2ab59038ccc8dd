"""Forecasts that include the parameters' uncertainty, as a mixture over sets of parameters.

Each set comes from a quasi-random normal vector z. Its direction follows the covariance of the
estimates, and its distance is where the log-likelihood has fallen by |z|²/2. So it respects bounds
and the skew of the likelihood, and needs no prior.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.forecast import Shares
from eigenstep.inference.maximum import Maximum
from eigenstep.inference.profiles import Profile
from eigenstep.inference.region import axes_of, on_contour, undetermined
from eigenstep.inference.surface import Surface
from eigenstep.inputs import Floats
from eigenstep.lazy import qmc, special

if TYPE_CHECKING:
    import pandas as pd

HIGHEST_LEVEL = 0.999
_SETS = {1: 32, 2: 64}  # by the number of parameters
_MORE_SETS = 128
_SLIGHT = 1e-4  # of the largest weight; such a set is left out
# Each law stands in the mixture as its quantiles at these normal scores.
_SCORES = np.linspace(-4.5, 4.5, 121)


def parameter_sets(
    surface: Surface, found: Maximum, profiles: Sequence[Profile]
) -> tuple[Floats, Floats]:
    """A row for each, and their weights."""
    if reasons := undetermined(surface, found):
        raise InputError(
            f"uncertainty: {surface.names[min(reasons)]} has no standard error, so its uncertainty"
            " cannot be carried into a forecast. Fix the parameter, or use a simpler model."
        )
    axes, x = axes_of(found), found.point.x
    inwards = [
        (profiles[i].inner_end() - x) / 2 for i in np.flatnonzero(surface.room(x) == 0).tolist()
    ]
    # The vectors are spread wider than their law, so that several stand for each tail.
    spread, count = math.sqrt(1 + 2 / max(x.size, 2)), _SETS.get(x.size, _MORE_SETS)
    z = spread * special.ndtri(qmc.Sobol(x.size, scramble=False).random(count) + 0.5 / count)
    weights = np.exp((z * z).sum(axis=1) * (spread**-2 - 1) / 2)
    kept = weights > _SLIGHT * weights.max()
    z[:, len(axes) :] = z[:, len(axes) :].clip(0)  # half the time, one at its bound stays there
    with surface.coarsely():
        top, steps = surface.at(x), np.vstack([axes, *inwards])
        points = [on_contour(surface, top, row @ steps, math.hypot(*row)) for row in z[kept]]
    return np.array([point.x for point in points]), weights[kept] / weights[kept].sum()


def mixed(
    surface: Surface,
    sets: tuple[Floats, Floats],
    forecast: Callable[[Any, Shares], "pd.DataFrame"],
    shares: Shares,
) -> "pd.DataFrame":
    """Like `forecast`, which gives the mean and any quantiles of a model."""
    own: Mapping[str, float] = {str(k): x for k, x in enumerate(special.ndtr(_SCORES).tolist())}
    (values, weights), tables, mean = sets, [], 0.0
    for x, weight in zip(values, weights, strict=True):
        try:
            frame = forecast(surface.process(x), own)
        except (AccuracyError, InputError) as error:
            raise type(error)(
                f"uncertainty: the data also allow {surface.described(x)}, and there the forecast"
                f" fails: {error}"
            ) from None
        tables.append(frame[list(own)].to_numpy(np.float32))
        mean = mean + weight * frame["mean"]
    masses = np.outer(weights, density := np.exp(-(_SCORES**2) / 2)).ravel() / density.sum()
    found = np.empty((len(frame), len(shares)))
    for row in range(len(frame)):
        order = (counts := np.concatenate([table[row] for table in tables])).argsort()
        found[row] = counts[order[np.cumsum(masses[order]).searchsorted(list(shares.values()))]]
    return frame.drop(columns=list(own)).assign(
        mean=mean, **dict(zip(shares, found.T, strict=True))
    )
