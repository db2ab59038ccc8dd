"""Answers for longer jumps and for time, found without eigenstep's methods."""

import mpmath as mp
import numpy as np
from scipy.integrate import solve_ivp


def matrix(rates, size):
    """A of dp/dt = A p on 0..size-1, from {step: function of n}. No jump leaves the range."""
    n, result = np.arange(size), np.zeros((size, size))
    for step, rate in rates.items():
        inside = (n + step >= 0) & (n + step < size)
        result[n[inside] + step, n[inside]] += (rate(1.0 * n) + 0.0 * n)[inside]
    return result - np.diag(result.sum(axis=0))


def integrated(rates_at, size, initial, times, breaks=()):
    """For rates that depend on time, and are smooth between the `breaks`."""
    p, now, rows = np.identity(size)[initial], 0, {}
    for t in sorted({*times, *breaks}):
        middle = (now + t) / 2

        def change(s, q, middle=middle):
            return matrix(rates_at(s, middle), size) @ q

        p = solve_ivp(change, (now, t), p, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
        rows[t], now = p, t
    return np.array([rows[t] for t in times])


def precise(rates, size):
    """The same matrix in mpmath, with columns that sum to 0 at its precision."""
    off = matrix(rates, size)
    result = mp.matrix((off - np.diag(np.diag(off))).tolist())
    for n in range(size):
        result[n, n] = -mp.fsum(result[:, n])
    return result
