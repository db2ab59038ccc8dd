"""Fits of published counts, beside their peers. The argument is the folder that holds the counts.

Further arguments pick some of the works: robins, cranes, rows, tits, influenza.
"""

from timing import HEADER, measure  # isort: skip

import sys
from functools import partial
from pathlib import Path

import birdepy
import numpy as np
import pandas as pd
from scipy import linalg, optimize, sparse, stats
from scipy.sparse.linalg import expm_multiply

import eigenstep as es
from likelihoods import logistic

PUPILS = 763


def birds(path: Path, start: tuple[float, float, float], top: float) -> None:
    """The error is that of the log-likelihood at each one's estimate."""
    data = pd.read_csv(path)

    def by_birdepy() -> float:
        bounds = [[0, 10], [0, 10], [0, 1 / data["n"].max()]]
        known = {"known_p": [0], "idx_known_p": [3], "model": "Verhulst", "likelihood": "expm"}
        found = birdepy.estimate(list(data["t"]), list(data["n"]), list(start), bounds, **known)
        return es.log_likelihood(logistic(*found.p), data)

    def fitted() -> float:
        return es.fit(logistic(*start), data, ["gamma", "nu", "alpha"]).log_likelihood

    ours = measure(f"{path.stem}, with standard errors", "eigenstep", fitted, np.array(top))
    measure("", "BirDePy `estimate`, `expm`", by_birdepy, np.array(top), ours)


def rows(_: Path) -> None:
    """Errors are against a dense matrix exponential."""
    model, n, ours = logistic(0.8, 0.4, 0.01), np.arange(101), 0.0
    up, down = 0.8 * n * (1 - 0.01 * n), 0.4 * n
    step = linalg.expm(np.diag(up[:-1], 1) - np.diag(up + down) + np.diag(down[1:], -1))
    for count in (1000, 50_000):
        data = es.simulate(model, range(count + 1), 50, seed=0)[["t", "n"]]
        truth = np.log(step[data["n"][:-1], data["n"][1:]]).sum()
        run = partial(es.log_likelihood, model, data)
        ours = measure(f"a likelihood of {count:,} rows", "eigenstep", run, truth, ours)


def tits(folder: Path) -> None:
    """The script finds the 20 slowest modes of one symmetric matrix, on the states 1 to 500."""
    path, start, top = folder / "as_saved/parus.csv", (10.0, 9.0, 2000.0), np.array(-140.295780053)
    counts, n = pd.read_csv(path, sep=";", comment="#")["pop"].to_numpy() - 1, np.arange(1, 501)

    def cost(logs: np.ndarray) -> float:
        b, d, capacity = np.exp(logs)
        up, down = b * n * np.maximum(1e-12, 1 - n / capacity), d * n
        matrix, slowest = (-up - down, np.sqrt(up[:-1] * down[1:])), (n.size - 20, n.size - 1)
        values, vectors = linalg.eigh_tridiagonal(*matrix, select="i", select_range=slowest)
        balance = np.append(0, np.cumsum(np.log(up[:-1] / down[1:]))) / 2
        sums = (vectors[counts[:-1]] * vectors[counts[1:]]) @ np.exp(values)
        return -float(np.log(sums.clip(1e-300)).sum() + balance[counts[-1]] - balance[counts[0]])

    def by_scipy() -> float:
        return -optimize.minimize(cost, np.log(start), method="BFGS").fun

    def fitted() -> float:
        model = es.rates("b*n*max(0, 1 - n/K)", "d*n", dict(zip("bdK", start, strict=True)))
        return es.fit(model, path, ["b", "d", "K"], columns={"n": "pop"}).log_likelihood

    ours = measure("great tits, with standard errors", "eigenstep", fitted, top)
    measure("", "SciPy, without them", by_scipy, top, ours)


def influenza(folder: Path) -> None:
    data = pd.read_csv(folder / "as_saved/bsflu.csv", sep=";", comment="#")
    beta, gamma, truth = 1.8 / PUPILS, 0.5, np.array(-63.866519793121)
    sir = es.reactions({"S + I -> 2I": "beta", "I -> R": "gamma"}, {"beta": beta, "gamma": gamma})
    options = {"observe": {"reports": "poisson(0.95*I)"}, "t0": 0, "columns": {"t": "day"}}
    options["initial"] = {"S": PUPILS - 1, "I": 1}

    def by_scipy() -> float:
        s, i = np.nonzero(np.add.outer(*[np.arange(PUPILS + 1)] * 2) <= PUPILS)
        index = np.zeros((PUPILS + 2, PUPILS + 2), dtype=int)
        index[s, i] = own = np.arange(s.size)
        rates = np.r_[beta * s * i, gamma * i, -beta * s * i - gamma * i]
        ends = np.r_[index[s - 1, i + 1], index[s, i - 1], own], np.tile(own, 3)
        generator, p, total = sparse.csr_array((rates, ends)), 1.0 * (own == index[-3, 1]), 0.0
        for reports in data["reports"]:
            p = expm_multiply(generator, p) * stats.poisson.pmf(reports, 0.95 * i)
            total, p = total + np.log(p.sum()), p / p.sum()
        return total

    def fitted() -> float:
        return es.fit(sir, data, ["beta", "gamma"], **options).log_likelihood

    run = partial(es.log_likelihood, sir, data, **options)
    ours = measure("one influenza likelihood", "eigenstep", run, truth)
    theirs = measure("", "`expm_multiply` on all states", by_scipy, truth, ours)
    measure(
        "its fit (ratio to `expm_multiply`)", "eigenstep", fitted, np.array(-61.8880130548), theirs
    )


WORKS = {
    "robins": lambda x: birds(x / "black_robin.csv", (0.5, 0.4, 0.001), -48.3702741227),
    "cranes": lambda x: birds(x / "whooping_crane.csv", (0.5, 0.4, 0.001), -186.0974390239),
    "rows": rows,
    "tits": tits,
    "influenza": influenza,
}

if __name__ == "__main__":
    folder, *chosen = sys.argv[1:]
    warm = {"t": [0, 1, 2], "n": [5, 9, 7]}  # loads the compiled loops
    for observe in (None, "poisson(n)"):
        es.fit(logistic(0.5, 0.4, 0.01), warm, ["gamma"], observe=observe)
    print(HEADER)
    for name in chosen or WORKS:
        WORKS[name](Path(folder))
