"""How far a method's values lie from independent ones, and whether its stated errors allow it."""

import math
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.solvers.question import Estimate
from eigenstep.tolerances import EPSILON

AGREES, DISAGREES = "agrees", "disagrees"
FALSE_ALARM = 1e-4  # the chance that an honest Monte Carlo method disagrees anywhere in a study
_RESOLVED = 1e3  # a value this far above its error has digits enough for a relative error
_UNRESOLVED = 1e-6  # a smaller probability is in effect zero, to a method that does not resolve it
_UNDERFLOW = 1e-300  # below this, floats lose digits
_VALUE_ROUNDINGS = 4  # of a value, which a stated error of 0 leaves out

Mask = np.typing.NDArray[np.bool_]


@dataclass(frozen=True)
class Sampling:
    """Of a Monte Carlo method."""

    samples: float
    compared: int  # values of the method, in the whole study


@dataclass(frozen=True)
class Measurement:
    """Named as the columns of `accuracy.parquet` are. By default, nothing was measured."""

    checked_by: str = ""
    checked_until: float = math.nan
    max_abs_error: float = math.nan
    max_rel_error: float = math.nan
    significant_rel_error: float = math.nan
    max_reference_error: float = math.nan
    verdict: str | None = None


def is_resolved(values: Floats, errors: Floats) -> Mask:
    return np.asarray(values > _RESOLVED * errors + _UNDERFLOW)


@np.errstate(all="ignore")
def measured(
    estimate: Estimate, reference: Estimate, times: Floats, sampling: Sampling | None = None
) -> Measurement:
    """Over the earliest `times`, as far as the reference has values."""
    count = np.count_nonzero(np.isfinite(reference.values[:, 0]))
    if not (count and estimate.method):
        return Measurement()
    p, error = estimate.values[:count], estimate.errors[:count]
    truth, noise = reference.values[:count], reference.errors[:count]
    gap = np.abs(p - truth)
    largest, relative, resolved = float(gap.max()), gap / truth, is_resolved(truth, noise)
    significant = resolved & (gap > noise) & ((truth >= _UNRESOLVED) | is_resolved(truth, error))
    verdict = None
    if math.isfinite(largest) and not np.isnan(error).all():
        slack = noise + _VALUE_ROUNDINGS * EPSILON * truth + _UNDERFLOW
        if sampling:
            beyond = _beyond_chance(p, error, np.clip(p, truth - slack, truth + slack), sampling)
        else:
            beyond = gap > error + slack
        verdict = DISAGREES if beyond.any() else AGREES
    return Measurement(
        reference.method,
        float(times[count - 1]),
        largest,
        _largest(relative[resolved]),
        _largest(relative[significant]),
        float(noise.max()),
        verdict,
    )


def _largest(values: Floats) -> float:
    return float(values.max()) if values.size else math.nan


def _beyond_chance(mean: Floats, error: Floats, truth: Floats, sampling: Sampling) -> Mask:
    """Where a `mean` of N terms in [0, 1], with standard `error`, is too far from the `truth`.

    Neither test assumes a normal law, so both hold in a state that few paths reach, or none. With
    L = `level`, an honest mean fails each with a chance of at most 2 exp(-L) and 4 exp(-L):

        N KL(mean, truth) > L                               Chernoff's bound; sharp for counts
        |mean - truth| > error √(2L) + 7L/(3(N - 1))        the empirical Bernstein bound

    The second is the sharper where the terms vary less than counts do.
    """
    level, samples = math.log((2 + 4) * sampling.compared / FALSE_ALARM), sampling.samples
    share, chance = mean.clip(0, 1), truth.clip(0, 1)
    divergence = special.rel_entr(share, chance) + special.rel_entr(1 - share, 1 - chance)
    allowance = error * math.sqrt(2 * level) + 7 * level / (3 * max(samples - 1, 1))
    return np.asarray((samples * divergence > level) | (np.abs(mean - truth) > allowance))
