"""Foresees that rates change too often in time for any solver to follow them to the end."""

import numpy as np

from eigenstep.errors import InputError
from eigenstep.solvers.question import Question
from eigenstep.truncation.time.breakpoints import Breakpoints, Moment

_MOST_INTERVALS = 4e6  # of time; the cheapest that a solver can take would pass its limit of work
_PLACES = np.sqrt([0.02, 0.11, 0.29, 0.53, 0.83])  # shares of the time, in step with no period


@np.errstate(all="ignore")
def require_few_changes(question: Question) -> None:
    """Refuse if, wherever it looks, a switch or a wave leaves no interval long enough."""
    if not question.process.depends_on_time:
        return
    end, n = float(question.times[-1]), np.array(list(question.initial), dtype=float)
    breakpoints, length = Breakpoints(question.process), end / _MOST_INTERVALS
    for start in (end * _PLACES).tolist():
        rates, stop = breakpoints.rates_from(Moment(start), start + length, n)
        if stop.t >= start + length and rates.is_gentle(start, stop.t, n):
            return
    raise InputError(
        f"t = {end:g} is past the limit, since the rates switch or swing millions of times by then."
        " Ask for earlier times."
    )
