"""Which states a network can reach: a box that holds them all, and tests of single states."""

import itertools
import math
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.inputs import Floats
from eigenstep.lazy import optimize
from eigenstep.processes.formulas.intervals import Interval, enclosure
from eigenstep.processes.formulas.tree import TIME, Tree
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import Network, Reaction

Box = tuple[Floats, Floats]  # the lowest and the highest counts, by species and then by box

UNBOUNDED = 2.0**60  # stands for no highest count, and unlike ∞ leaves x/(1 + x) a value
_WIDENING = 4.0  # of an end of the box that a reaction can cross


def ranges_in(network: Network, box: Box, until: float = 0.0) -> dict[str, Interval]:
    times = dict.fromkeys(TIME, (np.float64(0), np.float64(until)))
    return {name: ends for name, *ends in zip(network.species, *box, strict=True)} | times  # type: ignore[return-value]


@np.errstate(all="ignore")
def may_hold(condition: Tree, network: Network, box: Box) -> NDArray[np.bool_]:
    """For each box, whether the formula may be other than 0 somewhere in it."""
    low, high = enclosure(condition, ranges_in(network, box))
    return np.broadcast_to((low != 0) | (high != 0), box[0].shape[1:])


@np.errstate(all="ignore")
def reachable_box(network: Network, counts: Floats, until: float = 0.0, quick: bool = False) -> Box:
    """For each state, a box that no reaction leads out of, up to the time `until`.

    If `quick`, an end that a reaction can cross is given up at once.
    """
    low, high, moved = counts.copy(), counts.copy(), True
    widening = UNBOUNDED if quick else _WIDENING
    while moved:
        moved = False
        for reaction in network.reactions:
            for name, step in reaction.change.items():
                i = network.species.index(name)
                top = min(network.max_state.get(name, math.inf), UNBOUNDED)
                if not (free := high[i] < top if step > 0 else low[i] > 0).any():
                    continue
                if (
                    crossed := free & _may_cross(network, reaction, name, (low, high), until)
                ).any():
                    moved = True
                    if step > 0:
                        wider = np.maximum((high[i] + quick) * widening, high[i] + step)
                        high[i, crossed] = np.minimum(wider, top)[crossed]
                    else:
                        low[i, crossed] = np.floor(low[i, crossed] / widening)
    return low, high


def _may_cross(
    network: Network, reaction: Reaction, name: str, box: Box, until: float
) -> NDArray[np.bool_]:
    """Whether the reaction may take this species, which it changes, out of each box."""
    ranges, step = ranges_in(network, box, until), reaction.change[name]
    low, high = ranges[name]
    if step > 0:
        ranges[name] = np.maximum(low, high - step + 1), high
    else:
        ranges[name] = low, np.minimum(high, low - step - 1)
    return _may_fire(reaction, ranges)


@np.errstate(all="ignore")
def _narrow(network: Network, box: Box, counts: Floats, until: float) -> None:
    """Takes back what an end of one `reachable_box` has overshot, as past a capacity."""
    for (i, name), (end, sign) in itertools.product(
        enumerate(network.species), zip(box, (-1, 1), strict=True)
    ):
        outward = [each for each in network.reactions if each.change.get(name, 0) * sign > 0]
        closed, crossed = end[i, 0], counts[i, 0] - sign
        end[i] = closed - sign  # most ends cannot move at all
        while 1 < abs(closed - crossed) < limits.STATE:
            if any(_may_cross(network, each, name, box, until).any() for each in outward):
                crossed = end[i, 0]
            else:
                closed = end[i, 0]
            end[i] = (closed + crossed) // 2
        end[i] = closed


def never_moves(network: Network) -> bool:
    """Whether no reaction can ever fire at its start."""
    return are_absorbing(network, np.array([[network.initial[x]] for x in network.species], float))


@np.errstate(all="ignore")
def firing_without(network: Network, names: Collection[str]) -> list[Reaction]:
    """The reactions that may fire, at any time, while these species are all 0."""
    high = np.array([[UNBOUNDED * (name not in names)] for name in network.species])
    return [
        each
        for each in network.reactions
        if _may_fire(each, ranges_in(network, (0 * high, high), UNBOUNDED)).any()
    ]


def are_absorbing(network: Network, counts: Floats) -> bool:
    """Whether no reaction can ever fire at any of these states."""
    low, high = reachable_box(network, counts, UNBOUNDED, quick=True)
    return bool((low == high).all())


@np.errstate(all="ignore")
def nearest_firing(
    network: Network, reaction: Reaction, box: Box, counts: Floats, until: float = 0.0
) -> Floats | None:
    """A state in the box at which the reaction may fire, with each count in turn nearest these."""
    low, high = box[0].copy(), np.minimum(box[1], limits.STATE)

    def fires(i: int, least: float, most: float) -> bool:
        low[i], high[i] = least, most
        return bool(_may_fire(reaction, ranges_in(network, (low, high), until)).all())

    for i, n in enumerate(counts[:, 0].tolist()):
        bottom, top, near, far = low[i, 0], high[i, 0], -1, limits.STATE
        if not fires(i, bottom, top):
            return None
        while far - near > 1:
            reach = (near + far) // 2 if near >= 0 else 0
            if fires(i, max(n - reach, bottom), min(n + reach, top)):
                far = reach
            else:
                near = reach
        if not (n + far <= top and fires(i, n + far, n + far)):
            low[i] = high[i] = max(n - far, bottom)
    return low[:, 0]


def _may_fire(reaction: Reaction, ranges: dict[str, Interval]) -> NDArray[np.bool_]:
    possible = np.True_
    for name, (least, most) in reaction.limits.items():
        ranges[name] = np.maximum(ranges[name][0], least), np.minimum(ranges[name][1], most)
        possible = possible & (ranges[name][0] <= ranges[name][1])
    return np.asarray(possible & ~(enclosure(reaction.propensity, ranges, rounded=True)[1] <= 0))


def extent(lattice: Lattice, point: Floats, until: float = 0.0) -> Box:
    """The `reachable_box` of one point, lowered by what the stoichiometry allows."""
    counts = lattice.counts(point)
    low, high = reachable_box(lattice.network, counts, until)
    _narrow(lattice.network, (low, high), counts, until)
    steps = lattice.species_steps
    is_made = steps[(steps >= 0).all(axis=1)].any(axis=0)
    for i in np.flatnonzero((high[:, 0] > counts[:, 0]) & ~is_made):
        found = optimize.linprog(-steps[:, i], A_ub=-steps.T, b_ub=counts[:, 0])
        if found.status == 0:
            high[i] = min(high[i, 0], np.floor((counts[i, 0] - found.fun) * (1 + 1e-7) + 1e-6))
    return low, high


def solves_state_equation(lattice: Lattice, wanted: Mapping[str, float]) -> bool:
    """Whether some number of firings of each reaction gives these counts, as a path must."""
    steps, start = lattice.species_steps.T, lattice.counts(lattice.start)[:, 0]
    if not steps.size:
        return all(lattice.network.initial[name] == count for name, count in wanted.items())
    least, most = np.zeros(start.size), lattice.ceilings[:, 0].copy()
    for name, count in wanted.items():
        least[i := lattice.network.species.index(name)] = count
        most[i] = count
    found = optimize.milp(
        np.zeros(steps.shape[1]),
        constraints=optimize.LinearConstraint(steps, least - start, most - start),
        integrality=1,
        options={"node_limit": 200},
    )
    return bool(found.status != 2)
