"""Where a process settles, and how fast."""

from collections.abc import Mapping, Sequence

from eigenstep.api.arguments import from_distribution, from_state
from eigenstep.inputs import Floats, InitialLike
from eigenstep.isolation import isolated
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process, require_process


@isolated
def stationary(
    process: Process | Network,
    initial: int | Mapping[str, int] | None = None,
    species: str | Sequence[str] | None = None,
) -> Floats:
    """The distribution that the process tends to, indexed by n.

    `initial` matters only if not all states are connected. By default it is the process's own, or
    else the lowest state that gives birth. For several species the array has an axis for each in
    `species`, which is a name or a list of names and by default all of them.
    """
    from eigenstep.analysis.long_times import quantities as long_times

    if isinstance(process, Network):
        from eigenstep.api import networks

        return networks.stationary(process, initial, species)
    process, start = from_state(process, initial)
    if species is not None:
        is_single = isinstance(species, list | tuple) and len(species) == 1
        process.named(species[0] if is_single else species, "species")
    return long_times.stationary(process, start).array()


@isolated
def quasi_stationary(process: Process, initial: int | Mapping[str, int] | None = None) -> Floats:
    """The limit of the distribution given that it is not yet absorbed, indexed by n."""
    from eigenstep.analysis.long_times import quantities as long_times

    require_process(process, call="quasi_stationary")
    return long_times.quasi_stationary(*from_state(process, initial)).array()


@isolated
def decay_rate(process: Process, initial: int | Mapping[str, int] | None = None) -> float:
    """The slowest non-zero rate: of absorption if a state absorbs, and otherwise of relaxation."""
    from eigenstep.analysis.long_times import quantities as long_times

    require_process(process, call="decay_rate")
    return long_times.decay_rate(*from_state(process, initial))


@isolated
def mean_extinction_time(process: Process, initial: InitialLike | None = None) -> float:
    """The mean time to reach the absorbing state 0. `initial` is the process's own, or 1."""
    from eigenstep.analysis.long_times import quantities as long_times

    require_process(process, call="mean_extinction_time")
    return long_times.mean_extinction_time(*from_distribution(process, initial, default=1))
