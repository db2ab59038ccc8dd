"""The cases of a study that are looked at before any job starts."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from eigenstep.inputs import Integers

_SAMPLE = 200  # cases; a bad case outside the sample becomes NaN with its reason


def sample(shape: tuple[int, ...], columns: Sequence[Sequence[Sequence[Any]]]) -> Integers:
    """Every case of a small study. Of a large one: an even spread, and each axis at its extremes.

    `columns` holds, for each axis, the lists of values that vary along it.
    """
    cases = math.prod(shape)
    if cases <= _SAMPLE:
        return np.arange(cases)
    ends = [
        sorted({int(find(column)) for column in axis for find in (np.argmin, np.argmax)} | {0})
        for axis in columns
    ]
    strides = np.cumprod((1, *shape[:0:-1]))[::-1]
    corners = [
        int(np.dot(corner, strides))
        for corner in itertools.islice(itertools.product(*ends), _SAMPLE // 2)
    ]
    edges = [
        index * int(stride)
        for indices, stride in zip(ends, strides, strict=True)
        for index in indices
    ]
    return np.unique([*corners, *edges, *np.linspace(0, cases - 1, _SAMPLE // 2).astype(int)])
