"""How often the goodness of fit rejects true and false models, and how often forecasts cover.

The argument is the number of simulated data sets for each row.
"""

import timing  # noqa: F401  # isort: skip

import math
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import eigenstep as es

SETTLING = es.rates("a", "d*n", {"a": 6, "d": 0.3})
SCARCE = es.rates("a", "d*n", {"a": 0.6, "d": 0.5})
LINEAR = es.rates("b*n", "d*n", {"b": 0.34, "d": 0.31})
LOGISTIC = es.rates("b*n*max(0, 1 - n/K)", "d*n", {"b": 0.8, "d": 0.3, "K": 200})
BURSTS = es.reactions({"0 -> burst(b) M": "a", "M -> 0": 1}, {"a": 2, "b": 4})
Data = Callable[[int], pd.DataFrame]


def series(process: es.Process, steps: int, start: int, noise: bool = False) -> Data:
    def draw(seed: int) -> pd.DataFrame:
        data = es.simulate(process, range(steps + 1), start, seed=seed)
        return data.assign(n=np.random.default_rng(seed).poisson(data["n"])) if noise else data

    return draw


def cells(seed: int) -> pd.DataFrame:
    """The stationary law of the bursts is a negative binomial."""
    counts = np.random.default_rng(seed).negative_binomial(2, 1 / 5, 500)
    return pd.DataFrame({"t": math.inf, "n": counts})


TESTS = {
    "true: immigration and death, 40 steps": (SETTLING, series(SETTLING, 40, 20), {}),
    "true: the same near n = 1": (SCARCE, series(SCARCE, 40, 1), {}),
    "true: linear, 15 steps": (LINEAR, series(LINEAR, 15, 44), {}),
    "true: logistic, 40 steps": (LOGISTIC, series(LOGISTIC, 40, 10), {}),
    "true: bursts, 500 cells": (BURSTS, cells, {"snapshots": True}),
    "true: immigration and death with Poisson error, 20 steps": (
        SETTLING,
        series(SETTLING, 20, 20, noise=True),
        {"observe": "poisson(n)", "free": ["a"]},
    ),
    "false: linear, for logistic counts": (LINEAR, series(LOGISTIC, 40, 10), {}),
    "false: linear and exact, for 60 steps with Poisson error": (
        LINEAR,
        series(LINEAR, 60, 44, noise=True),
        {},
    ),
}


def rejections(replicates: int) -> None:
    print("| Model | Tests | p < 0.05 | p < 0.2 |\n|---|--:|--:|--:|")
    for name, (model, draw, options) in TESTS.items():
        settings, p = {"free": list(model.parameters)} | options, []
        for seed in range(replicates):
            try:
                p.append(es.fit(model, draw(seed), **settings).goodness_of_fit)
            except (es.AccuracyError, es.InputError):
                continue
        tested = np.array(p)[~np.isnan(p)]
        shares = (f"{(tested < level).mean():.1%}" for level in (0.05, 0.2))
        print(f"| {name} | {tested.size} | {' | '.join(shares)} |", flush=True)


def forecasts(replicates: int) -> None:
    """A band's coverage is its probability under the true model, which needs no further draw."""
    print("| Steps | Forecasts | At the estimates | With uncertainty |\n|--:|--:|--:|--:|")
    for steps in (38, 12):
        covered = []
        for seed in range(replicates):
            data = series(LINEAR, steps, 44)(seed)
            fit, row = es.fit(LINEAR, data, ["b", "d"]), []
            for uncertainty in (False, True):
                band = fit.forecast(steps + 23, uncertainty=uncertainty).iloc[0]
                states = range(int(band["low"]), int(band["high"]) + 1)
                row.append(
                    es.probabilities(LINEAR, 23, states, int(data["n"].iloc[-1])).values.sum()
                )
            covered.append(row)
        shares = (f"{share:.1%}" for share in np.mean(covered, axis=0))
        print(f"| {steps} | {len(covered)} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    rejections(count)
    forecasts(count // 3)
