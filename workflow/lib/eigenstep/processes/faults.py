"""Rates that are no rates: negative, undefined, or too large for a float."""

import bisect

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process, jump_name
from eigenstep.tolerances import LARGEST_RATE

_RESOLUTION = 2**40  # parts into which an interval of time is divided, to name when a rate went bad


def is_faulty(rates: Floats) -> NDArray[np.bool_]:
    return ~((rates >= 0) & (rates < LARGEST_RATE))


def faulty_states(table: Floats) -> NDArray[np.bool_]:
    """From rates by channel and state, perhaps for several times in front."""
    return np.logical_or.reduce(is_faulty(table), axis=-2)


def bad_rate(step: int, value: float, state: int, when: str = "", what: str = "rate") -> InputError:
    """The step 0 stands for bursts, which take no max_state."""
    subject = f"{jump_name(step)}: the {what}"
    where = f"at state n = {state}, which the process can reach"
    bound = ", or set max_state below that state" if step else ""
    if value < 0:
        amount = when or f"({value:.6g})"
        wrap = f"{'' if bound else 'or '}wrap it in max(0, ...)"
        return InputError(f"{subject} is negative {amount} {where}. Correct it, {wrap}{bound}.")
    return InputError(
        f"{subject} is not finite or too large ({value:.6g}) {f'{when} {where}'.strip()}."
        f" Correct it{bound}."
    )


def fault_at(process: Process, state: int, since: float = 0, t: float = 0) -> InputError:
    """For a state whose rates are faulty at `t`. It names when that began, after `since`."""
    n = np.array([float(state)])
    values = process.table(n, t)[:, 0]
    channel = int(np.argmax(is_faulty(values)))

    def time(part: int) -> float:
        return since + (t - since) * part / _RESOLUTION

    def has_begun(part: int) -> bool:
        return bool(is_faulty(process.table(n, time(part)))[channel, 0])

    when = ""
    if process.depends_on_time:
        when = f"from t = {time(bisect.bisect(range(_RESOLUTION), False, key=has_begun)):.9g}"
    what = "rate" if channel < process.kinds_of_event else "size"
    return bad_rate(process.channels[channel][0], values[channel], state, when, what)
