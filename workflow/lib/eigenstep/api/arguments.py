"""A process and its start, checked together."""

from collections.abc import Mapping

import numpy as np

from eigenstep.analysis.start import Start, starting
from eigenstep.errors import InputError
from eigenstep.inputs import integer, is_stationary, shown
from eigenstep.processes.process import Process, examined, require_process
from eigenstep.processes.reach import first_fertile_state
from eigenstep.solvers.interface import check_process


def is_linear(process: object) -> bool:
    return isinstance(process, Process) and process.linear is not None


def checked_start(process: Process, initial: object, default: int = 0) -> Start:
    """As `starting`, with the rates checked wherever the process can go."""
    start = starting(process, initial, default)
    check_process(start.process, start.weights)
    return start


def from_distribution(
    process: Process, initial: object, default: int = 0
) -> tuple[Process, dict[int, float]]:
    """The process and all of the initial distribution, checked together."""
    start = checked_start(process, initial, default)
    return start.process, start.weights


def from_state(process: Process, initial: object) -> tuple[Process, dict[int, float]]:
    """None stands for the process's own `initial`, and else for the lowest state with a birth."""
    require_process(process)
    state = process.state_in(process.initial if initial is None else initial)
    is_array = isinstance(state, np.ndarray) and state.ndim > 0
    if is_array or isinstance(state, Mapping) or is_stationary(state):
        raise InputError(
            f"initial: {shown(state)} is a distribution, and this call starts from one state. Give"
            " a whole number, or leave `initial` out."
        )
    if state is None:
        state = first_fertile_state(examined(process, ()))
    return from_distribution(process, integer(state, "initial"))
