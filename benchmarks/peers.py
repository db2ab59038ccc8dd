"""Times eigenstep and its peers side by side on one thread, with each one's error.

Every repeat builds its process anew, and the best of the repeats counts. `--quick` leaves out
the two slowest rows.
"""

from timing import HEADER, measure  # isort: skip

import sys
import tracemalloc
from collections.abc import Callable

import birdepy
import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import expm_multiply

import eigenstep as es
import references
from references import Floats

TIMES = np.linspace(0.1, 20, 200)
QUICK = "--quick" in sys.argv


def logistic(N: int) -> es.Process:
    return es.rates("0.8*n*(1 - n/N)", "0.4*n", {"N": N})


def rates(process: es.Process, top: int) -> tuple[Floats, Floats]:
    n = np.arange(top + 1)
    return process.birth(n) * (n < top), process.death(n)


def lsoda(birth: Floats, death: Floats) -> Floats:
    """With the exact banded Jacobian."""
    bands = np.array([death, -birth - death, birth])

    def derivative(_: float, p: Floats) -> Floats:
        change = bands[1] * p
        change[1:] += birth[:-1] * p[:-1]
        change[:-1] += death[1:] * p[1:]
        return change

    start = 1.0 * (np.arange(birth.size) == 10)
    options = {"jac": lambda t, p: bands, "lband": 1, "uband": 1, "rtol": 1e-9, "atol": 1e-12}
    return solve_ivp(derivative, (0, TIMES[-1]), start, "LSODA", TIMES, **options).y.T


def taylor(birth: Floats, death: Floats) -> Floats:
    """From start=0: with any other start, expm_multiply can be far off."""
    matrix = sparse.diags_array(
        [birth[:-1], -birth - death, death[1:]], offsets=[-1, 0, 1], format="csr"
    )
    start = 1.0 * (np.arange(birth.size) == 10)
    return expm_multiply(matrix, start, start=0, stop=20, num=201, traceA=matrix.trace())[1:]


def against_lsoda(work: str, make: Callable[[], es.Process], top: int) -> tuple[float, Floats]:
    birth, death = rates(make(), top)
    truth = references.uniformised(birth, death, 10, TIMES)
    ours = measure(
        work, "`auto`", lambda: es.probabilities(make(), TIMES, range(top + 1), 10).values, truth
    )
    measure("", "LSODA", lambda: lsoda(birth, death), truth, ours)
    return ours, truth


def thousand() -> None:
    birth, death = rates(logistic(1000), 1000)
    ours, truth = against_lsoda("logistic, N = 1e3", lambda: logistic(1000), 1000)
    measure("", "`expm_multiply`", lambda: taylor(birth, death), truth, ours)
    if not QUICK:
        options = {"model": "Verhulst", "method": "expm", "z_trunc": [0, 1000]}
        arguments = 10, np.arange(1001), TIMES, [0.8, 0.4, 1e-3, 0]
        measure(
            "",
            "BirDePy `expm`",
            lambda: birdepy.probability(*arguments, **options)[:, 0],
            truth,
            ours,
        )
    times = np.logspace(-1, 80, 200)
    truth = references.to_extinction(birth, death, 10, times)
    measure(
        "the same, to t = 1e80",
        "`auto`",
        lambda: es.probabilities(logistic(1000), times, range(1001), 10).values,
        truth,
        ours,
    )


def larger() -> None:
    ours, _ = against_lsoda("logistic, N = 1e4", lambda: logistic(10**4), 10**4)
    if QUICK:
        return

    def run() -> Floats:
        return es.probabilities(logistic(10**5), TIMES, range(10**5 + 1), 10).values

    truth = references.uniformised(*rates(logistic(10**5), 10**5), 10, TIMES)
    measure("logistic, N = 1e5 (ratio to N = 1e4)", "`auto`", run, truth, ours)
    tracemalloc.start()
    output = run().nbytes
    print(
        f"| | peak memory {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB, of which output"
        f" {output / 1e6:.0f} MB | | | |"
    )
    tracemalloc.stop()


def paper() -> None:
    times = np.linspace(0.25, 1.5, 100)
    truth = references.yule(2, 1.75, times, 6)

    def ours(method: str) -> Floats:
        return es.probabilities(es.linear(mu1=2, N0=1.75), times, range(6), 0, method, 1e-10).values

    def peer(**options: object) -> Floats:
        return birdepy.probability(
            0, np.arange(6), times, [2, 0, 3.5], model="linear-migration", method="expm", **options
        )[:, 0]

    for method in ("spectral", "auto"):
        seconds = measure(
            "the paper's process", f"`{method}`", lambda method=method: ours(method), truth
        )
        measure("", "BirDePy `expm`, its own truncation", peer, truth, seconds)
        # Without deaths, states above those asked never come back: this truncation is exact.
        measure(
            "", "BirDePy `expm`, truncation 0 to 6", lambda: peer(z_trunc=[0, 6]), truth, seconds
        )


if __name__ == "__main__":
    print(HEADER)
    thousand()
    larger()
    against_lsoda(
        "Ricker, 3001 states", lambda: es.model("ricker", mu1=1, mu2=0.4, alpha=1e-3), 3000
    )
    against_lsoda(
        "Schlögl, 1001 states",
        lambda: es.model("schlogl", k1=3, k2=0.6, k3=0.25, k4=2.95, V=100),
        1000,
    )
    against_lsoda("M/M/c, 1001 states", lambda: es.model("mmc", arrival=95, service=1, c=100), 1000)
    paper()
