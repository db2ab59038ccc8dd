"""Checks the promise and the error estimate of `spectral` on seeded random cases.

Give `range`, `linear` or `pairs` to run only those rows.
"""

import os
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

from collections.abc import Callable
from typing import Any

import numpy as np

import eigenstep as es
from pair_oracle import mixture, squared

SEED = 20
# A case is mu2/mu1, N0, mu1 t, states, initial, settings.
Case = tuple[float, float, Any, Any, int, dict[str, float]]
Problem = tuple[tuple[Any, ...], dict[str, float], Callable[[], Any]]  # question, settings, truth
random = np.random.default_rng(SEED)


def log_uniform(low: float, high: float, size: int | None = None) -> Any:
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def in_range(N0: float, earliest: float, states: int) -> Callable[[float], Case]:
    """A third of the cases sit at each end that makes them hard."""

    def draw(mu1: float) -> Case:
        ratio = random.choice([0, 1, 1.5, *random.uniform(0, 1.5, 3)])
        size = random.choice([N0, random.uniform(0, N0), log_uniform(0.01, N0)])
        times = random.choice([earliest, *log_uniform(earliest, 5, 2)])
        times = np.append(times, log_uniform(times, 100, random.integers(3)))
        start = int(random.choice([0, 10, random.integers(11)]))
        top = int(random.choice([states, *random.integers(states, size=2)]))
        return ratio, size, times, range(top + 1), start, {"tol": 1e-10}

    return draw


def anywhere(mu1: float) -> Case:
    ratio, N0 = random.choice([0, 1, *random.uniform(0, 3, 2)]), log_uniform(0.01, 500)
    times = log_uniform(0.01, 20, random.integers(1, 4))
    states, initial = random.choice([2, 6, 20, 60]), int(random.choice([0, 0, 1, 3, 8, 20]))
    return ratio, N0, times, range(states), initial, {"tol": log_uniform(1e-12, 1e-4)}


def one_value(mu1: float) -> Case:
    """Where cancellation sets in, and no neighbouring value can give an unlucky estimate away."""
    ratio, N0, times = random.uniform(0, 2.5), log_uniform(5, 40), log_uniform(0.1, 5, 1)
    return (
        ratio,
        N0,
        times,
        [random.integers(25)],
        int(random.integers(8)),
        {"tol": log_uniform(1e-11, 1e-5)},
    )


def fixed(mu1: float) -> Case:
    M = int(log_uniform(8, 150))
    return (
        *anywhere(mu1)[:5],
        {"M": M, "K": random.integers(M), "Upsilon": log_uniform(1, 12) / mu1**0.5},
    )


def absorbing(mu1: float) -> Case:
    ratio, _, times, states, initial, _ = in_range(50, 0.5, 100)(mu1)
    return ratio, 0, times, states, max(initial, 1), {"tol": 1e-10}


def linear(draw: Callable[[float], Case]) -> Callable[[float], Problem]:
    def problem(mu1: float) -> Problem:
        ratio, N0, times, states, initial, settings = draw(mu1)
        question = es.linear(mu1=mu1, mu2=ratio * mu1, N0=N0), times / mu1, states, initial
        return question, settings, lambda: es.probabilities(*question, "exact").values

    return problem


def with_pairs(
    mu1: float, L: float, ratio: float, times: Any, start: int, settings: dict[str, float]
) -> Problem:
    share = random.choice([0, 1, random.uniform()])
    most = L * (ratio + share)  # the N0 at which b = 0
    N0 = random.choice([0, 0, log_uniform(1e-12, 1), random.uniform(), 1 - 1e-9]) * min(most, 5)
    process, top = mixture(L, ratio, N0, share, mu1), int(L) + 11
    weight = random.choice([1, random.uniform()])
    initial = {start: weight, start // 2: 1 - weight} if start else {0: 1.0}
    size = int(max(L + 9 * L**0.5, start) + 40)
    question = process, times / mu1, range(top), initial
    return question, settings, lambda: squared(process, size, initial, times / mu1)[:, :top]


def pairs_in_range(low: float, high: float) -> Callable[[float], Problem]:
    def problem(mu1: float) -> Problem:
        L = random.choice([low, high, *random.uniform(low, high, 4)])
        ratio, start = random.choice([0.1, 1.5, *random.uniform(0.1, 1.5, 3)]), int(min(10, L))
        times = np.array([0.5, log_uniform(0.5, 20), log_uniform(20, 1e3 * np.exp(0.7 * L))])
        start = int(random.choice([start, random.integers(start + 1)]))
        return with_pairs(mu1, L, ratio, times[random.integers(3) :], start, {"tol": 1e-9})

    return problem


def pairs_anywhere(mu1: float, settings: dict[str, float] | None = None) -> Problem:
    L, ratio = log_uniform(0.01, 60), random.choice([0, *log_uniform(1e-3, 20, 4)])
    times, start = log_uniform(1e-3, 1e3, 2), int(random.choice([0, 1, 3, 10, 30, 80]))
    return with_pairs(mu1, L, ratio, times, start, settings or {"tol": log_uniform(1e-14, 1e-4)})


def pairs_fixed(mu1: float) -> Problem:
    M = int(log_uniform(2, 80))
    return pairs_anywhere(mu1, {"M": M, "K": random.integers(M)})


def row(name: str, draw: Callable[[float], Problem], cases: int) -> None:
    refused = broken = 0
    ratios, seconds, largest = [], [], 0.0
    for _ in range(cases):
        question, settings, truth = draw(log_uniform(1e-6, 1e6))
        started = time.perf_counter()
        try:
            result = es.probabilities(*question, "spectral", **settings)
        except es.AccuracyError:
            refused += 1
            continue
        finally:
            seconds.append(time.perf_counter() - started)
        true = np.abs(result.values - truth())
        broken += true.max() > settings.get("tol", np.inf)
        largest = max(largest, true.max() / settings.get("tol", np.inf))
        with np.errstate(all="ignore"):
            ratios.append((result.errors / true)[true > 0])
    found = np.concatenate(ratios)
    print(
        f"| {name} | {cases} | {1 - refused / cases:.1%} | {broken} |"
        f" {f'{largest:.2g}' if largest else ''} | {np.mean(found >= 1):.2%} |"
        f" {np.median(seconds):.2g} | {max(seconds):.2g} |",
        flush=True,
    )


ROWS = {
    "range": [
        ("stated", linear(in_range(50, 0.5, 100)), 400),
        ("N0 = 0", linear(absorbing), 100),
        ("N0 to 100, states to 200", linear(in_range(100, 0.5, 200)), 60),
        ("mu1·t from 0.1", linear(in_range(50, 0.1, 100)), 60),
    ],
    "linear": [
        ("wide, with `tol`", linear(anywhere), 200),
        ("one value, with `tol`", linear(one_value), 500),
        ("wide, fixed settings", linear(fixed), 500),
    ],
    "pairs": [
        ("pairs, L from 1 to 30", pairs_in_range(1, 30), 400),
        ("pairs, L from 30 to 100", pairs_in_range(30, 100), 60),
        ("pairs, wide, with `tol`", pairs_anywhere, 100),
        ("pairs, wide, fixed settings", pairs_fixed, 100),
    ],
}

if __name__ == "__main__":
    print(
        "| Range | Cases | Answered | Past `tol` | Largest error / `tol` | Values covered |"
        " Median time, s | Longest, s |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for group in sys.argv[1:] or ROWS:
        random = np.random.default_rng(SEED)
        for entry in ROWS[group]:
            row(*entry)
