"""Where a process settles, and how fast."""

from eigenstep.api.arguments import from_distribution, from_state
from eigenstep.inputs import Floats, Initial
from eigenstep.isolation import isolated
from eigenstep.processes.process import Process


@isolated
def stationary(process: Process, initial: int | None = None) -> Floats:
    """The distribution that the process tends to, indexed by n.

    `initial` matters only if not all states are connected. By default it is the lowest state that
    gives birth.
    """
    from eigenstep.analysis.long_times import quantities as long_times

    return long_times.stationary(*from_state(process, initial)).array()


@isolated
def quasi_stationary(process: Process, initial: int | None = None) -> Floats:
    """The limit of the distribution given that it is not yet absorbed, indexed by n."""
    from eigenstep.analysis.long_times import quantities as long_times

    return long_times.quasi_stationary(*from_state(process, initial)).array()


@isolated
def decay_rate(process: Process, initial: int | None = None) -> float:
    """The slowest non-zero rate: of absorption if a state absorbs, and otherwise of relaxation."""
    from eigenstep.analysis.long_times import quantities as long_times

    return long_times.decay_rate(*from_state(process, initial))


@isolated
def mean_extinction_time(process: Process, initial: Initial = 1) -> float:
    """The mean time to reach the absorbing state 0."""
    from eigenstep.analysis.long_times import quantities as long_times

    return long_times.mean_extinction_time(*from_distribution(process, initial))
