"""A process and its start, checked together."""

from eigenstep.inputs import Initial, distribution, integer
from eigenstep.processes.process import Process, examined
from eigenstep.processes.reach import first_fertile_state
from eigenstep.solvers.interface import check_process


def is_linear(process: object) -> bool:
    return isinstance(process, Process) and process.linear is not None


def from_distribution(process: Process, initial: Initial) -> tuple[Process, dict[int, float]]:
    """The process and the initial distribution, checked together."""
    weights = distribution(initial)
    process = examined(process, (min(weights), max(weights)))
    check_process(process, weights)
    return process, weights


def from_state(process: Process, initial: int | None) -> tuple[Process, dict[int, float]]:
    if initial is None:
        initial = first_fertile_state(examined(process, ())) if isinstance(process, Process) else 0
    return from_distribution(process, integer(initial, "initial"))
