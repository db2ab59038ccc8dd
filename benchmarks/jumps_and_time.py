"""Longer jumps and rates that change in time, beside LSODA with its exact banded Jacobian."""

from timing import HEADER, measure  # isort: skip

import itertools
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

import eigenstep as es
from references import Floats

START = 10
Bands = Callable[
    [float], Floats
]  # row k holds the rate from n to n + k - down, and -Σ for k = down


def derivative(bands: Bands, down: int) -> Callable[[float, Floats], Floats]:
    def at(t: float, p: Floats) -> Floats:
        flows = bands(t) * p
        change = flows[down]
        change[1:] += flows[down + 1, :-1]
        for k in range(1, down + 1):
            change[:-k] += flows[down - k, k:]
        return change

    return at


def lsoda(
    bands: Bands, down: int, times: Floats, initial: int = START, rtol: float = 1e-9
) -> Floats:
    start = 1.0 * (np.arange(bands(0).shape[1]) == initial)
    options = {
        "jac": lambda t, p: bands(t),
        "lband": 1,
        "uband": down,
        "rtol": rtol,
        "atol": rtol / 1000,
    }
    return solve_ivp(derivative(bands, down), (0, times[-1]), start, "LSODA", times, **options).y.T


def compare(work: str, make: Callable[[], es.Process], bands: Bands, down: int, end: float) -> None:
    times, states = np.linspace(end / 200, end, 200), range(bands(0).shape[1])
    truth = [1.0 * (np.arange(len(states)) == START)]
    # To each time in turn, since DOP853 interpolates less exactly than it steps.
    for span in itertools.pairwise([0, *times]):
        run = solve_ivp(derivative(bands, down), span, truth[-1], "DOP853", rtol=1e-13, atol=1e-16)
        truth.append(run.y[:, -1].copy())
    exact = np.array(truth[1:])
    ours = measure(
        work, "`auto`", lambda: es.probabilities(make(), times, states, START).values, exact
    )
    measure("", "LSODA", lambda: lsoda(bands, down, times), exact, ours)


def annihilation(N: int) -> None:
    n = np.arange(N + 1.0)
    birth, pairs = 0.8 * n * (n < N), 0.8 / N * n * (n - 1)
    bands = np.array([pairs, 0 * n, -birth - pairs, birth])
    scheme = {"A -> 2A": 0.8, "2A -> 0": 0.8 / N}
    compare(f"pair annihilation, N = {N:,}", lambda: es.reactions(scheme), lambda t: bands, 2, 20)


def swing(N: int, period: float) -> None:
    n = np.arange(N + 1.0)
    birth, death = 0.8 * n * (1 - n / N), 0.4 * n

    def bands(t: float) -> Floats:
        now = birth * (1 + 0.5 * np.sin(2 * np.pi * t / period))
        return np.array([death, -now - death, now])

    def make() -> es.Process:
        formula = "0.8*(1 + 0.5*sin(2*pi*t/T))*n*(1 - n/N)"
        return es.rates(formula, "0.4*n", {"N": N, "T": period})

    compare(f"swinging logistic, N = {N:,}, period {period}", make, bands, 1, 10 * period)


def single(
    work: str, ours: Callable[[], Floats], bands: Bands, end: float, states: slice, rtol: float
) -> None:
    """At one time, from 100. `rtol` is the loosest power of 10 that keeps eigenstep's promise."""
    start = 1.0 * (np.arange(bands(0).shape[1]) == 100)
    run = solve_ivp(derivative(bands, 1), (0, end), start, "DOP853", rtol=1e-13, atol=1e-16)
    truth = run.y[states, -1]
    taken = measure(work, "`auto`", ours, truth)
    measure(
        "", "LSODA", lambda: lsoda(bands, 1, np.array([end]), 100, rtol)[0, states], truth, taken
    )


def moving_kink() -> None:
    n = np.arange(301.0)

    def bands(t: float) -> Floats:
        birth = 2 * n * np.maximum(0, 1 - n / (200 + 100 * np.sin(2 * np.pi * t)))
        return np.array([n, -birth - n, birth])

    def ours() -> Floats:
        process = es.rates("2*n*max(0, 1 - n/(200 + 100*sin(2*pi*t)))", "n")
        return es.probabilities(process, 10, range(301), 100).values[0]

    single("seasonal capacity, with 1,600 kinks", ours, bands, 10, slice(None), 1e-11)


def overflowing_queue() -> None:
    going = np.arange(201) < 200
    death = np.minimum(np.arange(201.0), 115) * going

    def bands(t: float) -> Floats:
        birth = 100 * (1 + 0.2 * np.sin(2 * np.pi * t / 24)) * going
        return np.array([death, -birth - death, birth])

    def ours() -> Floats:
        process = es.rates("100*(1 + 0.2*sin(2*pi*t/24))", "min(n, 115)")
        return es.first_passage(process, "n >= 200", 100).cdf(168)

    single("queue with a daily cycle, `cdf(168)`", ours, bands, 168, slice(200, None), 1e-10)


if __name__ == "__main__":
    print(HEADER)
    for size in (1000, 10_000):
        annihilation(size)
    for size, length in ((1000, 2), (1000, 10), (10_000, 2)):
        swing(size, length)
    moving_kink()
    overflowing_queue()
