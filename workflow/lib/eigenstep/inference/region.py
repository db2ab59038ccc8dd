"""The likelihood region: its axes at the maximum, and the points on its contours."""

import math
from collections.abc import Mapping

import numpy as np

from eigenstep.inference.maximum import Maximum
from eigenstep.inference.surface import Point, Surface
from eigenstep.inputs import Floats

_TRIES, _CLOSE = 12, 0.01  # of a search along a ray; its aim, in standard errors
_FARTHEST = 30.0  # times the distance that the observed information predicts


def axes_of(found: Maximum) -> Floats:
    """A row for each parameter that has a standard error: uncorrelated steps of one such error."""
    sound = np.isfinite(errors := np.sqrt(found.covariance.diagonal()))
    correlation = (found.covariance / np.outer(errors, errors))[np.ix_(sound, sound)]
    values, vectors = np.linalg.eigh(correlation)
    axes = np.zeros((sound.sum(), sound.size))
    # The symmetric root does not depend on the signs of the eigenvectors.
    axes[:, sound] = (vectors * np.sqrt(values.clip(0))) @ vectors.T * errors[sound]
    return axes


def undetermined(surface: Surface, found: Maximum) -> Mapping[int, str]:
    """The parameters that have no standard error, and are not at a bound; with the reasons."""
    inside = surface.room(found.point.x) > 0
    names = enumerate(surface.names)
    return {i: found.reasons[name] for i, name in names if inside[i] and name in found.reasons}


def on_contour(surface: Surface, top: Point, step: Floats, deviations: float) -> Point:
    """Along the step, where the log-likelihood has fallen by deviations²/2, as it about has at 1.

    A parameter that reaches its bound stays there. If the likelihood levels off first, or ends, it
    is the farthest point that was found inside the contour.
    """
    inner, outer, length, best = 0.0, math.inf, 1.0, top
    for _ in range(_TRIES):
        point = surface.at(top.x + length * step)
        root = math.sqrt(2 * max(top.value - point.value, 0))
        if abs(root - deviations) <= _CLOSE:
            return point
        if root > deviations:
            outer = length
        else:
            inner, best = length, point
        length = min(length * deviations / max(root, deviations / 3), _FARTHEST)
        if inner == _FARTHEST:
            break
        if (
            not inner + (min(outer, 2 * length) - inner) / 10
            < length
            < outer - (outer - inner) / 10
            and outer < math.inf
        ):
            length = (inner + outer) / 2
    return best
