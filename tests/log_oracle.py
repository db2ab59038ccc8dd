"""log p from the matrix exponential in mpmath, with enough digits for the smallest entry."""

import mpmath as mp
import numpy as np


def log_row(jumps, size, start, pieces, digits=60):
    """`pieces` is a time, or a list of (duration, jumps). A jump that leaves the states is lost."""
    with mp.workdps(digits):
        row = mp.zeros(1, size)
        row[start] = 1
        for t, rates in pieces if isinstance(pieces, list) else [(pieces, jumps)]:
            matrix = mp.zeros(size)
            for step, rate in rates.items():
                for n in range(max(-step, 0), size):
                    matrix[n, n] -= (value := mp.mpf(rate(n)))
                    if n + step < size:
                        matrix[n, n + step] += value
            row *= mp.expm(matrix * t)
        return np.array([float(mp.log(p)) if p > 0 else -np.inf for p in row])


def assert_logs(found, truth, accuracy=1e-9):
    found, truth = np.broadcast_arrays(found, truth)
    assert (np.isneginf(found) == np.isneginf(truth)).all()
    held = np.isfinite(truth)
    assert (np.abs(found[held] - truth[held]) <= accuracy * np.maximum(-truth[held], 1)).all()
