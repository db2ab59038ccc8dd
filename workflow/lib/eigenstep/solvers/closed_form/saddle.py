"""Logarithms of Poisson and binomial probabilities that stay accurate at large counts.

Differences of log-gamma values lose a digit for each tenfold growth of the counts. The
saddle-point form (C. Loader, Fast and accurate computation of binomial probabilities, 2000)
has no such differences.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from eigenstep.inputs import Floats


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
    direct = gammaln(x + 1) - xlogy(x, x) + x
    if x.max() < 20:
        return np.asarray(direct)
    u = 1 / (x * x)
    series = (1 / 12 - u * (1 / 360 - u * (1 / 1260 - u * (1 / 1680 - u / 1188)))) / x
    return np.where(x < 20, direct, 0.5 * np.log(2 * np.pi * x) + series)


def _deviance(x: Floats, excess: Floats, log_ratio: Floats) -> Floats:
    """x log(x / mean) - (x - mean), given x - mean and log(x / mean)."""
    v = excess / (2 * x - excess)
    u = v * v
    tail = 1 / 11 + u * (1 / 13 + u * (1 / 15 + u / 17))
    series = v * (excess + 2 * x * u * (1 / 3 + u * (1 / 5 + u * (1 / 7 + u * (1 / 9 + u * tail)))))
    return np.where(u < 0.01, series, np.where(x > 0, x * log_ratio, 0) - excess)
