"""The stationary law of a network whose factors would not fit, as its law at a late time.

That time grows until the law no longer changes. A little probability is then moved to the outermost
states of that law, and has to come back. A slow mode would keep it away, and a far well is ruled
out by the survey. The error is an estimate.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.solvers.master.budget import Budget
from eigenstep.solvers.networks.integration import Law, Run
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.survey import Survey

_TOL, _SAME = 1e-11, 2e-11  # of a run, and between two laws
_FIRST_JUMPS, _LOOKS, _LATER = 10.0, 48, 1.4  # the times at which the law is looked at
_SECOND_LOOKS = 4  # that the second run may take beyond the first
_MOVED = 1e-7  # to the outermost states
_WORK_SHARE, _MOST_STATES = 0.07, 10**6  # for each run; more would delay a refusal by minutes
_LIKELY = 1e-13  # a state with this much is no artefact of rounding


def relaxed(lattice: Lattice, found: Survey) -> Law | None:
    """None unless there is one well, and both runs soon come to rest there."""
    if found.escapes.size or found.wells.shape[1] != 1:
        return None
    rate = float(np.nan_to_num(lattice.rates(lattice.start)).sum()) or 1.0
    times = _FIRST_JUMPS / rate * _LATER ** np.arange(_LOOKS)
    law = Law(StateSet.of(lattice.start, lattice.steps), np.ones(1))
    for looks, later in enumerate(_laws(lattice, law, times)):  # noqa: B007
        law, change = later, later.distance(law)
        if change < _SAME:
            break
    else:
        return None
    likely = np.flatnonzero(law.values > _LIKELY)
    points, values = law.states.points(likely), np.maximum(law.values, 0)
    corners, moved = likely[np.append(points.argmin(1), points.argmax(1))], (1 - _MOVED) * values
    np.add.at(moved, corners, _MOVED / corners.size)
    for other in _laws(lattice, Law(law.states, moved), times[: looks + _SECOND_LOOKS]):
        if (gap := other.distance(law)) < _SAME:
            error = law.error + gap + change
            return Law(law.states, values, error, 0, error, is_rough=True)
    return None


def _laws(lattice: Lattice, start: Law, times: Floats) -> Iterator[Law]:
    """They end early if the run takes too long, or too many states."""

    def watch(run: Run) -> None:
        used = max(
            run.work / limits.NETWORK_WORK / _WORK_SHARE, run.held.states.size / _MOST_STATES
        )
        if used > limits.EFFORT.get():
            raise run.out_of_work("was reached")

    with contextlib.suppress(AccuracyError):
        yield from Run(lattice, start, times, Budget(_TOL, None), watch)
