"""Logarithms of Poisson and binomial probabilities that stay accurate at large counts.

Differences of log-gamma values lose a digit for each tenfold growth of the counts. The
saddle-point form (C. Loader, Fast and accurate computation of binomial probabilities, 2000)
has no such differences.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from eigenstep.inputs import Floats
from eigenstep.lazy import special

_STIRLING = np.array([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188])  # in 1/x²; for x ≥ 20
_ATANH = 1 / np.arange(3, 18, 2)  # (atanh(v) - v)/v³ in v²; for v² < 0.01


@dataclass(frozen=True)
class Chance:
    """A probability or a mean, twice. Near the peak the value has the digits; far off, the log."""

    value: Floats
    log: Floats

    def __getitem__(self, index: np.typing.NDArray[np.intp]) -> "Chance":
        return Chance(self.value[index], self.log[index])


def log_poisson(count: Floats, mean: Chance) -> Floats:
    return -_deviance(count, count - mean.value, np.log(count) - mean.log) - _stirling(count)


def log_binomial(hits: Floats, misses: Floats, hit: Chance, miss: Chance) -> Floats:
    """log of C(hits + misses, hits) hit^hits miss^misses, for real counts, where hit + miss = 1."""
    trials = hits + misses
    excess = hits * miss.value - misses * hit.value
    return (
        _stirling(trials)
        - _stirling(hits)
        - _stirling(misses)
        - _deviance(hits, excess, np.log(hits / trials) - hit.log)
        - _deviance(misses, -excess, np.log(misses / trials) - miss.log)
    )


def _stirling(x: Floats) -> Floats:
    """log Γ(x + 1) - x log x + x."""
    direct = special.gammaln(x + 1) - special.xlogy(x, x) + x
    if x.max() < 20:
        return np.asarray(direct)
    u = 1 / (x * x)
    series = polyval(u, _STIRLING) / x
    return np.where(x < 20, direct, 0.5 * np.log(2 * np.pi * x) + series)


def _deviance(x: Floats, excess: Floats, log_ratio: Floats) -> Floats:
    """x log(x / mean) - (x - mean), given x - mean and log(x / mean)."""
    v = excess / (2 * x - excess)
    u = v * v
    series = v * (excess + 2 * x * u * polyval(u, _ATANH))
    return np.where(u < 0.01, series, np.where(x > 0, x * log_ratio, 0) - excess)
