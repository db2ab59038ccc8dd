"""Processes with 2A → A and 2A → 0, solved without eigenstep's methods."""

import numpy as np

import eigenstep as es


def mixture(L, ratio, N0=0.0, share=0.0, mu1=1.0):
    """With mu2 = ratio mu1, and the `share` of c + λ = mu1/L that is annihilation."""
    constants = [mu1 * N0, mu1, mu1 * ratio, mu1 / L * (1 - share), mu1 / L * share]
    names = ["0 -> A", "A -> 2A", "A -> 0", "2A -> A", "2A -> 0"]
    return es.reactions({name: float(k) for name, k in zip(names, constants, strict=True) if k})


def jump_matrix(process, size):
    """The rates between the first `size` states, with a zero diagonal."""
    n, rates = np.arange(size), np.zeros((size, size))
    for step in process.jumps:
        inside = n[(n + step >= 0) & (n + step < size)]
        rates[inside + step, inside] = process.rate(step, inside)
    return rates


def squared(process, size, initial, times):
    """exp(tA) by squaring a matrix with no negative entry, whose columns are kept at a sum of 1.

    Nothing is subtracted, so the slowest rates survive and any time is right to about 1e-15.
    """
    rates = jump_matrix(process, size)
    fastest = 1.01 * rates.sum(axis=0).max()
    chain = rates / fastest + np.diag(1 - rates.sum(axis=0) / fastest)
    start, rows = np.zeros(size), []
    start[list(initial)] = list(initial.values())
    for t in times:
        squarings = max(int(np.log2(fastest) + np.log2(t)) + 3, 0) if t else 0
        power = term = np.identity(size)
        for k in range(1, 16):
            term = term @ chain * (fastest * np.ldexp(t, -squarings) / k)
            power = power + term
        for _ in range(squarings):
            power = power / power.sum(axis=0)
            power[power < 1e-150] = 0  # underflow is slow
            power = power @ power
        rows.append(power / power.sum(axis=0) @ start)
    return np.array(rows)
