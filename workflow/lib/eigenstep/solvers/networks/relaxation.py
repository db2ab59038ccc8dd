"""The stationary law of a network whose factors would not fit, as its law at a late time.

That time grows until the law no longer changes. A second run then starts from the outermost states
of that law, and has to come to the same. A slow mode would keep the two apart, and a far well is
ruled out by the survey. The error is an estimate.
"""

import numpy as np

from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.routes import is_near
from eigenstep.solvers.master.budget import Budget
from eigenstep.solvers.networks.integration import Law, Run
from eigenstep.truncation.networks.forecast import Foresight
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.survey import Survey

_TOL, _SAME = 1e-11, 2e-11  # of a run, and between two laws
_FIRST_JUMPS, _LOOKS, _LATER = 10.0, 48, 1.4  # the times at which the law is looked at
_SECOND_LOOKS = 4  # that the second run may take beyond the first
_LIKELY = 1e-13  # a state with this much is no artefact of rounding


def relaxed(lattice: Lattice, found: Survey) -> Law | None:
    """None unless there is one well, and both runs come to rest there."""
    wells = found.wells
    if found.escapes.size or not wells.size or not is_near(wells, wells[:, 0]).all():
        return None
    rate = float(np.nan_to_num(lattice.rates(lattice.start)).sum()) or 1.0
    times = _FIRST_JUMPS / rate * _LATER ** np.arange(_LOOKS)
    law = Law(StateSet.of(lattice.start, lattice.steps), np.ones(1))
    foresight = Foresight(lattice, float(times[-1]))
    run = Run(
        lattice,
        law,
        times,
        Budget(_TOL, None),
        lambda run: foresight(run.held, run.now.t, run.work, run.pace),
    )
    for looks, later in enumerate(run):  # noqa: B007
        law, change = later, later.distance(law)
        if change < _SAME:
            break
    else:
        return None
    points = law.states.points(law.values > _LIKELY)
    corners = StateSet.of(points[:, np.append(points.argmin(1), points.argmax(1))], lattice.steps)
    second = Law(corners, np.full(corners.size, 1 / corners.size))
    for other in Run(lattice, second, times[: looks + _SECOND_LOOKS], Budget(_TOL, None)):
        if (gap := other.distance(law)) < _SAME:
            error = law.error + gap + change
            return Law(law.states, np.maximum(law.values, 0), error, 0, error, is_rough=True)
    return None
