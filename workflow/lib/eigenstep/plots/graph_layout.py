"""Places the nodes of a small graph in the plane. A place is a complex number, in inches."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats, Integers

Places = NDArray[np.complex128]
Link = tuple[int, int, float]  # two nodes, and the length that their link should have

_STARTS, _STEPS = 16, 120
_DAMPING = 0.8  # whole steps would swing to and fro, since all nodes move at once
_REACH = 2.0  # inches
_PER_INCH = 0.002  # of height, against the mean square of the errors in length
_CLEAR = 0.04  # inches between a node and whatever passes it


def laid_out(links: Sequence[Link], radii: Floats, width: float) -> Places | None:
    """By stress majorization, from the start that gives the fewest crossings.

    None if nodes collide in each, or a link passes through a node, or a third of the links cross.
    """
    distance = _distances(links, radii.size)
    weight = np.divide(1, distance**2, out=np.zeros_like(distance), where=distance > 0)
    weight /= weight.sum(axis=1, keepdims=True)
    places = np.random.default_rng(0).normal(size=(_STARTS, radii.size, 2)) @ np.array([1, 1j])
    places[0] = 0.01 * places[0] + _scaled(distance)  # which lays a short chain straight
    # Nodes far apart in a long chain only repel one another, so that it can fold.
    is_far = (distance > _REACH) & (distance.max() > width)
    for step in range(_STEPS):
        apart = places[:, :, None] - places[:, None, :]
        lengths = np.maximum(np.abs(apart), 1e-9)
        wanted = np.where(is_far & (step > _STEPS // 2), np.maximum(lengths, _REACH), distance)
        pushes = apart * (weight * wanted / lengths)
        places += _DAMPING * (places @ weight.T + pushes.sum(axis=2) - places)
        if step < _STEPS // 2:
            places = _lying(places)
        elif step == _STEPS // 2:
            places = _bent(places, width)
        else:
            places = np.clip(places.real, radii - width / 2, width / 2 - radii) + 1j * places.imag
    ends = np.array([link[:2] for link in links])
    stress = (weight * (lengths - wanted) ** 2).sum(axis=2).mean(axis=1)
    stress += _PER_INCH * np.ptp(places.imag, axis=1)
    ranked = [
        (_crossings(each, ends), stress[index], index)
        for index, each in enumerate(places)
        if _is_clear(each, radii, ends)
    ]
    if not ranked or 6 * min(ranked)[0] > len(links):
        return None
    best = places[min(ranked)[2]]
    return np.asarray(-best if best[0].real > best.real.mean() else best)  # read from the left


def _distances(links: Sequence[Link], size: int) -> Floats:
    """Along the shortest paths. Parts that no path joins are kept a little apart."""
    distance = np.where(np.eye(size), 0, np.inf)
    for one, other, length in links:
        distance[one, other] = distance[other, one] = length
    for via in range(size):
        distance = np.minimum(distance, distance[:, via, None] + distance[via])
    return np.nan_to_num(distance, posinf=0.6 * distance[np.isfinite(distance)].max() + 0.8)


def _scaled(distance: Floats) -> Places:
    """By classical multidimensional scaling."""
    centring = np.eye(len(distance)) - 1 / len(distance)
    values, vectors = np.linalg.eigh(-centring @ distance**2 @ centring / 2)
    return np.asarray(vectors[:, -2:] * np.sqrt(np.abs(values[-2:])) @ np.array([1j, 1]))


def _lying(places: Places) -> Places:
    """Centred, and turned so that the longest extent is horizontal."""
    places = places - places.mean(axis=1, keepdims=True)
    return np.asarray(places * np.exp(-0.5j * np.angle((places**2).sum(axis=1, keepdims=True))))


def _bent(places: Places, width: float) -> Places:
    """What is too long for the width is laid along most of a circle."""
    length = np.ptp(places.real, axis=1, keepdims=True)
    radius = length / (1.5 * np.pi)
    arc = 1j * (radius + places.imag) * np.exp(-1j * places.real / radius)
    return np.where(length > width, arc, places)


def _is_clear(places: Places, radii: Floats, ends: Integers) -> bool:
    spare = np.abs(places[:, None] - places) - radii[:, None] - radii
    np.fill_diagonal(spare, np.inf)
    start, stop = places[ends.T][:, :, None]
    along = np.clip(((places - start) / (stop - start + 1e-9)).real, 0, 1)
    passing = np.abs(start + along * (stop - start) - places) - radii
    np.put_along_axis(passing, ends, np.inf, axis=1)
    return bool(min(spare.min(), passing.min()) > _CLEAR)


def _crossings(places: Places, ends: Integers) -> int:
    start, stop = places[ends.T]
    sides = [
        ((end - start[:, None]) * (stop - start).conj()[:, None]).imag for end in (start, stop)
    ]
    splits = sides[0] * sides[1] < -1e-9
    return int((splits & splits.T).sum()) // 2
