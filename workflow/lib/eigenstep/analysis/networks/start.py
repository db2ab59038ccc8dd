"""Where a network starts."""

from eigenstep.inputs import says_stationary
from eigenstep.isolation import warn
from eigenstep.processes.networks.network import Network
from eigenstep.processes.networks.reach import never_moves
from eigenstep.solvers.networks.problem import Problem


def posed(network: Network, initial: object) -> Problem:
    """From counts by species or "stationary". None stands for the network's own `initial`."""
    is_stationary = says_stationary(initial)
    if is_stationary and not network.has_initial and never_moves(network):
        warn(
            "the network has no `initial` of its own, so 'stationary' is the law that it reaches"
            " from all counts at 0, an absorbing state. Give it counts, as for a conserved sum."
        )
    if initial is None and not network.has_initial and never_moves(network):
        warn(
            "`initial` is left out, so every count starts at 0, an absorbing state, and stays"
            f" there. Set `initial`; initial={{{network.species[0]!r}: 0}} ends this warning."
        )
    if initial is None or is_stationary:
        return Problem(network, is_stationary)
    return Problem(network.starting_from(initial))
