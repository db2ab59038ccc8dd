"""Reference values that share no method with eigenstep or with its peers."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import nbinom, poisson

Floats = NDArray[np.float64]


def yule(mu1: float, N0: float, times: Floats, states: int) -> Floats:
    return nbinom.pmf(np.arange(states), N0, np.exp(-mu1 * times)[:, None])


def uniformised(birth: Floats, death: Floats, initial: int, times: Floats) -> Floats:
    """Uniformisation, whose terms are all positive, on the states that hold any probability."""
    p, rows = np.zeros(birth.size), []
    p[initial] = 1
    for interval in np.diff(times, prepend=0):
        pieces = int(np.ceil(interval / 0.1 - 1e-9))
        for _ in range(pieces):
            top = min(int(1.2 * np.flatnonzero(p > 1e-25)[-1]) + 100, birth.size)
            p[:top] = _uniformised_step(birth[:top], death[:top], p[:top].copy(), interval / pieces)
        rows.append(p.copy())
    return np.array(rows)


def _uniformised_step(birth: Floats, death: Floats, p: Floats, interval: float) -> Floats:
    rate = (birth + death).max()
    up, down, mean = birth / rate, death / rate, rate * interval
    weights = poisson.pmf(np.arange(int(mean + 10 * np.sqrt(mean) + 30)), mean)
    total = np.zeros_like(p)
    for weight in weights / weights.sum():
        if weight > 1e-30:
            total += weight * p
        flux = up[:-1] * p[:-1] - down[1:] * p[1:]
        p[:-1] -= flux
        p[1:] += flux
    return total


def to_extinction(birth: Floats, death: Floats, initial: int, times: Floats) -> Floats:
    """Once relaxed, the survivors keep their shape and die at one over the mode's mean time."""
    relaxed = 150
    early = uniformised(birth, death, initial, np.append(times[times < relaxed], relaxed))
    weights = np.append(1, np.cumprod(birth[1:-1] / death[2:]))
    rate = 1 / np.sum(
        np.cumsum(weights[::-1])[::-1][: weights.argmax()]
        / (death[1:] * weights)[: weights.argmax()]
    )
    late = np.exp(-rate * times[times >= relaxed])[:, None] * early[-1]
    late[:, 0] = 1 - late[:, 1:].sum(axis=1)
    return np.vstack([early[:-1], late])
