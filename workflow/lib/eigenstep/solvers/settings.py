"""What a setting is, and those that several methods share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import integer, positive
from eigenstep.tolerances import DEFAULT_TOL

Settings = Mapping[str, float]  # by name


@dataclass(frozen=True)
class Setting:
    """A keyword of the API, a key of the config, a flag and a column of the grid, all at once."""

    name: str
    meaning: str
    read: Callable[[object, str], float]  # the value and the key, to a checked number
    whole: bool = False
    default: float | None = None


def _share(value: object, key: str) -> float:
    if (share := positive(value, key)) >= 1:
        raise InputError(f"{key}: {share:g} would leave no digit. Give less than 1, like 1e-6.")
    return share


TOL = Setting("tol", "the absolute error allowed", positive, default=DEFAULT_TOL)
RTOL = Setting("rtol", "the relative error allowed, however small the value", _share)
M = Setting("M", "the size of the basis", partial(integer, low=2), whole=True)
K = Setting("K", "the highest mode kept", integer, whole=True)
UPSILON = Setting("Upsilon", "half the width of the box", positive)
SAMPLES = Setting(
    "samples", "Monte Carlo paths", partial(integer, low=2, high=limits.SAMPLES), True, 10_000
)
SEED = Setting("seed", "of Monte Carlo", partial(integer, high=2**53 - 1), True, 0)

SHARED = (M, K, UPSILON, TOL, SAMPLES, SEED)  # in the order of their columns
