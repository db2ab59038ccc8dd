"""Probability at states whose rates are faulty. It does no harm only while it is negligible."""

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.faults import fault_at
from eigenstep.truncation.return_paths import Projection


class FaultyStates:
    def __init__(self, projection: Projection) -> None:
        self._projection = projection
        self.log_held = -np.inf  # by all of them, summed over all times
        self._worst = (-np.inf, 0, 0.0, 0.0)

    def note(self, logs: Floats, faults: NDArray[np.bool_], since: float, times: Floats) -> None:
        """Each faulty state was found so at its entry of `times`."""
        if faults.any():
            held = np.where(faults, logs[self._projection.states], -np.inf)
            self.log_held = np.logaddexp(self.log_held, np.logaddexp.reduce(held))
            i = int(np.argmax(held))
            self._worst = max(self._worst, (held[i], self._projection.low + i, since, times[i]))

    def error(self) -> InputError:
        return fault_at(self._projection.process, *self._worst[1:])
