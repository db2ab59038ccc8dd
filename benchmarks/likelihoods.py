"""Likelihoods of large counts, beside their peers."""

from timing import HEADER, measure  # isort: skip

import math

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import eigenstep as es

BIRTH, DEATH = 0.8, 0.4
DEVIATIONS = 8  # of a peer's truncation, beyond both counts


def logistic(gamma: float, nu: float, alpha: float) -> es.Process:
    rates = "gamma*n*max(0, 1 - alpha*n)", "nu*n"
    return es.rates(*rates, {"gamma": gamma, "nu": nu, "alpha": alpha})


def simulated(level: int, steps: int) -> pd.DataFrame:
    """Series of 100 steps of 0.5 to 1.5, at rest near `level`, from its normal approximation."""
    random = np.random.default_rng(0)
    gaps, offsets = random.uniform(0.5, 1.5, 100), [np.zeros(steps // 100)]
    for kept in np.exp((DEATH - BIRTH) * gaps):
        offsets.append(random.normal(kept * offsets[-1], math.sqrt(level * (1 - kept**2))))
    n = np.round(level + np.transpose(offsets)).astype(int)
    series, t = np.meshgrid(range(len(n)), np.append(0, np.cumsum(gaps)), indexing="ij")
    return pd.DataFrame({"series": series.ravel(), "t": t.ravel(), "n": n.ravel()})


def truncations(data: pd.DataFrame, level: int) -> list[tuple[sparse.csr_array, int, int]]:
    """For each step: its duration times the generator, and the places of the two counts."""
    found = []
    for i, j, t in zip(data["n"], data["n"][1:], np.diff(data["t"]), strict=False):
        margin = int(DEVIATIONS * math.sqrt(2 * DEATH * level * min(t, 1.25)))
        n = np.arange(min(i, j) - margin, max(i, j) + margin + 1)
        up, down = BIRTH * n * np.maximum(0, 1 - 0.5 * n / level), DEATH * n
        matrix = sparse.diags_array([up[:-1], -up - down, down[1:]], offsets=[-1, 0, 1])
        found.append((t * matrix.tocsr(), i - n[0], j - n[0]))
    return found


def by_expm_multiply(data: pd.DataFrame, level: int) -> float:
    return sum(
        math.log(expm_multiply(matrix, 1.0 * (np.arange(matrix.shape[0]) == i))[j])
        for matrix, i, j in truncations(data, level)
    )


def by_numpy(data: pd.DataFrame, level: int) -> float:
    """Uniformisation without Numba, at its best: every truncation in one sparse matrix."""
    matrices, starts, ends = zip(*truncations(data, level), strict=True)
    first = np.cumsum([0, *(matrix.shape[0] for matrix in matrices[:-1])])
    whole = sparse.block_diag(matrices, format="csr")
    jumps = -whole.diagonal().min()
    chain, p = (
        sparse.eye_array(whole.shape[0], format="csr") + whole / jumps,
        np.zeros(whole.shape[0]),
    )
    p[first + starts], total, places = 1, np.zeros(len(ends)), first + ends
    for k in range(int(jumps + 9 * math.sqrt(jumps))):
        total += math.exp(k * math.log(jumps) - jumps - math.lgamma(k + 1)) * p[places]
        p = chain @ p
    return float(np.log(total).sum())


def likelihoods(level: int) -> None:
    data, work = simulated(level, 100), f"100 transitions near n = {level:,}"
    truth = np.array(by_numpy(data, level))
    ours = measure(
        work,
        "eigenstep",
        lambda: es.log_likelihood(logistic(BIRTH, DEATH, 0.5 / level), data),
        truth,
    )
    measure("", "`expm_multiply`", lambda: by_expm_multiply(data, level), truth, ours)
    measure("", "uniformization in SciPy", lambda: by_numpy(data, level), truth, ours)


def scaling() -> None:
    ours, model = 0.0, logistic(BIRTH, DEATH, 0.5 / 1000)
    for steps in (1000, 10_000):
        data = simulated(1000, steps)
        truth = np.array(sum(by_numpy(each, 1000) for _, each in data.groupby("series")))
        work = f"{steps:,} transitions near n = 1,000"
        ours = measure(work, "eigenstep", lambda d=data: es.log_likelihood(model, d), truth, ours)


if __name__ == "__main__":
    es.log_likelihood(logistic(BIRTH, DEATH, 0.01), simulated(50, 100))  # loads the compiled loops
    print(HEADER)
    likelihoods(1000)
    likelihoods(10_000)
    scaling()
