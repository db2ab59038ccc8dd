"""What a ladder of errors says about convergence."""

from collections.abc import Iterable

import numpy as np

from eigenstep.inputs import Floats

ROUNDING = 1e-12  # an absolute error below this has converged
VERDICTS = ("fails", "grows", "stalls", "converges", "reaches rounding")  # worst first


def observed_orders(axis: str, rungs: Floats, errors: Floats) -> Floats:
    """q in error ~ size^-q, from each rung and the one before; NaN on the first."""
    sizes = rungs + (axis == "K")  # K + 1 modes are kept
    with np.errstate(all="ignore"):
        orders = -np.diff(np.log(errors)) / np.diff(np.log(sizes))
    return np.append(np.nan, np.where(np.isfinite(orders), orders, np.nan))


def verdict(errors: Floats) -> str:
    """How the ladder ends."""
    if not np.isfinite(errors[-1]):
        return "fails"
    if errors[-1] <= ROUNDING:
        return "reaches rounding"
    earlier = errors[:-1][np.isfinite(errors[:-1])]
    if earlier.size == 0:
        return "fails"
    if errors[-1] > 2 * earlier.min() and errors[-1] > 1.1 * earlier[-1]:
        return "grows"
    return "stalls" if errors[-1] > 0.8 * earlier.min() else "converges"


def worst_verdict(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=VERDICTS.index)
