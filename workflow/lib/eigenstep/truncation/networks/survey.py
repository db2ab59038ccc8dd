"""Looks for places far from a truncation where a network would stay long, or grow without bound.

The rate equations are followed to rest from a few hundred starts, at counts up to 1e8. From half of
them some small counts are held fixed, which shows what a gene does in each of its states. The same
starts are taken every time. A well whose basin holds none of them is missed.
"""

from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.networks import fluid
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.reach import extent
from eigenstep.processes.networks.routes import is_near

_STARTS = 192
_DECADES = 8
_FAR = 1e4  # a count above which a path that is still falling is taken to fall further
SMALL = 2  # a count up to this may be held fixed
# Held counts make a well only if they change this much more slowly than the others. A well that is
# left sooner is too shallow to hide below the weights that a truncation drops.
_SLOW = 1e-6


@dataclass(frozen=True)
class Survey:
    wells: Floats  # their counts, by species and well; one of those that are near each other
    attractors: Floats  # the same of those that the rate equations return to from every side
    escapes: Floats  # the same of the starts from which the counts grow without bound, lowest first


def survey(lattice: Lattice) -> Survey:
    random = np.random.default_rng(0)
    points = np.tile(_starts(lattice, random), 2)
    counts = lattice.counts(points)
    fixed = (counts <= SMALL) & (random.random(counts.shape) < random.random(counts.shape[1]) + 0.3)
    fixed[:, :_STARTS] = False
    active = (lattice.species_steps != 0) @ fixed == 0
    is_whole = active.all(axis=0)
    tried = np.flatnonzero(~is_whole | (np.arange(is_whole.size) < _STARTS))
    counts, active, is_whole = counts[:, tried], active[:, tried], is_whole[tried]
    found = fluid.fates(lattice, points[:, tried], active=active)
    rates, slopes = map(np.abs, fluid.interpolated(lattice, found.ends, np.zeros(1)))
    total = rates.sum(axis=0)
    scale = np.maximum(total, np.median(np.append(total[is_whole & ~found.escaped], 0)))
    stays = (rates * ~active).sum(axis=0) <= _SLOW * scale
    falling = found.falling | _is_stalled(lattice, found.ends, rates * active, slopes)
    stays &= ~(falling & (found.ends.max(axis=0) > _FAR))  # lower starts show where it ends
    ends, wells = found.ends[:, stays & ~found.escaped], []
    while ends.size:
        wells.append(ends[:, 0])
        # Unrounded, a gene that is half on would stand for both of its states.
        ends = ends[:, ~is_near(ends.round(), wells[-1].round())]
    escapes = counts[:, found.escaped & is_whole]
    rests = np.array(wells).reshape(-1, len(counts)).T
    return Survey(
        rests, rests[:, _attracts(lattice, rests)], escapes[:, np.argsort(escapes.sum(0))]
    )


def _is_stalled(
    lattice: Lattice, counts: Floats, rates: Floats, slopes: Floats
) -> np.typing.NDArray[np.bool_]:
    """Whether the highest count is on its way down, too slowly for steps beside a fast reaction."""
    changes = lattice.species_steps[:, counts.argmax(axis=0)] * rates
    net, gross = changes.sum(axis=0), np.abs(changes).sum(axis=0)
    is_stiff = _SLOW * slopes.max(axis=(0, 1)) * counts.max(axis=0) > gross
    return np.asarray(is_stiff & (net < -gross / 2))


def _attracts(lattice: Lattice, counts: Floats) -> np.typing.NDArray[np.bool_]:
    if not counts.size:
        return np.zeros(0, dtype=bool)
    step = next(fluid.steps(lattice, counts[lattice.free]))
    return np.asarray((step.growth < 0) & is_near(step.after - counts + 1, np.ones(len(counts))))


def _starts(lattice: Lattice, random: np.random.Generator) -> Floats:
    """The network's own, and where runs of random jumps lead from it. Some go on until one ends."""
    points, box = np.tile(lattice.start, _STARTS), extent(lattice, lattice.start)
    scales = 10 ** (_DECADES * np.linspace(0, 1, _STARTS) ** 1.5)
    for _ in range(3 * len(lattice.steps)):
        jumps = random.integers(len(lattice.steps), size=_STARTS)
        room = lattice.room(lattice.counts(points), jumps, box)
        lengths = np.floor(scales * 10 ** (-2 * random.random(_STARTS) ** 2))
        to_the_end = (random.random(_STARTS) < 0.3) & (room < 10.0 ** (_DECADES + 1))
        lengths = np.where(
            to_the_end, room, np.minimum(lengths, room * random.random(_STARTS) + 0.5)
        )
        points[:, 1:] += (lattice.steps[jumps].T * np.floor(lengths))[:, 1:]
    return points
