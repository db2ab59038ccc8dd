"""The truncations that were enough at some values, which a search uses again near them."""

import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from eigenstep.inference.hidden.forward import Plan
from eigenstep.inference.hidden.model import Observed
from eigenstep.inputs import Floats
from eigenstep.solvers.networks.limit import DEPTH

# The share by which a parameter may move and keep the boxes: as they are, or to improve on.
_SAME_BOXES, _SIMILAR_BOXES = 0.025, 0.2
_KEPT = 8  # sets of values
# A search gives up past this many times the work of its cheapest values, unless that is little.
_DEARER, _CHEAP = 300, 1e9
_DEARER_THAN_BEST, _VERY_CHEAP = 20, 2e8  # and a coarse one, past so many times that of its best


@dataclass
class Choices:
    """What was found to be enough for a sample."""

    plan: Plan = field(default_factory=Plan)
    names: tuple[str, ...] = ()  # of the coordinates
    members: int = 1  # of an extrapolation in time

    def copy(self) -> "Choices":
        return replace(self, plan=self.plan.copy())


@dataclass
class Plans:
    """For all the samples, at these values of the parameters."""

    values: Floats
    choices: list[Choices]
    depth: float = DEPTH  # of a network's stationary law


class Memory:
    def __init__(self, is_coarse: bool = False) -> None:
        self.allowed, self._most = math.inf, math.inf  # work
        self._is_coarse, self._best = is_coarse, -math.inf
        self._known: deque[Plans] = deque(maxlen=_KEPT)

    def near(self, model: Observed, samples: int) -> tuple[Plans, bool]:
        """Those to start from, and whether they may be used with no further check."""
        values = np.array([x for x in model.parameters.values() if isinstance(x, float)])
        moves = [_moved(values, each.values) for each in self._known]
        if (least := min(moves, default=math.inf)) > _SIMILAR_BOXES:
            return Plans(values, [Choices() for _ in range(samples)]), False
        nearest = self._known[moves.index(least)]
        choices = [each.copy() for each in nearest.choices]
        return Plans(values, choices, nearest.depth), least <= _SAME_BOXES

    def keep(self, plans: Plans, work: float, value: float) -> None:
        self._known.append(plans)
        self._most = min(self._most, max(_DEARER * work, _CHEAP))
        if not self._is_coarse:
            self.allowed = self._most
        elif value > self._best:
            self.allowed = min(self._most, max(_DEARER_THAN_BEST * work, _VERY_CHEAP))
            self._best = value


@np.errstate(all="ignore")
def _moved(values: Floats, others: Floats) -> float:
    """The largest change of a logarithm."""
    changes = np.where(values == others, 0, np.abs(np.log(values / others)))
    return float(np.where(np.isnan(changes), math.inf, changes).max(initial=0))
