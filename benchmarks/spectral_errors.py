"""Checks the promise and the error estimate of `spectral` on seeded random cases."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

from collections.abc import Callable
from typing import Any

import numpy as np

import eigenstep as es

CASES = 2000
# A case is mu2/mu1, N0, mu1 t, states, initial, settings.
Case = tuple[float, float, Any, Any, int, dict[str, float]]
random = np.random.default_rng(20)


def log_uniform(low: float, high: float, size: int | None = None) -> Any:
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def stated_range(mu1: float) -> Case:
    initial = int(random.integers(4))
    ratio = random.choice([0, 1, 1.5, *random.uniform(0, 1.5, 3)])
    times = random.uniform(0.5, 3, random.integers(1, 5))
    return ratio, log_uniform(0.05, 5), times, range(6), initial, {"tol": 1e-7 if initial else 1e-9}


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


def row(name: str, draw: Callable[[float], Case]) -> None:
    refused = broken = 0
    ratios = []
    for _ in range(CASES):
        mu1 = log_uniform(1e-6, 1e6)
        ratio, N0, times, states, initial, settings = draw(mu1)
        question = es.linear(mu1=mu1, mu2=ratio * mu1, N0=N0), times / mu1, states, initial
        try:
            result = es.probabilities(*question, "spectral", **settings)
        except es.AccuracyError:
            refused += 1
            continue
        true = np.abs(result.values - es.probabilities(*question, "exact").values)
        broken += true.max() > settings.get("tol", np.inf)
        with np.errstate(all="ignore"):
            ratios.append((result.errors / true)[true > 0])
    found = np.concatenate(ratios)
    print(
        f"| {name} | {CASES} | {refused} | {broken} | {np.mean(found >= 1):.2%} |"
        f" {np.nanmedian(found):.1f} |",
        flush=True,
    )


if __name__ == "__main__":
    print(
        "| Range | Cases | Refused | Past `tol` | Values covered | Median of estimate / true"
        " error |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    row("stated", stated_range)
    row("wide, with `tol`", anywhere)
    row("one value, with `tol`", one_value)
    row("wide, fixed settings", fixed)
