"""What each way of advancing a distribution returns."""

from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats

DEEPEST = -1e305  # a lower logarithm is held here, so that it does not overflow to an exact zero


@dataclass(frozen=True)
class Course:
    """log p by time and place. Its error is at most drift + blur · max(1, |log p|)."""

    logs: Floats
    drift: Floats  # by time
    blur: Floats
    extrapolated: bool = False  # from powers of the resolvent


def joined(courses: list[Course]) -> Course:
    return Course(
        np.concatenate([course.logs for course in courses]),
        np.concatenate([course.drift for course in courses]),
        np.concatenate([course.blur for course in courses]),
        any(course.extrapolated for course in courses),
    )
