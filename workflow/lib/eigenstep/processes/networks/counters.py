"""Stops a counter at the count from which a question no longer tells its values apart.

A counter is a species that only rises and that no rate reads, such as the cases so far. For the
question `C >= 10`, all counts from 10 on are one state, which often leaves finitely many.
"""

import bisect
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eigenstep import limits
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.tree import Tree, parts_in
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import Network, Reaction
from eigenstep.processes.networks.reach import UNBOUNDED


def capped(network: Network, formula: Tree) -> Network:
    """A network under which the formula has the same law at every time."""
    for name in network.species:
        if _is_counter(network, name) and (top := _last_count(formula, name)) <= limits.STATE:
            reactions = (part for each in network.reactions for part in _split(each, name, top))
            network = replace(network, reactions=tuple(reactions))
    return network


def _is_counter(network: Network, name: str) -> bool:
    """One that a conserved sum fixes costs nothing, and is left as it is."""
    if any(name in each.reads for each in network.reactions):
        return False
    changes = Lattice(network).changes
    others = np.delete(changes, network.species.index(name), axis=1)
    return bool(_rank(others) < _rank(changes))


def _rank(matrix: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(matrix)) if matrix.size else 0


@np.errstate(all="ignore")
def _last_count(formula: Tree, name: str) -> int:
    """The lowest from which the formula stays the same; past any state if there is none."""
    parts = parts_in(formula, {name})

    def is_level(count: int) -> bool:
        beyond = {name: (np.float64(count), np.float64(UNBOUNDED))}
        return all(np.equal(*enclosure(part, beyond)) for part in parts)

    none = limits.STATE + 1
    return bisect.bisect_left(range(none), True, key=is_level) if is_level(limits.STATE) else none


def _split(reaction: Reaction, name: str, top: int) -> Iterator[Reaction]:
    """As it fires below the top, and as it does from there on."""
    if name not in reaction.change:
        yield reaction
        return
    yield replace(reaction, limits={**reaction.limits, name: (0.0, top - 1.0)})
    if rest := {key: step for key, step in reaction.change.items() if key != name}:
        yield replace(
            reaction, change=rest, limits={**reaction.limits, name: (float(top), math.inf)}
        )
