"""Values over time, of which the later ones may fail."""

import math
from collections.abc import Callable

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats

Outcome = tuple[float, float, str | None]  # a value and its error; or NaN, and why
Solver = Callable[[Floats], Floats]  # from sorted, distinct times to rows of values and errors


def failed(reason: object) -> Outcome:
    return math.nan, math.nan, str(reason)


def as_far_as_possible(solve: Solver, times: Floats, changes: bool = False) -> list[Outcome]:
    """A late time that fails does not cost the earlier ones their values.

    Those after it are given up, unless a formula `changes` in time and is merely undefined there.
    """
    outcomes: list[Outcome] = []
    waiting = [times]
    while waiting:
        part = waiting.pop()
        try:
            outcomes += [(value, error, None) for value, error in solve(part).T.tolist()]
        except (AccuracyError, InputError) as error:
            if part.size > 1:
                waiting += np.array_split(part, 2)[::-1]
                continue
            outcomes.append(failed(error))
            if not (changes and isinstance(error, InputError)):
                break
    if left := times.size - len(outcomes):
        reason = f"not computed after t = {times[-left - 1]:g}, where it failed: {outcomes[-1][2]}"
        outcomes += [failed(reason)] * left
    return outcomes
