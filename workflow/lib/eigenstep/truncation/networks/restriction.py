"""The chain of a network on a set of states. What jumps out of the set leaks."""

from collections.abc import Callable

import numpy as np

from eigenstep import limits
from eigenstep.chains.shifted import ShiftedChain, inner, padded
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.truncation.networks.state_set import StateSet

RatesAt = Callable[[Floats], Floats]  # from points to rates, by kind of jump and point

# Bytes for each state, as measured: of the vectors of a step, and of each kind of jump.
_STATE_BYTES, _JUMP_BYTES, _TIME_BYTES = 110, 10, 200


class TooManyStates(AccuracyError):
    def __init__(self, needed: str, most: int, when: str = "") -> None:
        super().__init__(
            f"the question needs {needed} states{when}, past the limit of {most:,} for this"
            " network. Use simulate for sample paths, ask about fewer species, or scale the counts"
            " down."
        )

    def __reduce__(self) -> tuple[type[AccuracyError], tuple[str]]:
        """So that it can come back from another process."""
        return AccuracyError, (str(self),)


def most_states(lattice: Lattice) -> int:
    """That fit in memory at once."""
    each = _STATE_BYTES + _JUMP_BYTES * len(lattice.steps)
    if lattice.network.varies_continuously:
        each += _TIME_BYTES + _JUMP_BYTES * len(lattice.steps)
    return int(float(f"{limits.NETWORK_BYTES / each:.1e}"))


def restricted(
    states: StateSet, steps: Integers, rates_at: RatesAt
) -> tuple[ShiftedChain, Integers]:
    """A state whose rates are NaN is made absorbing. Also which states those are."""
    table, faults = padded(len(steps), states.size), [np.empty(0, dtype=np.int64)]
    rates = table[:, inner(states.size)]
    for part, points in states.chunks():
        rates[:, part] = found = rates_at(points)
        if not np.isfinite(found.sum()):
            faults.append(part.start + np.flatnonzero(~np.isfinite(found).all(axis=0)))
            rates[:, faults[-1]] = 0
    return ShiftedChain(states.keys, states.shifts(steps), table), np.concatenate(faults)
