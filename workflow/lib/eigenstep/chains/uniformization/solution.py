"""What each way of finding a transient distribution returns."""

from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats

DEEPEST = -1e305  # a lower logarithm is held here, so that it does not overflow to an exact zero


@dataclass(frozen=True)
class Solution:
    """log p by time and state. Its error is at most drift + blur · max(1, |log p|)."""

    logs: Floats
    drift: Floats  # by time
    blur: Floats
    extrapolated: bool = False  # from powers of the resolvent


def joined(solutions: list[Solution]) -> Solution:
    return Solution(
        np.concatenate([solution.logs for solution in solutions]),
        np.concatenate([solution.drift for solution in solutions]),
        np.concatenate([solution.blur for solution in solutions]),
        any(solution.extrapolated for solution in solutions),
    )
