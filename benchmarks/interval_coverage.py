"""How often the 95% profile intervals hold the truth, on simulated counts.

The argument is the number of fits for each row.
"""

import timing  # noqa: F401  # isort: skip

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

import eigenstep as es

IMMIGRATION = es.rates("a", "nu*n", {"a": 2, "nu": 0.2})
LINEAR = es.rates("a*n", "nu*n", {"a": 0.4, "nu": 0.3})


@dataclass
class Case:
    model: es.Process
    steps: int
    start: int
    series: int = 1
    is_noisy: bool = False  # each count is then Poisson, with the true one as its mean
    observe: str | None = None

    def counts(self, seed: int) -> pd.DataFrame:
        data = es.simulate(self.model, range(self.steps + 1), self.start, self.series, seed)
        noisy = np.random.default_rng(seed).poisson(data["n"])
        return data.assign(n=noisy) if self.is_noisy else data


CASES = {
    "immigration and death, 40 steps": Case(IMMIGRATION, 40, 10),
    "linear, 4 series of 8 steps": Case(LINEAR, 8, 12, 4),
    "linear with error, fitted with `observe`": Case(LINEAR, 8, 30, 4, True, "poisson(n)"),
    "the same counts, taken as exact": Case(LINEAR, 8, 30, 4, True),
}

if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 150
    print("| Data | Fits | Refused | Covered |\n|---|--:|--:|---|")
    for name, case in CASES.items():
        covered, truth = [], case.model.parameters
        for seed in range(replicates):
            try:
                fit = es.fit(case.model, case.counts(seed), list(truth), observe=case.observe)
                intervals = fit.intervals()
            except (es.AccuracyError, es.InputError):
                continue
            covered.append([low <= truth[key] <= high for key, (low, high) in intervals.items()])
        shares = (
            f"{key} {share:.1%}" for key, share in zip(truth, np.mean(covered, 0), strict=True)
        )
        print(
            f"| {name} | {replicates} | {replicates - len(covered)} | {', '.join(shares)} |",
            flush=True,
        )
